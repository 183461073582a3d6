"""The engine's side of a search tree with lazy cuts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from projcut.contracts.backend import Outgrown
from projcut.core.arrays import Vector, distinct
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import LINEAR_GAP, LOOSEST, Tolerance
from projcut.engine.integer.candidates import Candidates
from projcut.engine.integer.continuous import ContinuousPart
from projcut.engine.integer.heuristics import Heuristics
from projcut.engine.integer.parameters import PARAMETERS
from projcut.engine.pool import Pool
from projcut.engine.rows.registry import Registry
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.trust_region import TrustRegion
from projcut.runtime.monitor import Monitor

_DEEP = Tolerance(1e-3, 1e-5)  # a shallower cut at a fractional point does not repay its row


class Closed(BaseException):
    """The gap has closed, so the tree can stop."""


class Tree:
    """Answers a solver's callbacks. A round is each callback that cuts or finds a better point."""

    def __init__(
        self,
        program: Program,
        separators: Sequence[Separator],
        registry: Registry,
        root: Vector,
        bracket: Bracket,
        heuristics: Heuristics,
        continuous: ContinuousPart | None,
        monitor: Monitor,
    ) -> None:
        self.pool = Pool(min_size=0)
        added = program.width + np.arange(registry.added.width)
        self.variables = distinct(np.concatenate([added, *(s.variables for s in separators)]))
        self._program, self._separators, self._registry = program, separators, registry
        self._region = TrustRegion(program, separators, monitor.pace)
        self._region.include(root[: program.width])
        self._fractional = [separator for separator in separators if not separator.integer_only]
        self._candidates = Candidates(program, separators, bracket, monitor)
        self._bracket, self._monitor = bracket, monitor
        self._waiting: list[Cuts] = []  # found where the solver cannot take cuts
        self._objective = self._shown = bracket.objective
        self._heuristics, self._wants_cuts = heuristics, False
        self._continuous = continuous
        self._families_complete = all(separator.is_exhaustive for separator in separators)
        self._node, self._visits = -1, 0
        self._rejected = self._misses = self._pause = 0
        self._effort = max((s.effort.programs for s in self._fractional), default=1)

    def accepts(self, point: Vector) -> bool:
        point = point[: self._program.width]
        # Heuristics put huge values in for missing bounds, and oracles may overflow there.
        if not self._region.contains(point):
            return False
        best = self._bracket.objective
        if self._program.value(point) > best + LINEAR_GAP * abs(best):
            return False
        if self._continuous is not None and self._program.is_integral(point):
            self._waiting.append(self._continuous.solve(point, self._candidates, self._bracket))
        # The solver's heuristics do not see the cuts that it has put aside.
        if len(self._known(len(point)).violated(point, _DEEP)):
            return False
        probe = self._candidates.check(point)
        self._waiting.append(probe.cuts)
        self._end_round(NO_CUTS)
        return probe.accepted

    def enforce(self, point: Vector) -> Cuts:
        self._region.include(own := point[: self._program.width])
        cuts = self._candidates.check(own).cuts
        self._require_no_extension()
        if not len(cuts):
            return cuts
        self._complete(own, cuts)
        if self._heuristics.take_chance():
            self._run_heuristics(own)
        return self._release(Cuts.join([cuts, self._registry.separate(point)]))

    def wants(self, node: int, depth: int) -> bool:
        self._wants_cuts = self._is_cut_due(node, depth)
        return self._heuristics.take_chance() or self._wants_cuts

    def _is_cut_due(self, node: int, depth: int) -> bool:
        """Cut a few times a node, or less often if oracles are expensive or find nothing."""
        self._node, self._visits = node, self._visits + 1 if node == self._node else 1
        if self._continuous is not None and depth:
            return self._visits == 1 and depth % PARAMETERS.curved_depth == 0
        most = 1 + (PARAMETERS.node_rounds if depth else PARAMETERS.root_rounds) // self._effort
        if not self._fractional or self._visits > most:
            return False
        self._pause -= 1
        return depth == 0 or self._pause < 0

    def tighten(self, point: Vector) -> Cuts:
        self._run_heuristics(self._program.clipped(point[: self._program.width]))
        if not self._wants_cuts:
            return self._release(NO_CUTS)
        program, refined = self._program, self._registry.separate(point)
        refined = refined.violated(point, _DEEP)
        point = np.clip(point[: program.width], program.lower, program.upper)
        found = [s.separate(point, LOOSEST, prove=False).cuts for s in self._fractional]
        cuts = Cuts.join([Cuts.join(found).violated(point, _DEEP), refined])
        self._misses = 0 if len(cuts) else min(self._misses + 1, 8)
        self._pause = 2**self._misses * self._effort - 1
        return self._release(cuts)

    def progress(self, bound: float) -> float:
        self._bracket.prove(bound)
        self._monitor.clock.check()
        self._require_no_extension()
        if self._bracket.closed:
            raise Closed
        self._monitor.watch()
        # Tangents never end, so a node within the gap could go on being cut and branched on.
        is_curved = self._continuous is not None
        return (
            self._bracket.objective_to_beat(PARAMETERS.pruned_share)
            if is_curved
            else self._bracket.objective
        )

    def news(self) -> Vector | None:
        solution = self._bracket.solution
        if solution is None or solution.objective >= self._shown:
            return None
        self._shown = solution.objective
        return solution.point

    def _run_heuristics(self, point: Vector) -> None:
        if self._heuristics.is_due:
            known = partial(self._known, self._program.width)
            self._heuristics.run(
                point, self._heuristics.for_rows(self._candidates, known, self._waiting)
            )

    def _require_no_extension(self) -> None:
        if any(separator.extensions.are_given for separator in self._separators):
            raise Outgrown

    def _complete(self, point: Vector, cuts: Cuts) -> None:
        """Try to complete a rejected point: always if the families are curved, and else ever more
        rarely, as that calls the oracles."""
        if self._continuous is not None:
            self._waiting.append(self._continuous.solve(point, self._candidates, self._bracket))
        if self._families_complete or self._program.integer[cuts.rows.index].all():
            return
        self._rejected += 1
        if self._rejected.bit_count() == 1:
            known = Cuts.join([cuts, self._known(len(point))])
            self._waiting.append(self._candidates.complete(point, known, self._region))

    def _known(self, width: int) -> Cuts:
        cuts = Cuts.join([self.pool.cuts, *self._waiting])
        return cuts.where(cuts.within(width))

    def _release(self, cuts: Cuts) -> Cuts:
        """Return `cuts`, which the solver may have put aside, and the waiting ones that are new."""
        new, waiting = self.pool.add(cuts), self.pool.add(Cuts.join(self._waiting))
        self._waiting = []
        self._monitor.cuts += len(new) + len(waiting)
        self._end_round(new if len(new) else waiting)
        return Cuts.join([cuts, waiting])

    def _end_round(self, cuts: Cuts) -> None:
        if len(cuts) or self._bracket.objective < self._objective:
            self._objective = self._bracket.objective
            self._monitor.end_round()
            self._monitor.begin_round()
