"""A race between two kinds of round."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from projcut.contracts.search_space import SearchSpace
from projcut.strategies.parameters import PARAMETERS


class Race:
    """The leader gets the rounds. The other gets one now and then, ever more rarely."""

    def __init__(
        self, view: SearchSpace, plain: Iterator[None], stabilised: Iterator[None]
    ) -> None:
        self._plain, self._stabilised = _Runner(view, plain), _Runner(view, stabilised)
        self._leader, self._other = self._stabilised, self._plain
        self._wait = self._pause = 1

    def round(self, handicap: float) -> Iterator[None]:
        self._wait -= 1
        yield from (self._leader if self._wait >= 0 else self._other).round()
        is_plain = self._plain.pace > handicap * self._stabilised.pace
        if is_plain != (self._leader is self._plain):
            self._leader, self._other = self._other, self._leader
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
