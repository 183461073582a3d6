"""Decides how long an oracle that samples goes on learning. Its cuts never come to an end."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from math import inf

from projcut.contracts.hooks import Phase, Sampling
from projcut.engine.rows.parameters import PARAMETERS
from projcut.engine.rows.separator import Separator
from projcut.runtime.monitor import Monitor


class Training:
    """It ends once the last half of the work has hardly moved the master's value. The oracles then
    answer from what they know, and the loop ends as it does for any other family."""

    def __init__(self, separators: Sequence[Separator], is_final: bool, monitor: Monitor) -> None:
        """Unless `is_final`, the loop solves a relaxation, for which a few rounds are enough."""
        self._oracles = [s.family for s in separators if isinstance(s.family, Sampling)]
        self._is_final, self._monitor = is_final, monitor
        self._work: list[float] = []
        self._ends: list[tuple[float, float]] = []  # the master's value, and the objective
        self.is_on = bool(self._oracles)
        self._enter(Phase.LEARN)

    def observe(self, value: float, terms: float) -> None:
        """Take a round's value of the master, with the size of what it is the sum of."""
        if not self.is_on:
            return
        self._work.append(self._monitor.oracles.work)
        self._ends.append((value, self._monitor.bracket.objective))
        if self._has_settled(terms):
            self.is_on = False
            self._enter(Phase.PROVE if self._is_final else Phase.ANSWER)

    def _has_settled(self, terms: float) -> bool:
        rounds, options = len(self._work), self._monitor.options
        if not self._is_final:
            return rounds > PARAMETERS.relaxed_training
        if rounds < PARAMETERS.least_training:
            return False
        half = bisect_right(self._work, (self._work[0] + self._work[-1]) / 2) - 1
        earlier = max(half, rounds - PARAMETERS.training_window)
        (old_value, old_objective), (value, objective) = self._ends[earlier], self._ends[-1]
        fall = old_objective - objective if objective < inf else 0.0
        if options.time_limit is not None or options.max_iterations is not None:
            return value - old_value + fall <= PARAMETERS.flat_share * terms
        if options.rel_gap is not None or options.abs_gap is not None:
            return value - old_value + fall <= PARAMETERS.settled_gap_share * terms
        return value - old_value <= PARAMETERS.settled_share * terms

    def _enter(self, phase: Phase) -> None:
        for oracle in self._oracles:
            oracle.phase = phase
