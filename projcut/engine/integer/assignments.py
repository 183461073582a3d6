"""Few integer variables beside many continuous ones, under expensive oracles.

A tree would show the oracles extreme points at each of its nodes. Here the integer master only
chooses an assignment, and the strategy then solves the continuous rest. See Pecci and Jenkins,
*Regularized Benders Decomposition for High Performance Capacity Expansion Models*.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome, Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Status, Stop
from projcut.engine.integer.parameters import PARAMETERS
from projcut.engine.loop import run
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.view import RowView
from projcut.runtime.monitor import Monitor


def suits_assignments(program: Program, separators: Sequence[Separator]) -> bool:
    if any(s.integer_only or not s.is_exhaustive for s in separators):
        return False
    large = (s for s in separators if s.effort.large_programs)
    return any(
        2 * program.integer[s.variables].sum() <= len(s.variables) - len(s.estimates) for s in large
    )


@dataclass
class Assignments:
    program: Program
    separators: Sequence[Separator]
    solver: Solver
    settings: Settings
    monitor: Monitor
    bracket: Bracket
    cuts: Cuts

    def search(self, point: Vector, strategy: Strategy) -> None:
        """Start from a point's rounding. End when the gap is closed, or an assignment recurs."""
        program, bracket, seen = self.program, self.bracket, set[bytes]()
        while (key := (values := np.round(point[program.integer]) + 0.0).tobytes()) not in seen:
            seen.add(key)
            self._complete(point, values, strategy)
            if len(seen) >= PARAMETERS.unwatched_assignments:
                self.monitor.relaxation = None
            if bracket.closed:
                return
            master = self._master(program)
            start = None if bracket.solution is None else bracket.solution.point
            self.monitor.begin_round()
            result = master.solve(Goal(bracket.rel_gap / 8, start, emphasis=Emphasis.SMALL_TREE))
            if not master.boxed:
                bracket.prove(result.bound)
            self.monitor.end_round()
            if bracket.closed or result.outcome is not Outcome.OPTIMAL or result.point is None:
                return
            point = result.point

    def _complete(self, point: Vector, values: Vector, strategy: Strategy) -> None:
        top, integer = self.bracket, np.flatnonzero(self.program.integer)
        master = self._master(self.program.relaxed().with_bounds(integer, values, values))

        def offer(solution: Solution) -> None:
            top.offer(solution)
            if top.closed:
                own.cutoff = -np.inf  # which ends this search too

        gaps = top.rel_gap / 4, top.abs_gap / 4
        own = Bracket(*gaps, on_solution=offer, cutoff=top.objective_to_beat())
        view = RowView(master, self.separators, own, self.monitor)
        # The cuts already describe the cost near here, so the strategy may start by aiming low.
        hope = top.bound + PARAMETERS.rounding_loss * abs(top.bound)
        view.consider(master.program.clipped(point), hope, proven=False)
        try:
            run(view, strategy)
        except Stop as stop:
            if stop.status is not Status.INFEASIBLE:
                raise
        finally:
            self.cuts = master.pool.cuts
            master.model.close()

    def _master(self, program: Program) -> RowMaster:
        integer = bool(program.integer.any())
        master = RowMaster(program, self.solver, self.settings, self.monitor, integer=integer)
        master.add(self.cuts, for_good=True)
        return master
