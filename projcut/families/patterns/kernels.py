"""Bounded knapsack problems. Results have the axes stock, pattern and item."""

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Vector
from projcut.runtime.compiled import kernel


@kernel
def table_patterns(
    values: Vector, lengths: Indices, copies: Indices, stock: Indices, by_length: Indices
) -> NDArray[np.int64]:
    """Return for each stock the best pattern, and for each item a good one in which it is longest.

    best[c] is the most value that fits a length c. It is built in layers, each of which offers
    a bundle of one item's copies. As layers run from short items to long ones, the layers below
    an item complete a pattern for it, so these patterns differ widely.
    """
    item, bundle, takes = _table(values, lengths, copies, stock.max() + 1, by_length)
    patterns = np.zeros((len(stock), len(item) + 1, len(values)), dtype=np.int64)
    for s in range(len(stock)):
        for top in range(len(item) + 1):
            pattern, room, k = patterns[s, top], stock[s], min(top, len(item) - 1)
            if top < len(item):
                if lengths[item[top]] * abs(bundle[top]) > room:
                    continue
                pattern[item[top]] = abs(bundle[top])
                room -= lengths[item[top]] * abs(bundle[top])
                k -= bundle[top] > 0
            room = _trace(pattern, room, k, lengths, item, bundle, takes)
            _fill(pattern, room, lengths, copies, by_length[::-1])
    return patterns


@kernel
def best_pattern(values: Vector, lengths: Indices, copies: Indices, capacity: int) -> Indices:
    """Return only the best pattern for one stock, without filling it up."""
    item, bundle, takes = _table(values, lengths, copies, capacity + 1, np.arange(len(values)))
    pattern = np.zeros(len(values), dtype=np.int64)
    _trace(pattern, capacity, len(item) - 1, lengths, item, bundle, takes)
    return pattern


@kernel
def _table(
    values: Vector, lengths: Indices, copies: Indices, width: int, by_length: Indices
) -> tuple[Indices, Indices, Mask]:
    """Return the layers, and whether each is taken at each length."""
    item, bundle = _layers(values, lengths, copies, width - 1, by_length)
    takes = np.empty((len(item), width), dtype=np.bool_)
    best, spare = np.zeros(width), np.empty(width)
    for k in range(len(item)):
        size, worth = lengths[item[k]] * abs(bundle[k]), values[item[k]] * abs(bundle[k])
        takes[k, :size] = False
        spare[:size] = best[:size]
        # An item without a limit builds on its own layer, a stretch of its length at a time.
        stride, source = (size, spare) if bundle[k] < 0 else (width, best)
        for first in range(size, width, stride):
            last = min(first + stride, width)
            _offer(
                best[first:last],
                source[first - size : last - size],
                worth,
                spare[first:last],
                takes[k, first:last],
            )
        best, spare = spare, best
    return item, bundle, takes


@kernel
def _trace(
    pattern: Indices,
    room: int,
    k: int,
    lengths: Indices,
    item: Indices,
    bundle: Indices,
    takes: Mask,
) -> int:
    """Add the best use of `room` by the layers up to k, and return the room that is left."""
    while k >= 0:
        taken = takes[k, room]
        if taken:
            pattern[item[k]] += abs(bundle[k])
            room -= lengths[item[k]] * abs(bundle[k])
        k -= not (taken and bundle[k] < 0)
    return room


@kernel
def _layers(
    values: Vector, lengths: Indices, copies: Indices, longest: int, by_length: Indices
) -> tuple[Indices, Indices]:
    """Split limited items into bundles of 1, 2, 4, ... copies. A bundle of -1 has no limit."""
    item, bundle = np.empty(64 * len(values), np.int64), np.empty(64 * len(values), np.int64)
    count = 0
    for i in by_length:
        left, size = copies[i] * (values[i] > 0), 1
        if left > 1 and left >= longest // lengths[i]:
            item[count], bundle[count], left = i, -1, 0
            count += 1
        while left > 0:
            item[count], bundle[count] = i, min(size, left)
            left, size, count = left - size, 2 * size, count + 1
    return item[:count], bundle[:count]


@kernel
def _offer(
    without: Vector, before: Vector, worth: float, best: Vector, takes: NDArray[np.bool_]
) -> None:
    """A function of its own over plain slices, so that the compiler vectorises it."""
    for c in range(len(best)):
        offered = before[c] + worth
        takes[c] = offered > without[c]
        best[c] = offered if offered > without[c] else without[c]


@kernel
def _fill(
    pattern: Indices, room: int, lengths: Indices, copies: Indices, sequence: Indices
) -> None:
    for i in sequence:
        if lengths[i] <= room:
            more = min(copies[i] - pattern[i], room // lengths[i])
            pattern[i] += more
            room -= more * lengths[i]


@kernel
def greedy_patterns(
    lengths: Indices, copies: Indices, stock: Indices, sequence: Indices
) -> NDArray[np.int64]:
    """Start a pattern at each item of `sequence`, and fill it with those that follow."""
    patterns = np.zeros((len(stock), len(sequence), len(lengths)), dtype=np.int64)
    for s in range(len(stock)):
        for first in range(len(sequence)):
            _fill(patterns[s, first], stock[s], lengths, copies, sequence[first:])
    return patterns


@kernel
def first_fit_patterns(
    lengths: Indices, demands: Indices, stock: Indices, sequence: Indices
) -> NDArray[np.int64]:
    """For each stock alone: fill a pattern from `sequence`, cut it as often as possible, repeat."""
    patterns = np.zeros((len(stock), 2 * len(lengths), len(lengths)), dtype=np.int64)
    for s in range(len(stock)):
        left = demands.copy()
        for pattern in patterns[s]:
            _fill(pattern, stock[s], lengths, left, sequence)
            used = np.flatnonzero(pattern)
            if not len(used):
                break
            left -= (left[used] // pattern[used]).min() * pattern
    return patterns


@kernel
def search_pattern(
    values: Vector,
    lengths: Indices,
    copies: Indices,
    capacity: int,
    margin: float,
    taken: Indices,
    position: Indices,
    best: Indices,
    record: Vector,
    nodes: int,
) -> bool:
    """Go on with a depth-first search for a pattern worth more than `record`; True once done.

    Items come by falling value for their length. `taken` and `position` hold the path, so that
    a search can pause after `nodes` steps.
    """
    count = len(values)
    shortest = np.full(count + 1, capacity + 1)  # among the items from here on
    for k in range(count - 1, -1, -1):
        shortest[k] = min(shortest[k + 1], lengths[k])
    path = np.empty(count, np.int64)
    k, depth, room, worth = position[0], 0, capacity, 0.0
    for j in np.flatnonzero(taken):
        path[depth], depth = j, depth + 1
        room, worth = room - taken[j] * lengths[j], worth + taken[j] * values[j]
    for _ in range(nodes):
        if shortest[k] <= room and worth + room * values[k] / lengths[k] > record[0] + margin:
            if lengths[k] <= room:
                taken[k] = min(copies[k], room // lengths[k])
                room, worth = room - taken[k] * lengths[k], worth + taken[k] * values[k]
                path[depth], depth = k, depth + 1
                if worth > record[0]:
                    record[0], best[:] = worth, taken
            k += 1
        elif depth:
            k = path[depth - 1]
            taken[k] -= 1
            room, worth = room + lengths[k], worth - values[k]
            depth -= taken[k] == 0
            k += 1
        else:
            return True
    position[0] = k
    return False
