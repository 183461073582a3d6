"""What the strategies share that separate a mixture of a centre and the outer point."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

from projcut.contracts.search_space import Probe
from projcut.contracts.strategy import Search, Strategy
from projcut.core.arrays import Vector
from projcut.strategies.common import check_count, check_share, wait_for_inner


@dataclass(frozen=True)
class Smoothing(Strategy):
    """Separate ``alpha * centre + (1 - alpha) * outer``.

    If that does not cut off the outer point, the next trials lie further out, so that a few
    reach the outer point itself. See Pessoa, Sadykov, Uchoa and Vanderbeck, *In-Out Separation
    and Column Generation Stabilization by Dual Price Smoothing*.
    """

    alpha: float | None = None
    trials: int = field(default=1, kw_only=True)

    def __post_init__(self) -> None:
        if self.alpha is not None:
            check_share("alpha", self.alpha, zero=True, one=False)
        check_count("trials", self.trials, least=1)

    @abstractmethod
    def _next_centre(self, search: Search, centre: Vector, point: Vector, probe: Probe) -> Vector:
        """Return the centre after a trial at `point`."""

    def _first_centre(self, search: Search) -> Generator[None, None, Vector]:
        return wait_for_inner(search)

    def _first_trial(self, search: Search, centre: Vector, alpha: float) -> Vector:
        return alpha * centre + (1 - alpha) * search.outer if alpha else search.outer

    def turns(self, search: Search) -> Iterator[None]:
        centre = yield from self._first_centre(search)
        alpha = 0.5 if self.alpha is None else self.alpha
        while True:
            outer = search.outer
            for _ in range(self.trials):
                start, point = centre, self._first_trial(search, centre, alpha)
                probe = search.separate(point, prove=False)
                centre = self._next_centre(search, centre, point, probe)
                smoothing = alpha
                if self.alpha is None:
                    alpha = _adjusted(alpha, _gains_further_out(probe, point, outer - start))
            for weight in _schedule(smoothing):
                if search.done:
                    break
                point = weight * start + (1 - weight) * outer
                centre = self._next_centre(
                    search, centre, point, search.separate(point, prove=False)
                )
            yield


def _schedule(alpha: float) -> Iterator[float]:
    """Yield 1 - k (1 - alpha) for k = 2, 4, 8, ... while it is positive.

    The paper takes every k. Doubling bounds the trials of a round when alpha is near 1.
    """
    share = 2 * (1 - alpha)
    while share < 1 - 1e-6:
        yield 1 - share
        share *= 2


def _gains_further_out(probe: Probe, point: Vector, direction: Vector) -> bool:
    """Return whether the value of the repaired point still falls along `direction`.

    It is convex, so if it falls, its minimum on the segment lies nearer the outer point and
    alpha has to shrink. The paper's prose says so; its table 1 has the sign reversed.
    """
    if probe.accepted or probe.estimate is None:
        return probe.accepted
    return probe.estimate(point + 1e-3 * direction) < probe.estimate(point)


def _adjusted(alpha: float, shrink: bool) -> float:
    if not shrink:
        return min(alpha + 0.1 * (1 - alpha), 0.999)
    return alpha / 1.1 if alpha >= 0.5 else max(0.01, alpha - 0.1 * (1 - alpha))
