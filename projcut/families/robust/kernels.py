"""Separation and exact projection for budget-robust rows."""

from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.runtime.compiled import kernel


def first_hits(
    start: Indices, index: Indices, value: Vector, *vectors: Vector
) -> tuple[Vector, Vector]:
    """See `RobustOracle._first_hits`. The `vectors` are those of `_walk`, from spread to d.

    The worst case of a side is convex and piecewise linear in t, so Newton's method from
    t = 1 ends exactly.
    """
    steps, share = np.empty(len(start) - 1), np.zeros(len(value))
    most = len(value)  # only as many entries as the longest side has are ever touched
    scratch = np.empty(most), np.empty(most), np.empty(most), np.empty(most, np.int64)
    arguments: Any = start, index, value, *vectors, steps, share, *scratch
    _walk(*arguments)
    return steps, share


@kernel(plain=True)
def _walk(
    start: Indices,
    index: Indices,
    value: Vector,
    spread: Vector,
    rhs: Vector,
    gamma: Vector,
    sign: Vector,
    x: Vector,
    d: Vector,
    steps: Vector,
    share: Vector,
    point: Vector,
    trial: Vector,
    harm: Vector,
    order: Indices,
) -> None:
    for i in range(len(rhs)):
        first, count = start[i], start[i + 1] - start[i]
        t = 1.0
        while t > 0:
            excess, worst, size, unit = -rhs[i], 0.0, 0.0, 0.0
            for k in range(count):
                j, a, e = index[first + k], value[first + k], spread[first + k]
                point[k] = x[j] + t * d[j]
                harm[k] = e * abs(point[k])
                excess += a * point[k]
                worst += harm[k]
                size += abs(a * point[k])
                least = abs(a) - e if abs(a) - e > e * 1e-3 else e * 1e-3
                unit = least if least > unit else unit
            # Below the engine's tolerance, yet above what the master leaves on its own rows.
            size, unit = size + worst, unit if unit < 1 else 1.0
            allowed = 2e-8 * (unit if unit < size else size) + 1e-14 * size
            if excess + worst <= allowed:
                break
            left = _spend(point, harm, count, gamma[i], trial, order)
            if left > 0:
                _spend_on_zeros(point, spread[first:], sign, index[first:], count, left, trial)
            rate = 0.0
            for k in range(count):
                excess += trial[k] * spread[first + k] * point[k]
                rate += (value[first + k] + trial[k] * spread[first + k]) * d[index[first + k]]
            if excess <= allowed:
                break
            for k in range(count):
                share[first + k] = trial[k]
            shorter = t - excess / rate if rate > 0 else 0.0
            t = shorter if 0 < shorter < t else 0.0
        steps[i] = t


@kernel(inner=True)
def _spend(
    point: Vector, harm: Vector, count: int, budget: float, share: Vector, order: Indices
) -> float:
    """Spend the budget on the largest harms, the first among equals, and return what is left."""
    size = 0
    for k in range(count):
        share[k], order[size] = 0.0, k
        size += harm[k] > 0
    # Hoare's selection: the harms paid in full come first, in any order, and then the next one.
    full, low, high = int(budget) if budget < size else size, 0, size - 1
    while low < high and full < size:
        pivot, i, j = order[(low + high) // 2], low, high
        level = harm[pivot]
        while i <= j:
            while (harm[order[i]] > level) | (harm[order[i]] == level) & (order[i] < pivot):
                i += 1
            while (harm[order[j]] < level) | (harm[order[j]] == level) & (order[j] > pivot):
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        low, high = i if j < full else low, j if full < i else high
    for k in order[: full + (full < size)]:
        part = budget if budget < 1 else 1.0
        share[k], budget = part if point[k] > 0 else -part, budget - 1.0
    return budget


@kernel(inner=True)
def _spend_on_zeros(
    point: Vector,
    spread: Vector,
    sign: Vector,
    index: Indices,
    count: int,
    budget: float,
    share: Vector,
) -> None:
    """Share a budget evenly among the variables at zero whose sign is known."""
    idle = 0
    for k in range(count):
        idle += (point[k] == 0) & (spread[k] > 0) & (sign[index[k]] != 0)
    part = budget / idle if budget < idle else 1.0
    for k in range(count):
        if (point[k] == 0) & (spread[k] > 0):
            share[k] = part * sign[index[k]]
