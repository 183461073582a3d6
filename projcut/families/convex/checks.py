"""Tests a black box against itself, for `check_family`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from projcut.core.arrays import Vector
from projcut.families.convex.black_box import BlackBox

_STEP = 1e-5  # of a variable's range, for differences
_CLEAR = 1e-4  # of the slopes, beyond what rounding or a gradient by differences explains

Finding = tuple[str, str, Vector]  # the fields of a `Fault`


def faults_of(box: BlackBox, lower: Vector, upper: Vector, points: Vector) -> Iterator[Finding]:
    """Compare gradients with differences at some points, and values with those between them."""
    defined = [(x, *answer) for x in points if np.isfinite((answer := box(x))[0])]
    for x, value, gradient in defined:
        yield from _gradient_faults(box, x, value, gradient, _STEP * (upper - lower))
    for (one, first, _), (other, second, _) in pairwise(defined):
        middle = box(x := (one + other) / 2)[0]
        if middle - (first + second) / 2 > 1e-9 * (abs(first) + abs(second) + abs(box.upper)):
            ends = f"{box.show(one)} and {box.show(other)}"
            yield "not_convex", f"{box.name} is above its chord, half way between {ends}.", x


def _gradient_faults(
    box: BlackBox, x: Vector, value: float, gradient: Vector, steps: Vector
) -> Iterator[Finding]:
    """A subgradient lies between the backward and the forward difference."""
    for j in np.flatnonzero(steps).tolist():
        move = steps[j] * (np.arange(len(x)) == j)
        slopes = (value - box(x - move)[0]) / steps[j], (box(x + move)[0] - value) / steps[j]
        noise = 1e-13 * (abs(value) + abs(box.upper)) / steps[j]
        if not np.isfinite(slopes).all():
            continue
        room = _CLEAR * max(map(abs, slopes)) + noise
        if not min(slopes) - room <= gradient[j] <= max(slopes) + room:
            what = (
                f"gave {gradient[j]:.6g} as entry {j} of its gradient, where its values change at"
            )
            yield (
                "wrong_gradient",
                f"{box.name} {what} the rate {np.mean(slopes):.6g}, at {box.show(x)}.",
                x,
            )
