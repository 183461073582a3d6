"""Coordinate ascent on the dual of a proximal step."""

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.runtime.compiled import kernel

# A linear congruential generator. In a fixed order, nearly parallel rows converge far more slowly.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_SHIFT = np.uint64(33)


@kernel(plain=True)
def ascend(
    start: Indices,
    index: Indices,
    value: Vector,
    rhs: Vector,
    lower: Vector,
    upper: Vector,
    squares: Vector,
    multipliers: Vector,
    point: Vector,
    length: float,
    passes: int,
    sweeps: int,
    active: Indices,
) -> int:
    """Hildreth's method: each multiplier in turn moves `point` onto its row, within its bounds.

    A pass finds the rows whose multipliers can move, and then sweeps over these alone. Return the
    number of terms that were read.
    """
    noise, terms = _INCREMENT, 0
    for _ in range(passes):
        count = 0
        for i in range(len(rhs)):
            excess = -rhs[i]
            for k in range(start[i], start[i + 1]):
                excess += value[k] * point[index[k]]
            can_rise, can_fall = multipliers[i] < upper[i], multipliers[i] > lower[i]
            if (can_rise and (can_fall or excess > 0)) or (can_fall and excess < 0):
                active[count], count = i, count + 1
        terms += len(value)
        for _ in range(sweeps):
            for place in range(count):
                noise = noise * _MULTIPLIER + _INCREMENT
                other = place + np.int64(noise >> _SHIFT) % (count - place)
                i = active[other]
                active[other], active[place], excess = active[place], i, -rhs[i]
                for k in range(start[i], start[i + 1]):
                    excess += value[k] * point[index[k]]
                moved = multipliers[i] + excess / (length * squares[i])
                moved = lower[i] if moved < lower[i] else upper[i] if moved > upper[i] else moved
                change, multipliers[i] = length * (moved - multipliers[i]), moved
                if change != 0:
                    for k in range(start[i], start[i + 1]):
                        point[index[k]] -= change * value[k]
                terms += 2 * (start[i + 1] - start[i]) + 8
    return terms
