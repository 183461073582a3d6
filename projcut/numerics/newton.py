"""Projection by repeated separation."""

from __future__ import annotations

from collections.abc import Callable

from projcut.core.arrays import Vector
from projcut.core.cut import Cuts

MOST_STEPS = 30
_MARGIN = 1e-10  # keeps a pierce point on the feasible side of the cut that it lies on


def newton_step(cuts: Cuts, inner: Vector, direction: Vector) -> float:
    """Return the step to the first of some cuts, which is zero if `inner` lies on that one."""
    length = cuts.first_hit(inner, direction) * (1 - _MARGIN)
    return length if length > _MARGIN else 0.0


def newton_steps(
    violated: Callable[[Vector], Cuts], inner: Vector, direction: Vector, length: float = 1.0
) -> tuple[float, Cuts, bool]:
    """Shorten a step from `inner` to the first cut that it crosses, until it crosses none.

    Return the step, the cuts of all trials, and whether the oracle accepted its end. An inner
    point is feasible only within tolerance, so a step may fail to shrink; it is then zero.
    """
    found: list[Cuts] = []
    for _ in range(MOST_STEPS):
        cuts = violated(inner + length * direction)
        if not len(cuts):
            return length, Cuts.join(found), True
        found.append(cuts)
        if not 0 < (shorter := newton_step(cuts, inner, direction)) < length:
            break
        length = shorter
    return 0.0, Cuts.join(found), False
