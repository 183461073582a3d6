"""The rival of Newton steps: a projection onto cutting patterns from one table of Pareto states.

The method is that of Porumbel, "Projective Cutting-Planes for robust linear programming and
cutting stock problems".
"""

import numpy as np
from numba import njit


@njit(cache=True)
def pareto_step(x, d, lengths, copies, stock, costs):
    """Return min (cost - a @ x) / (a @ d) over patterns a with a @ d > 0, or 1 if that is less.

    For each length, keep the pairs (a @ x, a @ d) that no other beats in both.
    """
    fronts = [np.zeros((int(length == 0), 2)) for length in range(stock.max() + 1)]
    for i in range(len(x)):
        for _ in range(copies[i] if max(x[i], d[i]) > 0 else 0):
            for length in range(stock.max() - lengths[i], -1, -1):
                if len(fronts[length]):
                    target = length + lengths[i]
                    fronts[target] = _merge(fronts[target], fronts[length], x[i], d[i])
    step = 1.0
    for length, front in enumerate(fronts):
        cost = costs[stock >= length].min()
        for used, rate in front:
            if rate > 0:
                step = min(step, (cost - used) / rate)
    return step


@njit(cache=True)
def _merge(old, source, x, d):
    """Merge two fronts that are sorted by falling first value; the second is shifted by (x, d)."""
    merged = np.empty((len(old) + len(source), 2))
    i = j = count = 0
    while i < len(old) or j < len(source):
        if j == len(source) or (i < len(old) and old[i, 0] >= source[j, 0] + x):
            used, rate, i = old[i, 0], old[i, 1], i + 1
        else:
            used, rate, j = source[j, 0] + x, source[j, 1] + d, j + 1
        if count == 0 or rate > merged[count - 1, 1] + 1e-12:
            merged[count, 0], merged[count, 1], count = used, rate, count + 1
    return merged[:count]
