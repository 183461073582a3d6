"""In-out separation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from projcut.strategies.base import Strategy, check_share, wait_for_inner

if TYPE_CHECKING:
    from projcut.engine.search import Search


@dataclass(frozen=True)
class InOut(Strategy):
    """Separate a point between an inner point and the master's optimum.

    If the oracles accept it, it becomes the inner point, and the next trial lies further out,
    so that a few trials reach the optimum itself. See Pessoa, Sadykov, Uchoa and Vanderbeck,
    *In-Out Separation and Column Generation Stabilization by Dual Price Smoothing*.

    Parameters
    ----------
    alpha
        The weight of the inner point. None lets it adjust itself: up after a cut, and down
        after a trial that was accepted.
    """

    alpha: float | None = None

    def __post_init__(self) -> None:
        if self.alpha is not None:
            check_share("alpha", self.alpha, zero=True, one=False)

    def _turns(self, search: Search) -> Iterator[None]:
        inner = yield from wait_for_inner(search)
        alpha = 0.5 if self.alpha is None else self.alpha
        while True:
            start, misses = inner, 0
            for weight in schedule(alpha):
                point = weight * start + (1 - weight) * search.outer if weight else search.outer
                if search.separate(point).accepted:
                    inner, misses = point, misses + 1
                if search.done:
                    break
            if self.alpha is None:
                alpha = less_smoothing(alpha) if misses else more_smoothing(alpha)
            yield


def schedule(alpha: float) -> Iterator[float]:
    """Yield the inner point's weight for successive trials: 1 - k (1 - alpha), down to zero."""
    for trial in range(1, 21):
        weight = 1 - trial * (1 - alpha)
        if weight < 1e-6:
            break
        yield weight
    yield 0.0


def more_smoothing(alpha: float) -> float:
    return min(alpha + 0.1 * (1 - alpha), 0.99)


def less_smoothing(alpha: float) -> float:
    return alpha / 1.1 if alpha >= 0.5 else max(0.0, alpha - 0.1 * (1 - alpha))
