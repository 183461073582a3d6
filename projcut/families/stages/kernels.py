"""Solves a stage's programs one after another, by the dual simplex method of `benders.kernels`.

A stage has thousands of cuts, of which one more than the state has variables can bind. So the
matrix has only a few *slots* for them. After each optimum, the most violated cut takes a slot whose
own cut is slack. The points of an inner approximation take slots too, as columns.

Each answer is checked here, against the matrix and with reduced costs computed anew. A `weight` of
0 in place of 1 makes all finite bounds zero, which gives the program's slope along a ray.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.families.benders.kernels import FEASIBLE, PIVOT, SOLVED, STUCK, move_basis, optimise
from projcut.families.stages.stage import (
    BOUNDS,
    COST,
    CUT_OFF,
    INFEASIBLE,
    LINKS,
    MATRIX,
    NODE,
    OPTIMAL,
    START,
    UNSURE,
)
from projcut.runtime.compiled import kernel

_STAND_IN = 2.0**20  # for a missing bound, without which a basis may not be dual feasible
_FIRST_SLOTS = 8  # are filled before any cut is replaced; further rows slow every pivot down


@kernel(inner=True)
def _highest(
    table: Any, first: int, last: int, point: Any, best: float, margin: float, scores: Any
) -> tuple[int, float]:
    """Return the column with the highest product with `point`, if that is above `best`, and the
    product. A later column has to win by `margin`."""
    which, product = -1, best
    for begin in range(first, last, len(scores)):
        end = begin + len(scores) if begin + len(scores) < last else last
        run, above = scores[: end - begin], 0
        for i in range(len(run)):
            run[i] = 0.0
        for k in range(len(point)):
            row, factor = table[k, begin:end], point[k]
            if factor != 0:
                for i in range(len(run)):
                    run[i] += factor * row[i]
        for i in range(len(run)):  # unlike a maximum, a count is vectorised
            above += 1 if run[i] > best else 0
        for i in range(len(run) if above else 0):
            if run[i] > best:
                which, product, best = begin + i, run[i], run[i] + margin
    return which, product


@kernel(plain=True)
def highest_cuts(
    table: Any, starts: Any, nodes: Any, points: Any, heights: Any, owners: Any, scores: Any
) -> None:
    """Where a cut of a point's node is above its height, beyond rounding, note the highest."""
    for k in range(len(nodes)):
        first, last, point, margin = starts[nodes[k]], starts[nodes[k] + 1], points[k], 0.0
        for i in range(len(point) if last > first else 0):
            margin += 1e-13 * abs(point[i] * table[i, last - 1])
        which, height = _highest(table, first, last, point, heights[k] + margin, margin, scores)
        if which >= 0:
            heights[k], owners[k] = height, which


@kernel(inner=True)
def _fill(lp: Any, slot: int, weight: float) -> None:
    """Write a slot's cut or point into the program."""
    numbers, places = lp.slots[slot], lp.slot_places[slot]
    for k in range(len(places)):
        lp.value[places[k, 0]] = lp.value[places[k, 1]] = numbers[k]
    if lp.is_inner:
        j = lp.width - len(lp.slots) + slot
        lp.data[0, j], lp.data[2, j], lp.state[4, j] = numbers[-1], 1.0, 1.0
    else:
        j = len(lp.basic) - len(lp.slots) + slot
        lp.data[2, j], lp.state[4, j] = -numbers[-1], -weight * numbers[-1]


@kernel(inner=True)
def _grow(lp: Any, i: int) -> None:
    """Extend the inverse by row i, which has no entries yet and whose slack is basic."""
    for k in range(i):
        lp.inverse[k, i] = lp.inverse[i, k] = 0.0
    j = lp.width + i
    lp.inverse[i, i], lp.head[i], lp.basic[j], lp.numbers[0, i] = -1.0, j, True, 1.0
    lp.state[1, j] = lp.state[2, j] = lp.state[5, i] = 0.0


@kernel(inner=True)
def _price(lp: Any, duals: Any, costs: float, prices: Any) -> None:
    """Compute reduced costs from the duals, with the costs taken so many times."""
    start, index, value, cost = lp.start, lp.index, lp.value, lp.data[0]
    for j in range(len(prices)):
        prices[j] = costs * cost[j]
    for i in range(len(duals)):
        if duals[i] != 0:
            for p in range(start[len(prices) + i], start[len(prices) + i + 1]):
                prices[index[np.uint64(p)]] -= duals[i] * value[np.uint64(p)]


@kernel(inner=True)
def _invert(lp: Any, wanted: Any, height: int) -> int:
    """Invert a basis anew, and compute its reduced costs."""
    head, duals = lp.head[:height], lp.scratch[0, :height]
    for j in range(len(wanted)):
        lp.basic[j] = False
    for i in range(height):
        _grow(lp, i)
    pivots = move_basis(
        lp.start, lp.index, lp.value, wanted, lp.inverse, head, lp.basic, lp.numbers, lp.lists
    )
    for k in range(height):
        duals[k] = 0.0
        for i in range(height):
            duals[k] += lp.inverse[k, i] * lp.data[0, head[i]]
    _price(lp, duals, 1.0, lp.state[1])
    return pivots


@kernel(inner=True)
def _residuals(lp: Any, height: int) -> bool:
    """Compute M z, and return whether it is zero up to rounding."""
    start, index, value, z, is_zero = lp.start, lp.index, lp.value, lp.state[0], True
    for i in range(height):
        total, terms = 0.0, 0.0
        for p in range(start[len(z) + i], start[len(z) + i + 1]):
            term = value[np.uint64(p)] * z[index[np.uint64(p)]]
            total, terms = total + term, terms + abs(term)
        lp.state[5, i] = total
        is_zero &= abs(total) <= FEASIBLE + 1e-13 * terms
    return is_zero


@kernel(inner=True)
def _rest(lp: Any, weight: float, noise: float, far: float) -> None:
    """Set the bounds, and put each nonbasic variable where its reduced cost wants it."""
    state, data, shifts = lp.state, lp.data, lp.scratch[1]
    z, prices, moves, lowers, uppers = state[0], state[1], state[2], state[3], state[4]
    for j in range(len(z)):
        lowers[j] = lower = (weight * data[1, j] if data[1, j] > -np.inf else -np.inf) - shifts[j]
        uppers[j] = upper = (weight * data[2, j] if data[2, j] < np.inf else np.inf) - shifts[j]
        if lp.basic[j]:
            moves[j] = 0.0
            z[j] = z[j] if abs(z[j]) < _STAND_IN else 0.0  # the residual keeps its digits
        elif lower == upper:
            z[j], moves[j] = lower, 0.0
        elif prices[j] > noise:
            z[j], moves[j] = lower if lower > -np.inf else -far, 1.0
        elif prices[j] < -noise:
            z[j], moves[j] = upper if upper < np.inf else far, -1.0
        elif (upper < np.inf) & ((moves[j] == -1) | (lower == -np.inf)):
            z[j], moves[j] = upper, -1.0
        elif lower > -np.inf:
            z[j], moves[j] = lower, 1.0
        else:
            z[j], moves[j] = 0.0, 2.0


@kernel(inner=True)
def _add_cut(lp: Any, table: Any, first: int, last: int, weight: float, room: float) -> bool:
    """Give a slot to the cut that is violated most, by more than `room`, if there is one."""
    z, point, counts, size = lp.state[0], lp.scratch[2, : len(table)], lp.counts, 0.0
    for k in range(len(lp.cut_variables)):
        point[k] = z[lp.cut_variables[k]]
        size += abs(point[k])
    point[-1], room = weight, room + 1e-14 * (size - abs(point[-2]))
    point[-2] += 1e-12 * size
    which, _ = _highest(table, first, last, point, room, 0.0, lp.scores)
    if which < 0:
        return False
    own = lp.height
    height, at, slack = own + counts[0], -1, -np.inf
    for i in range(height):
        j = np.intp(lp.head[i])
        if (j >= lp.width + own) & (lp.state[4, j] - z[j] > slack):
            at, slack = i, lp.state[4, j] - z[j]
    if (counts[0] < len(lp.slots)) & ((at < 0) | (counts[0] < _FIRST_SLOTS)):
        _grow(lp, height)
        at, height, counts[0] = height, height + 1, counts[0] + 1
    if at < 0:
        return False
    row = np.intp(lp.head[at]) - lp.width
    numbers, new = lp.slots[row - own], lp.scratch[0, :height]
    for k in range(len(numbers)):
        numbers[k] = table[k, which]
    _fill(lp, row - own, weight)
    # As the slot's slack is basic, only its own row of the inverse changes.
    z[lp.head[at]], lp.numbers[0, at] = 0.0, 0.0
    for k in range(height):
        new[k] = -1.0 if k == row else 0.0
    for k in range(len(lp.cut_variables)):
        z[lp.head[at]] += numbers[k] * z[lp.cut_variables[k]]
    for i in range(height):
        term = lp.terms[lp.head[i]]
        for k in range(height if term >= 0 else 0):
            new[k] += numbers[term] * lp.inverse[k, i]
    for k in range(height):
        lp.inverse[k, at] = new[k]
        lp.numbers[0, at] += new[k] * new[k]
    return True


@kernel(inner=True)
def _add_point(lp: Any, table: Any, first: int, last: int, blocked: int, noise: float) -> bool:
    """Give a slot to the point with the least reduced cost, if that is negative. If a row is
    `blocked`, take the point that helps it most."""
    z, prices, point, counts = lp.state[0], lp.state[1], lp.scratch[2, : len(table)], lp.counts
    own, least = len(lp.head) - (len(table) - 1), PIVOT
    if blocked >= 0:
        sign = 1.0 if z[lp.head[blocked]] > lp.state[4, lp.head[blocked]] else -1.0
        for k in range(len(table) - 1):
            point[k] = sign * lp.inverse[own + k, blocked]
        point[-1] = 0.0
    else:
        for k in range(len(table) - 1):
            point[k] = prices[lp.width + own + k]
        point[-1], least = -1.0, 2 * noise + 1e-9 * abs(point[-2])
    which, _ = _highest(table, first, last, point, least, 0.0, lp.scores)
    for _ in range(len(lp.slots) if which >= 0 else 0):
        slot = counts[1] = (counts[1] + 1) % len(lp.slots)
        j = lp.width - len(lp.slots) + slot
        if ~lp.basic[j] & (z[j] == 0):
            prices[j] = table[-1, which]
            for k in range(len(table)):
                lp.slots[slot, k] = table[k, which]
            for k in range(len(table) - 1):
                prices[j] -= prices[lp.width + own + k] * table[k, which]
            _fill(lp, slot, 1.0)
            # At its upper bound of 1, a point that pays leaves the basis dual feasible.
            z[j], lp.state[2, j] = (1.0, -1.0) if prices[j] < 0 else (0.0, 1.0)
            for k in range(len(table) - 1):
                lp.state[5, own + k] += z[j] * table[k, which]
            return True
    return False


@kernel(inner=True)
def _solve(lp: Any, future: Any, node: int, weight: float, noise: float, room: float) -> int:
    """Pivot, and fill slots, until neither is left to do. Return how that ended.

    A program that is infeasible by no more than `room` counts as feasible, since its state may
    satisfy a feasibility cut only within a tolerance.
    """
    table, first, last = future.table, future.starts[node], future.starts[node + 1]
    state, counts, tolerance = lp.state, lp.counts, 2 * FEASIBLE
    for _ in range(100 + 20 * len(lp.slots)):
        height = lp.height + counts[0]
        end, pivots = optimise(
            lp.start,
            lp.index,
            lp.value,
            state,
            noise,
            lp.inverse,
            lp.head[:height],
            lp.basic,
            lp.numbers,
            lp.lists,
        )
        counts[2] += pivots
        if end == STUCK:
            break
        for i in range(height):
            state[5, i] = 0.0
        counts[3] += 1
        if lp.is_inner and _add_point(lp, table, first, last, end, noise):
            continue
        if end == SOLVED:
            if lp.is_inner or not _add_cut(lp, table, first, last, weight, tolerance):
                return SOLVED
        elif lp.numbers[2, end] <= room:
            j, over = lp.head[end], lp.numbers[2, end]
            side, outward = (4, 1.0) if state[0, j] > state[4, j] else (3, -1.0)
            state[side, j], tolerance = state[side, j] + outward * over, tolerance + over
        else:
            return end
    return STUCK


@kernel(inner=True)
def _dual_bound(lp: Any, height: int, blocked: int, weight: float, noise: float) -> float:
    """Return what the duals prove where the incoming state is zero. If a row is `blocked`, its row
    of the inverse takes their place, and the costs do not count."""
    z, shifts, duals, prices = (
        lp.state[0],
        lp.scratch[1],
        lp.scratch[0, :height],
        lp.scratch[3, : len(lp.basic)],
    )
    largest, bound = 0.0, 0.0
    for i in range(height):
        if blocked < 0:
            duals[i] = 0.0 if lp.basic[lp.width + i] else lp.state[1, lp.width + i]
        else:
            is_above = z[lp.head[blocked]] > lp.state[4, lp.head[blocked]]
            duals[i] = lp.inverse[i, blocked] if is_above else -lp.inverse[i, blocked]
        largest = abs(duals[i]) if abs(duals[i]) > largest else largest
    for i in range(height):
        duals[i] = duals[i] if abs(duals[i]) > 1e-14 * largest else 0.0
    _price(lp, duals, 1.0 if blocked < 0 else 0.0, prices)
    noise = (noise if blocked < 0 else 0.0) + 1e-12 * largest
    for j in range(lp.width + height):
        if abs(prices[j]) > noise:
            bound += prices[j] * lp.data[1 if prices[j] > 0 else 2, j]
        else:
            bound += weight * prices[j] * (z[j] + shifts[j])
    return bound


@kernel(inner=True)
def _answer(lp: Any, arrays: Any, k: int, x: Any, end: int, settings: Any, line: Any) -> int:
    """Check the end of a solve, and write it as a line of `Solutions`. Return its status."""
    weight, noise, room, far = settings[0], settings[1], settings[2], settings[3]
    z, data, own, state = lp.state[0], lp.data, lp.height, lp.state
    height = own + lp.counts[0]
    if lp.is_inner & (end >= 0):  # which only weakens the bound
        return INFEASIBLE
    cut, sizes, duals = line[3 : 4 + len(x)], lp.scratch[2], lp.scratch[0]
    cut[-1] = constant = _dual_bound(lp, height, end, weight, noise)
    for i in range(len(x)):
        cut[i] = sizes[i] = 0.0
    for p in range(len(arrays.link_rows)):
        term = duals[arrays.link_rows[p]] * arrays.links[arrays.picks[k, LINKS], p]
        cut[arrays.link_states[p]] -= term
        sizes[arrays.link_states[p]] += abs(term)
    bound, terms, steepest = weight * constant, abs(weight * constant), 1.0
    for i in range(len(x)):
        cut[i] = cut[i] if abs(cut[i]) > 1e-12 * sizes[i] else 0.0
        bound, terms = bound + cut[i] * x[i], terms + abs(cut[i] * x[i])
        steepest = abs(cut[i]) if abs(cut[i]) > steepest else steepest
    if end >= 0:
        status = INFEASIBLE
        for i in range(own, height):
            status = CUT_OFF if duals[i] != 0 else status
        return (
            status
            if (bound > room * steepest / 2 + 1e-13 * terms) & (constant > -np.inf)
            else UNSURE
        )
    holds, cost, later, unearned = _residuals(lp, height), 0.0, 0.0, 0.0
    for j in range(lp.width + height):
        holds &= (z[j] >= state[3, j] - room) & (z[j] <= state[4, j] + room) & (abs(z[j]) != far)
    for j in range(arrays.costs.shape[1]):
        cost, terms = cost + data[0, j] * z[j], terms + abs(data[0, j] * z[j])
        # A large penalty on a value just beyond its bound must not count as a saving.
        beyond = data[0, j] * (data[1 if data[0, j] > 0 else 2, j] - z[j])
        unearned += weight * beyond if beyond > 0 else 0.0
    for j in range(arrays.costs.shape[1], lp.width):
        later += data[0, j] * z[j]
    if not lp.is_inner:
        holds &= (cost + later - bound <= 1e-10 * terms + noise) & (constant > -np.inf)
    for i in range(len(cut)):
        cut[i] += arrays.direct[k, i]
        cost += arrays.direct[k, i] * (x[i] if i < len(x) else weight)
    line[1], line[2] = cost + unearned, cost + unearned + later
    for i in range(len(arrays.after)):
        j = arrays.after[i]
        inside = z[j] if z[j] > state[3, j] else state[3, j]
        line[4 + len(x) + i] = inside if inside < state[4, j] else state[4, j]
    return OPTIMAL if holds else UNSURE


@kernel(inner=True)
def _copy(source: Any, target: Any) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@kernel(plain=True)
def solve_programs(
    lp: Any,
    starts: Any,
    arrays: Any,
    future: Any,
    outcomes: Any,
    states: Any,
    settings: Any,  # the weight, the noise of reduced costs, the room, and a place for `far`
    lines: Any,
) -> None:
    """Each program starts from the one before it, or from where its own start was left."""
    weight, noise, room = settings[0], settings[1], settings[2]
    data, shifts, start = lp.data, lp.scratch[1], -1
    for b in range(len(outcomes)):
        k, x = outcomes[b], states[b]
        picks, is_new = arrays.picks[k], arrays.picks[k, START] != start
        if is_new:
            start = picks[START]
            lp.counts[0] = starts.used[start]
            _copy(starts.moves[start], lp.state[2])
            for p in range(len(lp.places)):
                entry = arrays.matrices[picks[MATRIX], p]
                lp.value[lp.places[p, 0]] = lp.value[lp.places[p, 1]] = entry
            _copy(arrays.costs[picks[COST]], data[0])
            for slot in range(len(lp.slots)):
                _copy(starts.slots[start, slot], lp.slots[slot])
                _fill(lp, slot, weight)
        for side in range(2):
            target = data[1 + side]
            _copy(arrays.bounds[picks[BOUNDS], side], target)
            for i in range(arrays.sides.shape[2]):
                target[lp.width + i], shifts[lp.width + i] = arrays.sides[k, side, i], 0.0
        for p in range(len(arrays.link_rows)):
            link = arrays.links[picks[LINKS], p]
            shifts[lp.width + arrays.link_rows[p]] += link * x[arrays.link_states[p]]
        wanted, status = starts.bases[start], UNSURE
        # After a failed check: the same basis inverted anew, and at last the basis of slacks.
        for attempt in range(3):
            height = lp.height + lp.counts[0]
            for j in range(len(wanted) if attempt else 0):
                wanted[j] = lp.basic[j] if attempt == 1 else j >= lp.width
            if is_new | (attempt > 0):
                lp.counts[2] += _invert(lp, wanted, height)
            settings[3] = _STAND_IN * (1024.0 if attempt == 1 else 1.0)
            _rest(lp, weight, noise, settings[3])
            _residuals(lp, height)
            end = _solve(lp, future, picks[NODE], weight, noise, room)
            if end != STUCK:
                status = _answer(lp, arrays, k, x, end, settings, lines[b])
            if status != UNSURE:
                break
        lines[b, 0] = status
        if b + 1 == len(outcomes) or arrays.picks[outcomes[b + 1], START] != start:
            starts.used[start] = lp.counts[0]
            _copy(lp.state[2], starts.moves[start])
            for j in range(len(wanted)):
                wanted[j] = lp.basic[j]
            for slot in range(len(lp.slots)):
                _copy(lp.slots[slot], starts.slots[start, slot])
