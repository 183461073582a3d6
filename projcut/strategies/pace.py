"""A race between kinds of round."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf

from projcut.contracts.search_space import SearchSpace
from projcut.strategies.parameters import PARAMETERS


class Race:
    """The leader gets the rounds. The others take turns to get one, ever more rarely."""

    def __init__(
        self,
        view: SearchSpace,
        plain: Iterator[None],
        stabilised: Sequence[Iterator[None]],  # of which the first leads at first
        pause: int = 1,  # rounds before another gets one
    ) -> None:
        self._plain = _Runner(view, plain)
        self._leader, *self._others = *(_Runner(view, turns) for turns in stabilised), self._plain
        self._wait = self._pause = pause

    def round(self, handicap: float) -> Iterator[None]:
        """Plain rounds lead only while their pace is `handicap` times that of the others."""
        self._wait -= 1
        if self._wait < 0:
            self._others.append(self._others.pop(0))
        yield from (self._leader if self._wait >= 0 else self._others[-1]).round()
        runners = [self._leader, *self._others]
        best = max(runners, key=lambda r: r.pace / (handicap if r is self._plain else 1.0))
        if best is not self._leader:
            self._leader, self._others = best, [r for r in runners if r is not best]
            self._wait = self._pause = 1
        elif self._wait < 0:
            self._wait = self._pause = min(2 * self._pause, PARAMETERS.longest_pause)


class _Runner:
    def __init__(self, view: SearchSpace, turns: Iterator[None]) -> None:
        self._view, self._turns = view, turns
        self._gain = self._work = 0.0

    @property
    def pace(self) -> float:
        """The share of the gap that its recent rounds closed, for each unit of their work."""
        return self._gain / (self._work or 1.0)

    def round(self) -> Iterator[None]:
        """Take a turn. The master's next solve, which comes with the yield, counts towards it."""
        view = self._view
        outer, proven, centre = view.outer_value, view.proven_value, view.centre_value
        work = view.work
        next(self._turns)
        yield
        gain, gap = max(view.outer_value - outer, 0.0), centre - outer
        if proven < inf:
            gain, gap = gain + proven - view.proven_value, proven - outer
        closed = min(gain / gap, 1.0) if 0 < gap < inf else 0.0
        self._gain = PARAMETERS.memory_share * self._gain + closed
        self._work = PARAMETERS.memory_share * self._work + view.work - work
