"""The dual simplex method for many small programs with one matrix.

A warm block needs a few pivots, and a general solver spends far longer on getting ready for them.
The programs are ``min cost @ z`` with ``M z = 0`` and bounds on z, where M ends in minus the
identity. So the last entries of z are the rows' activities, and their reduced costs the duals.
Nothing here is trusted: the caller checks every answer against M.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.runtime.compiled import kernel

_PIVOT, _DROP, _FEASIBLE = 1e-7, 1e-13, 1e-9


@kernel(inner=True)
def _nonzeros(vector: Any, listed: Any) -> int:
    count = 0
    for i in range(len(vector)):
        listed[count] = i
        count += abs(vector[i]) > _DROP
    return count


@kernel(plain=True)
def dual_simplex(
    start: Any,  # M by columns, and then by rows
    index: Any,
    value: Any,
    states: Any,  # for each program: z, reduced costs, moves, lower and upper bounds, and M z
    bases: Any,
    noises: Any,  # a reduced cost this small is zero
    faults: Any,  # become by how much a program seems infeasible
    inverse: Any,  # of the present basis, transposed
    head: Any,  # its variables
    basic: Any,  # the same as a mask
    numbers: Any,  # this and `lists` are room to work in; it starts with the rows' squared norms
    lists: Any,
) -> None:
    """Move the inverse to each program's own basis, which is dual feasible, and pivot on from it.

    A move is the way in which a variable can leave its bound: 1, -1, 2 for either, or 0.
    """
    height, size = len(head), len(basic)
    norms, column, over, rates = numbers[0], numbers[1][:height], numbers[2], numbers[3]
    down, touched = lists[0], lists[1]
    for b in range(len(faults)):
        state, wanted, noise = states[b], bases[b], noises[b] / 4
        z, d, moves, lower, upper, rest = state[0], state[1], state[2], state[3], state[4], state[5]
        cursor, r, gap, count = 0, 0, 0.0, 0
        for _ in range(10 * size):
            while cursor < size and (basic[cursor] or not wanted[cursor]):
                cursor += 1
            entering, is_exchange, best = cursor, cursor < size, 0.0
            cursor += 1
            if entering == size:  # the basis is in place, so z can follow the new bounds
                for i in range(height):
                    column[i] = 0.0
                for p in range(_nonzeros(rest[:height], down)):
                    source, weight = inverse[down[p]], rest[down[p]]
                    for i in range(height):
                        column[i] += weight * source[i]
                for i in range(height):
                    j = head[i]
                    z[j] -= column[i]
                    over[i] = max(z[j] - upper[j], lower[j] - z[j])
            if not is_exchange:
                for i in range(height):  # by steepest edge
                    if over[i] > _FEASIBLE and over[i] * over[i] > best * norms[i]:
                        r, best = i, over[i] * over[i] / (abs(norms[i]) + _DROP)
                if best == 0:
                    break
                gap, count = over[r] if z[head[r]] > upper[head[r]] else -over[r], 0
                for k in range(height):
                    weight = inverse[k, r] if gap > 0 else -inverse[k, r]
                    if weight != 0:
                        for p in range(start[size + k], start[size + k + 1]):
                            j = index[p]
                            touched[count] = j
                            count += rates[j] == 0
                            rates[j] += weight * value[p]
                            rates[j] += 1e-200  # so that it is listed only once
                longest = np.inf
                for p in range(2 * count):  # Harris's two passes
                    j = touched[p if p < count else p - count]
                    pace = abs(rates[j]) if moves[j] == 2 else rates[j] * moves[j]
                    if pace > _PIVOT and p < count and abs(d[j]) + noise < longest * pace:
                        longest, best = (abs(d[j]) + noise) / pace, 0.0
                    elif pace > max(best, _PIVOT) and p >= count and abs(d[j]) <= longest * pace:
                        entering, best = np.int64(j), pace
                step = d[entering] / rates[entering] if entering < size else 0.0
                for p in range(count):
                    d[touched[p]] -= step * rates[touched[p]]
                    rates[touched[p]] = 0.0
                if entering >= size:
                    faults[b] = abs(gap)
                    break

            for i in range(height):
                column[i] = 0.0
            for p in range(start[entering], start[entering + 1]):
                source, weight = inverse[index[p]], value[p]
                for i in range(height):
                    column[i] += weight * source[i]
            tall = _nonzeros(column, down)
            for p in range(tall * is_exchange):
                if abs(column[down[p]]) > best and not wanted[head[down[p]]]:
                    r, best = np.int64(down[p]), abs(column[down[p]])
            pivot, leaving = column[r], head[r]
            if best == 0 or not abs(pivot) > _PIVOT / 2:
                break
            basic[leaving], basic[entering], head[r] = False, True, entering
            if not is_exchange:
                wanted[leaving], wanted[entering], moves[entering] = False, True, 0.0
                z[leaving] = upper[leaving] if gap > 0 else lower[leaving]
                moves[leaving] = (lower[leaving] < upper[leaving]) * (-1.0 if gap > 0 else 1.0)
                for p in range(tall):
                    j = head[down[p]]
                    z[j] += gap / pivot * (1.0 if down[p] == r else -column[down[p]])
                    over[down[p]] = max(z[j] - upper[j], lower[j] - z[j])
            column[r] = pivot - 1
            for k in range(height):
                source, weight = inverse[k], inverse[k, r] / pivot
                if weight != 0:
                    for p in range(tall):
                        old = source[down[p]]
                        new = old - weight * column[down[p]]
                        source[down[p]] = new if abs(new) > _DROP else 0.0
                        norms[down[p]] += new * new - old * old
