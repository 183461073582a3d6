"""Separation and exact projection for budget-robust rows."""

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.runtime.compiled import kernel


@kernel
def first_hits(
    start: Indices,
    index: Indices,
    value: Vector,
    spread: Vector,
    rhs: Vector,
    gamma: Vector,
    sign: Vector,
    x: Vector,
    d: Vector,
) -> tuple[Vector, Vector]:
    """Return, for each side, the largest t <= 1 at which x + t d holds, and the shares there.

    The worst case of a side is convex and piecewise linear in t, so Newton's method from
    t = 1 ends exactly. With d = 0 this separates x: a violated side gets t = 0.
    """
    steps = np.ones(len(rhs))
    share = np.zeros(len(value))
    longest = (start[1:] - start[:-1]).max()
    point, trial = np.empty(longest), np.empty(longest)
    for i in range(len(rhs)):
        first, count = start[i], start[i + 1] - start[i]
        t = 1.0
        while t > 0:
            excess, worst, size, unit = -rhs[i], 0.0, 0.0, 0.0
            for k in range(count):
                j, a, e = index[first + k], value[first + k], spread[first + k]
                point[k] = x[j] + t * d[j]
                excess += a * point[k]
                worst += e * abs(point[k])
                size += abs(a * point[k])
                unit = max(unit, abs(a) - e, e * 1e-3)
            # Below the engine's tolerance, yet above what the master leaves on its own rows.
            allowed = min(2e-8 * min(unit, 1.0), 2e-8 * (size + worst)) + 1e-14 * (size + worst)
            if excess + worst <= allowed:
                break
            entries = slice(first, first + count)
            _worst_shares(point[:count], spread[entries], sign, index[entries], gamma[i], trial)
            rate = 0.0
            for k in range(count):
                excess += trial[k] * spread[first + k] * point[k]
                rate += (value[first + k] + trial[k] * spread[first + k]) * d[index[first + k]]
            if excess <= allowed:
                break
            share[entries] = trial[:count]
            shorter = t - excess / rate if rate > 0 else 0.0
            t = shorter if 0 < shorter < t else 0.0
        steps[i] = t
    return steps, share


@kernel
def _worst_shares(
    point: Vector, spread: Vector, sign: Vector, index: Indices, budget: float, share: Vector
) -> None:
    """Spend the budget on the largest spread_j |point_j|, and the rest evenly on the zeros."""
    share[: len(point)] = 0.0
    harm = spread * np.abs(point)
    harmful = np.flatnonzero(harm)
    for k in harmful[np.argsort(-harm[harmful])]:
        if budget <= 0:
            return
        share[k] = min(budget, 1.0) * np.sign(point[k])
        budget -= 1.0
    if budget > 0:
        idle = np.flatnonzero((point == 0) & (spread > 0) & (sign[index] != 0))
        for k in idle:
            share[k] = min(budget / len(idle), 1.0) * sign[index[k]]
