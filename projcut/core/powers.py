"""Exact rescaling: by powers of two, or to whole numbers."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.tolerances import ROUNDING


def power_below(size: float) -> float:
    """Return the largest power of two up to a positive size, and 1 for zero."""
    return float(np.ldexp(0.5, np.frexp(size)[1])) if size > 0 else 1.0


def row_scales(rows: Sparse, integer: Mask | None = None) -> Vector:
    """Return powers of two that bring each row's coefficients near one, without rounding.

    A row shrinks only until its smallest coefficient is about one, and grows until a term that is
    no big-M is. Dividing a big-M row by M would hide a violation in its other terms.
    """
    sizes = np.abs(rows.value)
    largest, smallest = rows.reduce(np.maximum, sizes), rows.reduce(np.minimum, sizes)
    plain = largest
    if integer is not None and integer.any():
        plain = rows.reduce(np.maximum, np.where(integer[rows.index], 0.0, sizes))
        plain = np.where(plain > 0, plain, np.maximum(smallest, largest / 2**16))
        plain = np.where(plain < 2**-4, plain, largest)
    unit = np.where(plain < 1, plain, np.where(smallest > 16, smallest, 1.0))
    unit = np.where(largest > 0, np.maximum(unit, largest / 2**36), 1.0)
    return np.asarray(np.ldexp(1.0, 1 - np.frexp(unit)[1]))


def common_step(sizes: Vector) -> float | None:
    """Return the largest number that divides all the positive sizes a modest number of times."""
    sizes = np.unique(sizes)
    step = sizes[0]
    while sizes[-1] <= 1e9 * step:
        multiples = sizes / step
        off = np.abs(multiples - np.round(multiples)) > ROUNDING * multiples
        if not off.any():
            return float(step)
        parts = _denominator(float(multiples[off][0]))
        if parts is None:
            return None
        step = sizes[0] / (round(sizes[0] / step) * parts)
    return None


def _denominator(number: float) -> int | None:
    from fractions import Fraction

    # With a larger denominator, any number would be a fraction up to rounding.
    near = Fraction(number).limit_denominator(max(int(1e6 / number**0.5), 2))
    return near.denominator if abs(float(near) - number) <= ROUNDING * number else None
