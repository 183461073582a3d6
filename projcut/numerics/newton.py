"""Projection by repeated separation."""

from __future__ import annotations

from collections.abc import Callable

from projcut.core.arrays import Vector
from projcut.core.cut import Cuts

_MAX_STEPS = 30
_MARGIN = 1e-10  # keeps a pierce point on the feasible side of the cut that it lies on


def newton_steps(
    violated: Callable[[Vector], Cuts], inner: Vector, direction: Vector, length: float = 1.0
) -> tuple[float, Cuts, bool]:
    """Shorten a step from `inner` to the first cut that it crosses, until it crosses none.

    Return the step, the cuts of all trials, and whether the oracle accepted its end. An inner
    point is feasible only within tolerance, so a step may fail to shrink; it is then zero.
    """
    found: list[Cuts] = []
    for _ in range(_MAX_STEPS):
        cuts = violated(inner + length * direction)
        if not len(cuts):
            return length, Cuts.join(found), True
        found.append(cuts)
        shorter = cuts.first_hit(inner, direction) * (1 - _MARGIN)
        if not _MARGIN < shorter < length:
            break
        length = shorter
    return 0.0, Cuts.join(found), False
