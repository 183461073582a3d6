"""Calls users' heuristics, for as long and as often as that pays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from projcut.contracts.heuristic import Heuristic, read_point
from projcut.core.arrays import Indices, Vector
from projcut.core.cut import Cuts
from projcut.engine.integer.candidates import Candidates
from projcut.engine.reduced import Reduced
from projcut.engine.rows.view import RowView
from projcut.runtime.monitor import Monitor

# Completes and checks a point in the user's terms, in which NaN stands for any value. It returns
# whether that gave a feasible point, or None if the point could not have been better.
Adopt = Callable[[Vector], bool | None]

_REJECTED = (
    "The heuristic {!r} gave no feasible point. Its values must be finite, in the order of its "
    "variables, and integer where those are."
)


@dataclass
class _Schedule:
    """Each call that brings nothing lengthens the pause by one chance. So n chances make about
    ``sqrt(2 n)`` calls, and a success starts the count again."""

    heuristic: Heuristic
    variables: Indices
    pause: int = 0
    wait: int = 0
    was_rejected: bool = False
    has_been_feasible: bool = False
    last: bytes = b""  # the point that it saw last

    @property
    def name(self) -> str:
        return str(getattr(self.heuristic.function, "__name__", "Heuristic"))


class Heuristics:
    def __init__(self, reduced: Reduced, monitor: Monitor) -> None:
        self._reduced, self._monitor = reduced, monitor
        self._schedules = [_Schedule(*pair) for pair in reduced.context.heuristics]
        for schedule in self._schedules:
            reduced.require_in_master(schedule.name, schedule.variables)
        self._is_running = False

    def __len__(self) -> int:
        return len(self._schedules)

    def take_chance(self) -> bool:
        """Count a point of the master, and return whether any heuristic is due to see it."""
        for schedule in self._schedules:
            schedule.wait -= 1
        return self.is_due

    @property
    def is_due(self) -> bool:
        return any(schedule.wait < 0 for schedule in self._schedules)

    @property
    def have_found_solutions(self) -> bool:
        return any(schedule.has_been_feasible for schedule in self._schedules)

    def at(self, point: Vector, adopt: Adopt) -> None:
        """Take a chance with a point of the master."""
        if not self._is_running and self.take_chance():
            self.run(point, adopt)

    def run(self, point: Vector, adopt: Adopt) -> None:
        """Show a point of the master to the heuristics that are due."""
        bracket, self._is_running = self._monitor.bracket, True
        try:
            for schedule, suggestion in self._suggestions(self._reduced.shown(point)):
                before = bracket.objective
                is_feasible = None if suggestion is None else adopt(suggestion)
                schedule.was_rejected |= is_feasible is False
                schedule.has_been_feasible |= bool(is_feasible)
                schedule.pause = 0 if bracket.objective < before else schedule.pause + 1
                schedule.wait = schedule.pause
        finally:
            self._is_running = False

    def for_rows(
        self, candidates: Candidates, known: Callable[[], Cuts], found: list[Cuts]
    ) -> Adopt:
        """Return how a master of rows adopts a point. The cuts that it meets go to `found`."""

        def adopt(point: Vector) -> bool | None:
            verdict, new = candidates.adopt(self._reduced.embed(point), known())
            found.append(new)
            return verdict

        return adopt

    def watch(self, view: RowView, candidates: Candidates) -> None:
        """Show the heuristics the outer points of a loop, whose centre their solutions become."""
        adopt = self.for_rows(candidates, lambda: view.master.pool.cuts, [])

        def on_outer(point: Vector) -> None:
            self.at(point, adopt)
            view.consider_solution(self._monitor.bracket.solution)

        if self._schedules:
            view.on_outer = on_outer

    def conclude(self) -> None:
        for schedule in (s for s in self._schedules if s.was_rejected and not s.has_been_feasible):
            self._monitor.note(_REJECTED.format(schedule.name))

    def _suggestions(self, shown: Vector) -> Iterator[tuple[_Schedule, Vector | None]]:
        for schedule in self._schedules:
            values = shown[schedule.variables] + 0.0
            if schedule.wait >= 0 or values.tobytes() == schedule.last:
                continue
            schedule.last = values.tobytes()
            self._monitor.clock.check()
            with self._monitor.oracles.timed():
                answer = schedule.heuristic.function(values)
            if answer is None:
                yield schedule, None
                continue
            point = np.full(len(shown), np.nan)
            point[schedule.variables] = read_point(answer, len(values), schedule.name)
            yield schedule, point
