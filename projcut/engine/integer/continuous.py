"""Solves the continuous part of a curved problem, for the integer values of a master's point."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Settings
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Stop
from projcut.engine.integer.candidates import Candidates
from projcut.engine.integer.parameters import PARAMETERS
from projcut.engine.loop import run
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.view import RowView
from projcut.runtime.monitor import Monitor
from projcut.solvers import HIGHS
from projcut.strategies import Kelley


class ContinuousPart:
    """That gives the best solution with these values, and the few tangents that prove it so.

    See Quesada and Grossmann, *An LP/NLP based branch and bound algorithm for convex MINLP
    optimization problems*. One warm master serves all, and a monitor of its own hides its rounds.
    """

    def __init__(
        self, program: Program, separators: Sequence[Separator], cuts: Cuts, monitor: Monitor
    ) -> None:
        self._program, self._separators, self._outer = program, separators, monitor
        options = replace(monitor.options, callback=None, log=False, max_iterations=None)
        self._monitor = Monitor(options, monitor.clock, False, monitor.factor)
        settings = Settings(monitor.clock, threads=1)
        self._master = RowMaster(program.relaxed(), HIGHS, settings, self._monitor)
        self._master.add(cuts.where(cuts.within(program.width)), for_good=True)
        self._master.model.is_heuristic = True
        self._integer = np.flatnonzero(program.integer)
        self._seen: set[bytes] = set()

    def solve(
        self, point: Vector, candidates: Candidates, top: Bracket, *, exactly: bool = False
    ) -> Cuts:
        """Offer the solution to `candidates`, and return the tangents. Known values give none."""
        values, master, monitor = np.round(point[self._integer]) + 0.0, self._master, self._monitor
        if (values.tobytes() in self._seen and not exactly) or len(values) == self._program.width:
            return NO_CUTS
        self._seen.add(values.tobytes())
        master.fix(self._integer, values)
        share = 1e-3 if exactly else PARAMETERS.continuous_gap_share
        cutoff = np.inf if exactly else top.objective_to_beat()
        own = Bracket(share * top.rel_gap, share * top.abs_gap, cutoff=cutoff)
        most = monitor.master.calls + PARAMETERS.completion_rounds
        monitor.options = replace(monitor.options, max_iterations=most)
        view, known = RowView(master, self._separators, own, monitor), len(master.pool)
        with suppress(Stop):
            run(view, Kelley())
            if exactly:
                view.polish()
        self._outer.clock.check()
        if own.solution and candidates.check(own.solution.point).accepted and exactly:
            top.prefer(Solution(own.solution.point, own.solution.objective))
        cuts, duals = own.proof.cuts, own.proof.duals
        if duals is None:  # there is no solution
            return master.pool.cuts.take(np.arange(min(known, len(master.pool)), len(master.pool)))
        return cuts.where(duals[self._program.height :] != 0)
