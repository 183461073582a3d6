"""The loops of a table: ``table[k, w]`` is the least price from bundle k on, with w used."""

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.runtime.compiled import kernel


@kernel(plain=True)
def fill(table: Vector, sizes: Indices, prices: Vector) -> None:
    width = table.shape[1]
    for k in range(len(sizes) - 1, -1, -1):
        row, after, size, price = table[k], table[k + 1], sizes[k], prices[k]
        fitting = max(width - size, 0)
        for w in range(fitting):
            taken = after[w + size] + price
            row[w] = taken if taken < after[w] else after[w]
        for w in range(fitting, width):
            row[w] = after[w]


@kernel(plain=True)
def trace(table: Vector, sizes: Indices, taken: Vector) -> None:
    used = 0
    for k in range(len(sizes)):
        if table[k, used] < table[k + 1, used]:
            taken[k] = 1.0
            used += sizes[k]


@kernel(plain=True)
def both_ways(table: Vector, sizes: Indices, prices: Vector, before: Vector, least: Vector) -> None:
    """Find the least price without and with each bundle. `before` starts as 0, inf, inf, ..."""
    width = table.shape[1]
    for k in range(len(sizes)):
        after, size, price = table[k + 1], sizes[k], prices[k]
        left, taken = np.inf, np.inf
        for w in range(width - 1, -1, -1):
            if before[w] + after[w] < left:
                left = before[w] + after[w]
            if w >= size:
                reached = before[w - size] + price
                if reached + after[w] < taken:
                    taken = reached + after[w]
                if reached < before[w]:
                    before[w] = reached
        least[0, k], least[1, k] = left, taken


@kernel(plain=True)
def list_below(
    table: Vector,
    rows: Indices,
    sizes: Indices,
    prices: Vector,
    limits: Indices,
    threshold: float,
    copies: Indices,
    spent: Vector,
    found: Indices,
) -> int:
    """Write all choices of copies up to a price into `found`; return how many, or -1 if too many.

    `rows[i]` is the row of the table at which item i begins. `copies` starts as all -1.
    """
    count, i, used, items = 0, 0, 0, len(sizes)
    while i >= 0:
        if i == items:
            if count == len(found):
                return -1
            for k in range(items):
                found[count, k] = copies[k]
            count, i = count + 1, i - 1
            continue
        used += sizes[i] if copies[i] >= 0 else 0
        copies[i] += 1
        if copies[i] > limits[i] or used >= table.shape[1]:
            used -= copies[i] * sizes[i]
            copies[i], i = -1, i - 1
        elif spent[i] + copies[i] * prices[i] + table[rows[i + 1], used] <= threshold:
            spent[i + 1] = spent[i] + copies[i] * prices[i]
            i += 1
    return count


@kernel(plain=True)
def best_point(
    prices: Vector,
    sizes: Indices,
    lower: Vector,
    upper: Vector,
    capacity: int,
    point: Vector,
    least: Vector,
    takes: Mask,
    layers: Indices,
) -> bool:
    """Minimise over integer points with ``sizes @ point <= capacity``; return whether there is one.

    It starts from the lightest point, and offers bundles of the moves that lower the price.
    """
    for j in range(len(sizes)):
        if lower[j] > upper[j]:
            return False
        point[j] = lower[j] if sizes[j] > 0 or (sizes[j] == 0 and prices[j] >= 0) else upper[j]
        capacity -= sizes[j] * int(point[j])
    if capacity < 0:
        return False
    count, total = 0, 0
    for j in range(len(sizes)):
        if prices[j] * sizes[j] < 0:
            sign = 1 if sizes[j] > 0 else -1
            left, fitting, bundle = int(upper[j] - lower[j]), capacity // (sign * sizes[j]), 1
            left = left if left < fitting else fitting
            total += left * sign * sizes[j]
            while left > 0:
                bundle = bundle if bundle < left else left
                layers[count, 0], layers[count, 1] = j, sign * bundle
                count, left, bundle = count + 1, left - bundle, 2 * bundle
    room = capacity if capacity < total else total
    before, after = least[0], least[1]
    for w in range(room + 1):
        before[w] = 0.0
    for k in range(count):
        size, price = layers[k, 1] * sizes[layers[k, 0]], layers[k, 1] * prices[layers[k, 0]]
        for w in range(size):
            after[w], takes[k, w] = before[w], False
        kept, found, taken = before[size:], after[size:], takes[k, size:]
        for w in range(room + 1 - size):
            other = before[w] + price
            taken[w] = other < kept[w]
            found[w] = other if other < kept[w] else kept[w]
        before, after = after, before
    for k in range(count - 1, -1, -1):
        if takes[k, room]:
            point[layers[k, 0]] += layers[k, 1]
            room -= layers[k, 1] * sizes[layers[k, 0]]
    return True
