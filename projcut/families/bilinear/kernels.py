"""Separation and projection for bilinear covering sets, in time linear in their size."""

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.runtime.compiled import kernel

_HIGHEST = 1e8  # level for an x without an upper bound, where its term is below any tolerance


def first_hits(
    start: Indices, x: Indices, y: Indices, weight: Vector, upper: Vector, point: Vector, d: Vector
) -> tuple[Vector, Vector]:
    """Return, for each constraint, the largest t <= 1 at which point + t d holds, and the levels.

    The sum of the least terms is concave in t, so Newton's method from t = 1 finds that t. With
    d = 0 this separates the point: a violated constraint gets t = 0.
    """
    steps, level = np.empty(len(start) - 1), np.ones(len(x))
    _walk(start, x, y, weight, upper, point, d, steps, level, np.empty(len(x)))
    return steps, level


@kernel(plain=True)
def _walk(
    start: Indices,
    x: Indices,
    y: Indices,
    weight: Vector,
    upper: Vector,
    point: Vector,
    d: Vector,
    steps: Vector,
    level: Vector,
    trial: Vector,
) -> None:
    for i in range(len(steps)):
        products, t = range(start[i], start[i + 1]), 1.0
        while t > 0:
            total, idle = 0.0, 0.0
            for p in products:
                a, b = max(point[x[p]] + t * d[x[p]], 0.0), max(point[y[p]] + t * d[y[p]], 0.0)
                trial[p] = _least_level(a, weight[p] * b, upper[p])
                total += _term(a, weight[p] * b, trial[p], upper[p])
                idle += a * (trial[p] == _HIGHEST)
            if total >= 1 - 2e-8:
                break
            # A term with y = 0 only tends to zero. A modest level keeps half of the violation.
            modest, lack, rate = min(np.ceil(idle / (1 - total)) + 1, _HIGHEST), 1.0, 0.0
            for p in products:
                level[p] = modest if trial[p] == _HIGHEST else trial[p]
                lack -= _term(point[x[p]], weight[p] * point[y[p]], level[p], upper[p])
                rate += _term(d[x[p]], weight[p] * d[y[p]], level[p], upper[p])
            t = lack / rate if rate < 0 and 0 < lack / rate < t else 0.0
        steps[i] = t


@kernel(inner=True)
def _term(x: float, y: float, level: float, upper: float) -> float:
    return y * upper if level > upper else (x + y * level * (level - 1)) / (2 * level - 1)


@kernel(inner=True)
def _least_level(x: float, y: float, upper: float) -> float:
    """The term is least near (1 + sqrt(4 x / y - 1)) / 2, or else at one of its ends."""
    top = min(upper, _HIGHEST)
    ideal = 0.5 + 0.5 * np.sqrt(max(4 * x / y - 1, 0.0)) if y > 1e-300 else top if x > 0 else 1.0
    best = max(min(np.floor(ideal), top), 1.0)
    for other in (min(best + 1, max(top, 1.0)), upper + 1 if upper < _HIGHEST else best):
        if _term(x, y, other, upper) < _term(x, y, best, upper):
            best = other
    return float(best)
