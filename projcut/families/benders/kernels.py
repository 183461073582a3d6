"""The dual simplex method for many small programs with one matrix.

A warm block needs a few pivots, and a general solver spends far longer on getting ready for them.
The programs are ``min cost @ z`` with ``M z = 0`` and bounds on z, where M ends in minus the
identity. So the last entries of z are the rows' activities, and their reduced costs the duals.
Nothing here is trusted: the caller checks every answer against M. The arguments are:

start, index, value
    M by columns, and then by rows.
state
    z, reduced costs, moves, lower and upper bounds, and M z. A move is the way in which a variable
    can leave its bound: 1, -1, 2 for either, or 0.
inverse, head, basic
    The inverse of the present basis, transposed; its variables; and the same as a mask.
numbers, lists
    Room to work in. The first numbers are the squared norms of the inverse's rows, and the second
    list counts from zero.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.runtime.compiled import kernel

PIVOT, _DROP, FEASIBLE = 1e-7, 1e-13, 1e-9
SOLVED, STUCK = -1, -2  # in place of the row that shows a program to be infeasible


@kernel(inner=True)
def combine(inverse: Any, index: Any, value: Any, column: Any, listed: Any) -> int:
    """Multiply the inverse with a sparse vector; list the nonzeros, and return their number."""
    for i in range(len(column)):
        column[i] = 0.0
    for p in range(len(index)):
        source, weight = inverse[index[p]], value[p]
        if abs(weight) > _DROP:
            for i in range(len(column)):
                column[i] += weight * source[i]
    count = 0
    for i in range(len(column)):
        listed[count] = i
        count += abs(column[i]) > _DROP
    return count


@kernel(inner=True)
def _update(inverse: Any, r: Any, column: Any, listed: Any, norms: Any) -> None:
    pivot = column[r]
    column[r] = pivot - 1
    for k in range(len(column)):
        source, weight = inverse[k], inverse[k, r] / pivot
        if weight != 0:
            for i in listed:
                old = source[i]
                new = old - weight * column[i]
                source[i] = new if abs(new) > _DROP else 0.0
                norms[i] += new * new - old * old


@kernel(inner=True)
def _step(head: Any, state: Any, length: float, column: Any, changed: Any, over: Any) -> None:
    z, lower, upper = state[0], state[3], state[4]
    for i in changed:
        z[head[i]] -= length * column[i]
        above, below = z[head[i]] - upper[head[i]], lower[head[i]] - z[head[i]]
        over[i] = above if above > below else below


@kernel(inner=True)
def _correct(inverse: Any, head: Any, state: Any, column: Any, over: Any, lists: Any) -> None:
    """Move the basic variables so that M z is zero."""
    every = lists[1, : len(head)]
    combine(inverse, every, state[5], column, lists[0])
    _step(head, state, 1.0, column, every, over)


@kernel(inner=True)
def _ratio_test(
    state: Any, rates: Any, listed: Any, others: Any, over: float, noise: float
) -> tuple[int, int, float]:
    """Choose the entering variable by Harris's two passes, and take the step in the reduced costs.

    A variable whose whole range leaves the row `over` its bound goes to its other bound instead,
    and the step goes on. Return the entering variable or -1, and how many were passed in that way,
    which are the first of `others`; and what is left of `over`.
    """
    d, moves, lower, upper, count = state[1], state[2], state[3], state[4], 0
    for j in listed:
        others[count] = j
        count += (abs(rates[j]) if moves[j] == 2 else rates[j] * moves[j]) > PIVOT
    passed, entering, step = 0, -1, 0.0
    while (passed < count) & (entering < 0):
        longest, best, at = np.inf, 0.0, passed
        for j in others[passed:count]:
            limit = (abs(d[j]) * (1 + 1e-15) + noise) / abs(rates[j])
            longest = limit if limit < longest else longest
        for k in range(passed, count):
            j = others[np.uint64(k)]
            if (abs(d[j]) <= longest * abs(rates[j])) & (abs(rates[j]) > best):
                at, best = k, abs(rates[j])
        j = others[at]
        reach = abs(rates[j]) * (upper[j] - lower[j])
        if reach < over - FEASIBLE:
            others[at], others[passed], passed, over = others[passed], j, passed + 1, over - reach
        else:
            entering, step = int(j), d[j] / rates[j]
    for j in listed:
        d[j] -= step * rates[j]
        rates[j] = 0.0
    return entering, passed, over


@kernel(inner=True)
def move_basis(
    start: Any,
    index: Any,
    value: Any,
    wanted: Any,
    inverse: Any,
    head: Any,
    basic: Any,
    numbers: Any,
    lists: Any,
) -> int:
    """Bring the `wanted` variables into the basis, unless that makes it singular. Return the number
    of changes to the inverse."""
    norms, column, listed, pivots = numbers[0], numbers[1][: len(head)], lists[0], 0
    for j in range(len(basic)):
        if wanted[j] & ~basic[j]:
            first, last, r, best = start[j], start[j + 1], np.intp(0), PIVOT
            nonzeros = combine(inverse, index[first:last], value[first:last], column, listed)
            for i in listed[:nonzeros]:
                if (abs(column[i]) > best) & ~wanted[head[i]]:
                    r, best = np.intp(i), abs(column[i])
            if best > PIVOT:
                basic[head[r]], basic[j], head[r] = False, True, j
                _update(inverse, r, column, listed[:nonzeros], norms)
                pivots += 1
    return pivots


@kernel(inner=True)
def optimise(
    start: Any,
    index: Any,
    value: Any,
    state: Any,
    noise: float,
    inverse: Any,
    head: Any,
    basic: Any,
    numbers: Any,
    lists: Any,
) -> tuple[int, int]:
    """Pivot on from a dual feasible basis, in which a reduced cost up to `noise` is zero.

    Return how that ended, and the number of pivots. The third `numbers` then say by how much each
    basic variable is beyond its bounds; for a row that is infeasible, by how much at least.
    """
    height, size = len(head), len(basic)
    norms, column, over, rates = numbers[0], numbers[1][:height], numbers[2], numbers[3]
    z, moves, lower, upper, residuals = state[0], state[2], state[3], state[4], state[5]
    listed = lists[0]
    _correct(inverse, head, state, column, over, lists)
    for pivots in range(10 * size):
        r, best = np.intp(0), 0.0
        for k in range(height):  # by steepest edge
            if over[k] > FEASIBLE and over[k] * over[k] > best * norms[k]:
                r, best = np.intp(k), over[k] * over[k] / (abs(norms[k]) + _DROP)
        if best == 0:
            return SOLVED, pivots
        leaving, count = head[r], 0
        sign = 1.0 if z[leaving] > upper[leaving] else -1.0
        for k in range(height):
            weight = sign * inverse[k, r]
            if weight != 0:
                for p in range(start[size + k], start[size + k + 1]):
                    listed[count] = at = index[p]
                    count += rates[at] == 0
                    rates[at] = rates[at] + weight * value[p] + 1e-200  # to be listed only once
        entering, passed, left = _ratio_test(
            state, rates, listed[:count], lists[2], over[r], noise / 4
        )
        if entering < 0:
            over[r] = left
            return int(r), pivots
        if passed:
            for k in range(height):
                residuals[k] = 0.0
            for j in lists[2, :passed]:
                other = upper[j] if moves[j] == 1 else lower[j]
                for p in range(start[j], start[j + 1]):
                    residuals[index[p]] += (other - z[j]) * value[p]
                z[j], moves[j] = other, -moves[j]
            _correct(inverse, head, state, column, over, lists)
        first, last = start[entering], start[entering + 1]
        nonzeros = combine(inverse, index[first:last], value[first:last], column, listed)
        if not abs(column[r]) > PIVOT / 2:
            return STUCK, pivots
        length = sign * over[r] / column[r]
        _update(inverse, r, column, listed[:nonzeros], norms)
        column[r], head[r], moves[entering] = -1.0, entering, 0.0
        basic[leaving], basic[entering] = False, True
        z[leaving] = upper[leaving] if sign > 0 else lower[leaving]
        moves[leaving] = -sign if lower[leaving] < upper[leaving] else 0.0
        _step(head, state, length, column, listed[:nonzeros], over)
    return STUCK, 10 * size


@kernel(plain=True)
def dual_simplex(
    start: Any,
    index: Any,
    value: Any,
    states: Any,
    bases: Any,
    noises: Any,
    faults: Any,  # become by how much a program seems infeasible
    inverse: Any,
    head: Any,
    basic: Any,
    numbers: Any,
    lists: Any,
) -> int:
    """Solve each program from its own basis. Return the number of changes to the inverse."""
    changes = 0
    for b in range(len(faults)):
        wanted = bases[b]
        changes += move_basis(start, index, value, wanted, inverse, head, basic, numbers, lists)
        end, pivots = optimise(
            start, index, value, states[b], noises[b], inverse, head, basic, numbers, lists
        )
        changes += pivots
        if end >= 0:
            faults[b] = numbers[2, end]
        for j in range(len(basic)):
            wanted[j] = basic[j]
    return changes
