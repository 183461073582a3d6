"""Bounded knapsack problems. Results have the axes stock, pattern and item."""

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Vector
from projcut.runtime.compiled import kernel


def table_patterns(
    values: Vector, lengths: Indices, copies: Indices, stock: Indices, by_length: Indices
) -> NDArray[np.int64]:
    """Return for each stock the best pattern, and for each item a good one in which it is longest.

    best[c] is the most value that fits a length c. It is built in layers, each of which offers
    a bundle of one item's copies. As layers run from short items to long ones, the layers below
    an item complete a pattern for it, so these patterns differ widely.
    """
    item, bundle, takes = _table(values, lengths, copies, int(stock.max()), by_length)
    patterns = np.zeros((len(stock), len(item) + 1, len(values)), dtype=np.int64)
    _trace_all(patterns, stock, lengths, copies, by_length[::-1].copy(), item, bundle, takes)
    return patterns


def greedy_patterns(
    lengths: Indices, copies: Indices, stock: Indices, sequence: Indices
) -> NDArray[np.int64]:
    """Start a pattern at each item of `sequence`, and fill it with those that follow."""
    patterns = np.zeros((len(stock), len(sequence), len(lengths)), dtype=np.int64)
    _fill_from_each(patterns, lengths, copies, stock, sequence)
    return patterns


def _table(
    values: Vector, lengths: Indices, copies: Indices, longest: int, by_length: Indices
) -> tuple[Indices, Indices, Mask]:
    """Return the layers, and whether each is taken at each length."""
    item, bundle = np.empty(64 * len(values), np.int64), np.empty(64 * len(values), np.int64)
    count = _layers(values, lengths, copies, longest, by_length, item, bundle)
    takes = np.empty((count, longest + 1), dtype=np.bool_)
    _tabulate(values, lengths, item, bundle, takes, np.zeros(longest + 1), np.empty(longest + 1))
    return item[:count], bundle[:count], takes


@kernel(plain=True)
def _layers(
    values: Vector,
    lengths: Indices,
    copies: Indices,
    longest: int,
    by_length: Indices,
    item: Indices,
    bundle: Indices,
) -> int:
    """Split limited items into bundles of 1, 2, 4, ... copies. A bundle of -1 has no limit."""
    count = 0
    for i in by_length:
        left, size = copies[i] * (values[i] > 0), 1
        if left > 1 and left >= longest // lengths[i]:
            item[count], bundle[count], left = i, -1, 0
            count += 1
        while left > 0:
            item[count], bundle[count] = i, size if size < left else left
            left, size, count = left - size, 2 * size, count + 1
    return count


@kernel(plain=True)
def _tabulate(
    values: Vector,
    lengths: Indices,
    item: Indices,
    bundle: Indices,
    takes: Mask,
    best: Vector,
    spare: Vector,
) -> None:
    width = len(best)
    for k in range(len(takes)):
        size, value = lengths[item[k]] * abs(bundle[k]), values[item[k]] * abs(bundle[k])
        taken, short = takes[k], size if size < width else width
        for c in range(short):  # as one loop with the next, the table takes twice as long
            taken[c] = False
        for c in range(short):
            spare[c] = best[c]
        # An item without a limit builds on its own layer, a stretch of its length at a time.
        stride, source = (size, spare) if bundle[k] < 0 else (width, best)
        for first in range(size, width, stride):
            last = first + stride if first + stride < width else width
            before = source[first - size : last - size]
            _offer(best[first:last], before, value, spare[first:last], taken[first:last])
        best, spare = spare, best


@kernel(inner=True)
def _offer(without: Vector, before: Vector, value: float, best: Vector, takes: Mask) -> None:
    """A function of its own over plain slices, so that the compiler vectorises it."""
    for c in range(len(best)):
        offered = before[c] + value
        takes[c] = offered > without[c]
        best[c] = offered if offered > without[c] else without[c]


@kernel(plain=True)
def _trace_all(
    patterns: NDArray[np.int64],
    stock: Indices,
    lengths: Indices,
    copies: Indices,
    sequence: Indices,
    item: Indices,
    bundle: Indices,
    takes: Mask,
) -> None:
    """Start a pattern with each layer, and a last one with none."""
    for s in range(len(stock)):
        for top in range(len(item) + 1):
            pattern, room, k = patterns[s, top], stock[s], top - 1
            if top < len(item):
                room -= lengths[item[top]] * abs(bundle[top])
                if room < 0:
                    continue
                pattern[item[top]] = abs(bundle[top])
                k += bundle[top] < 0
            room = _trace(pattern, room, k, lengths, item, bundle, takes)
            _fill(pattern, room, lengths, copies, sequence)


@kernel(plain=True)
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


@kernel(inner=True)
def _fill(
    pattern: Indices, room: int, lengths: Indices, copies: Indices, sequence: Indices
) -> None:
    for i in sequence:
        if lengths[i] <= room:
            left, fitting = copies[i] - pattern[i], room // lengths[i]
            more = left if left < fitting else fitting
            pattern[i] += more
            room -= more * lengths[i]


@kernel(plain=True)
def _fill_from_each(
    patterns: NDArray[np.int64],
    lengths: Indices,
    copies: Indices,
    stock: Indices,
    sequence: Indices,
) -> None:
    for s in range(len(stock)):
        for first in range(len(sequence)):
            _fill(patterns[s, first], stock[s], lengths, copies, sequence[first:])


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
    """Go on with a depth-first search for a pattern whose value beats `record`; True once done.

    Items come by falling value for their length. `taken` and `position` hold the path, so that
    a search can pause after `nodes` steps.
    """
    shortest, path = np.empty(len(values) + 1, np.int64), np.empty(len(values), np.int64)
    state = taken, position, best, record
    return _search(values, lengths, copies, capacity, margin, *state, nodes, shortest, path)


@kernel(plain=True)
def _search(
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
    shortest: Indices,
    path: Indices,
) -> bool:
    count = len(values)
    shortest[count] = capacity + 1  # among the items from here on
    for k in range(count - 1, -1, -1):
        shortest[k] = lengths[k] if lengths[k] < shortest[k + 1] else shortest[k + 1]
    k, depth, room, value = position[0], 0, capacity, 0.0
    for j in range(count):
        if taken[j]:
            path[depth], depth = j, depth + 1
            room, value = room - taken[j] * lengths[j], value + taken[j] * values[j]
    for _ in range(nodes):
        if shortest[k] <= room and value + room * values[k] / lengths[k] > record[0] + margin:
            if lengths[k] <= room:
                fitting = room // lengths[k]
                taken[k] = copies[k] if copies[k] < fitting else fitting
                room, value = room - taken[k] * lengths[k], value + taken[k] * values[k]
                path[depth], depth = k, depth + 1
                if value > record[0]:
                    record[0] = value
                    for j in range(count):
                        best[j] = taken[j]
            k += 1
        elif depth:
            k = path[depth - 1]
            taken[k] -= 1
            room, value = room + lengths[k], value - values[k]
            depth -= taken[k] == 0
            k += 1
        else:
            return True
    position[0] = k
    return False
