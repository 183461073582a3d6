"""The dual simplex method for many small programs with one matrix.

A warm block needs a few pivots, and a general solver spends far longer on getting ready for them.
The programs are ``min cost @ z`` with ``M z = 0`` and bounds on z, where M ends in minus the
identity. So the last entries of z are the rows' activities, and their reduced costs the duals.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.runtime.compiled import kernel

_STAND_IN = 2.0**20  # for a missing bound, until the duals are feasible
_PIVOT, _DROP, _FEASIBLE = 1e-7, 1e-13, 1e-9
_SWEEPS = 12
_WORN = 3000  # pivots, after which the inverse is made anew


@kernel
def _exchange(
    entering: int,
    row: int,
    start: Any,
    index: Any,
    value: Any,
    wanted: Any,
    inverse: Any,
    head: Any,
    norms: Any,
    column: Any,
    listed: Any,
) -> int:
    """Bring a variable into the basis, and return the one that leaves, or -1. Without a `row`,
    take the steadiest whose variable is not `wanted`. `column` gets the entering column."""
    height, is_free, best = len(head), row < 0, _PIVOT
    for i in range(height):
        total = 0.0
        for k in range(start[entering], start[entering + 1]):
            total += inverse[i, index[k]] * value[k]
        column[i] = total
        if is_free and abs(total) > best and not wanted[head[i]]:
            row, best = i, abs(total)
    if row < 0 or abs(column[row]) < _PIVOT / 2:
        return -1
    count, pivot = 0, column[row]
    for k in range(height):
        if inverse[row, k] != 0:
            listed[count] = k
            count += 1
    for step in range(1, height + 1):  # the pivot's own row comes last
        i = row + step - height if row + step >= height else row + step
        if abs(column[i]) > _DROP:
            factor, norm = (column[i] - (i == row)) / pivot, norms[i]
            for p in range(count):
                k = listed[p]
                old = inverse[i, k]
                new = old - factor * inverse[row, k]
                new = new if abs(new) > _DROP else 0.0
                inverse[i, k] = new
                norm += new * new - old * old
            norms[i] = norm
    leaving: int = head[row]
    head[row] = entering
    return leaving


@kernel
def dual_simplex(
    start: Any,  # M by columns, and then by rows
    index: Any,
    value: Any,
    costs: Any,  # these have a row for each program
    lowers: Any,
    uppers: Any,
    points: Any,  # with `slopes` and `bases`: where each program was left, and is left now
    slopes: Any,
    bases: Any,
    noises: Any,  # a reduced cost this small is zero
    faults: Any,  # in: negative for a program without a start. Out: zero if it is solved
    inverse: Any,  # this and the rest are room to work in
    head: Any,
    basic: Any,
    norms: Any,
    column: Any,
    listed: Any,
    rates: Any,
    moves: Any,
) -> None:
    """A program counts as solved only after a sweep that recomputes all residuals from M itself,
    and finds nothing to correct. If it seems infeasible, its fault is by how much."""
    height, size = len(head), len(basic)
    width, worn = size - height, _WORN
    for b in range(len(faults)):
        z, d, wanted, lower, upper = points[b], slopes[b], bases[b], lowers[b], uppers[b]
        if worn >= _WORN:
            worn = 0
            for j in range(size):
                basic[j] = j >= width
            for i in range(height):
                for k in range(height):
                    inverse[i, k] = 0.0
                inverse[i, i], head[i], norms[i] = -1.0, width + i, 1.0
        for j in range(size):
            if faults[b] < 0:
                z[j] = d[j] = 0.0
            elif wanted[j] and not basic[j]:
                out = _exchange(
                    j, -height, start, index, value, wanted, inverse, head, norms, column, listed
                )
                if out >= 0:
                    basic[out], basic[j], worn = False, True, worn + 1
        fault, noise, budget = _DROP, noises[b], 10 * size
        for _ in range(_SWEEPS):
            is_clean, is_real = True, True
            for j in range(width):
                total = costs[b, j]
                for k in range(start[j], start[j + 1]):
                    total -= value[k] * d[width + index[k]]
                d[j] = total
            for i in range(height):
                column[i] = d[head[i]]
            for i in range(height):
                if abs(column[i]) > noise / 4:
                    is_clean = False
                    for k in range(height):
                        d[width + k] += column[i] * inverse[i, k]
                column[i] = 0.0
            if not is_clean:
                continue

            for j in range(size):  # `moves` is the way in which a variable can go; 2 is either
                move, low, high, at = 0.0, lower[j], upper[j], z[j]
                if not basic[j]:
                    is_high = low == -np.inf or high - at < at - low
                    if d[j] < -noise or (d[j] <= noise and is_high):
                        move, at = -1.0, high
                    else:
                        move, at = 1.0, low
                    if low == high:
                        move = 0.0
                    elif abs(at) == np.inf and abs(d[j]) <= noise:
                        move, at = 2.0, 0.0
                    elif abs(at) == np.inf:
                        at, is_real = -move * _STAND_IN, False
                moves[j], z[j] = move, at
                if at != 0:
                    for k in range(start[j], start[j + 1]):
                        column[index[k]] += value[k] * at
            count = 0
            for k in range(height):
                if not abs(column[k]) <= _FEASIBLE / 4:
                    listed[count], is_clean = k, False
                    count += 1
            for i in range(height):
                total = 0.0
                for p in range(count):
                    total += inverse[i, listed[p]] * column[listed[p]]
                z[head[i]] -= total

            while budget > 0:
                row, best, gap = -1, 0.0, 0.0
                for i in range(height):  # by steepest edge
                    j = head[i]
                    over = z[j] - upper[j] if z[j] > upper[j] else z[j] - lower[j]
                    is_out = over < -_FEASIBLE or z[j] > upper[j] + _FEASIBLE
                    if is_out and over * over > best * norms[i]:
                        row, best, gap = i, over * over / (abs(norms[i]) + _DROP), over
                if row < 0:
                    break
                is_clean, sign, budget = False, 1.0 if gap > 0 else -1.0, budget - 1
                for j in range(size):
                    rates[j] = 0.0
                for i in range(height):
                    weight = sign * inverse[row, i]
                    if weight != 0:
                        for k in range(start[size + i], start[size + i + 1]):
                            rates[index[k]] += weight * value[k]
                entering, longest, best = -1, np.inf, 0.0
                for j in range(size):  # Harris's two passes
                    pace = abs(rates[j]) if moves[j] == 2 else rates[j] * moves[j]
                    if pace > _PIVOT and abs(d[j]) + noise / 4 < longest * pace:
                        longest = (abs(d[j]) + noise / 4) / pace
                for j in range(size):
                    pace = abs(rates[j]) if moves[j] == 2 else rates[j] * moves[j]
                    if pace > _PIVOT and pace > best and abs(d[j]) <= longest * pace:
                        entering, best = j, pace
                if entering < 0:
                    fault, budget = best + abs(gap), 0
                    break
                out = _exchange(
                    entering, row, start, index, value, wanted, inverse, head, norms, column, listed
                )
                if out < 0:
                    budget, worn = 0, _WORN
                    break
                step, length = d[entering] / rates[entering], gap / column[row]
                for j in range(size):
                    d[j] -= step * rates[j]
                z[out] -= gap
                for i in range(height):
                    z[head[i]] += length if i == row else -length * column[i]
                basic[out], basic[entering], worn = False, True, worn + 1
                moves[out], moves[entering] = 0.0 if lower[out] == upper[out] else -sign, 0.0
            if is_clean and is_real and budget > 0:
                fault = 0.0
            if is_clean or budget <= 0:
                break
        faults[b] = fault
        if fault == _DROP:
            worn = _WORN
        for j in range(size):
            wanted[j] = basic[j]
