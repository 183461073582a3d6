"""A bounded knapsack whose end has a price, solved for every start."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, Vector, starts_of

_LARGEST = 25_000_000  # cells of 8 bytes: a limit on memory


def bundles(limits: Indices) -> tuple[Indices, Indices]:
    """Split each item's copies into bundles of 1, 2, 4, ...; return their items and sizes."""
    counts = np.frexp(limits)[1].astype(np.int64)
    item = np.arange(len(limits)).repeat(counts)
    power = 1 << (np.arange(len(item)) - starts_of(counts)[item])
    return item, np.minimum(power, limits[item] - power + 1)


class Table:
    """Minimises ``prices @ copies + ending[sizes @ copies]`` with integer copies up to `limits`."""

    def __init__(self, prices: Vector, sizes: Indices, limits: Indices, ending: Vector) -> None:
        from projcut.families.knapsack.kernels import fill

        self._items = sizes, prices, limits
        self._item, self._copies = bundles(limits)
        self._sizes: Indices = sizes[self._item] * self._copies
        self._prices: Vector = prices[self._item] * self._copies
        self._table = np.empty((len(self._item) + 1, len(ending)))
        self._table[-1] = ending
        fill(self._table, self._sizes, self._prices)
        self.least = float(self._table[0, 0])

    @staticmethod
    def fits(limits: Indices, capacity: float) -> bool:
        return bool((capacity + 1) * (np.frexp(limits)[1].sum() + 1) <= _LARGEST)

    def best(self) -> Vector:
        from projcut.families.knapsack.kernels import trace

        trace(self._table, self._sizes, taken := np.zeros(len(self._item)))
        return np.bincount(self._item, taken * self._copies, len(self._items[0])).astype(np.float64)

    def without_and_with(self) -> Vector:
        """Return the least price short of each item's limit, and above zero. These are exact for a
        limit of one, and bounds from below for others."""
        from projcut.families.knapsack.kernels import both_ways

        before, least = np.full(self._table.shape[1], np.inf), np.empty((2, len(self._item)))
        before[0] = 0.0
        both_ways(self._table, self._sizes, self._prices, before, least)
        result = np.full((2, len(self._items[0])), np.inf)
        for side in (0, 1):
            np.minimum.at(result[side], self._item, least[side])
        return result

    def below(self, threshold: float, most: int) -> Indices | None:
        """Return all choices up to a price, one a row; None if there are more than `most`."""
        from projcut.families.knapsack.kernels import list_below

        count = len(self._items[0])
        if self.least > threshold:
            return np.zeros((0, count), dtype=np.int64)
        rows = self._item.searchsorted(np.arange(count + 1))
        found = np.empty((max(most, 0), count), np.int64)
        state = np.full(count, -1), np.zeros(count + 1)
        number = list_below(self._table, rows, *self._items, threshold, *state, found)
        return None if number < 0 else found[:number]


class Plain:
    """Only the optimum over ``sizes @ x <= capacity``, which takes far less than a `Table`.

    `layers` and `room` are the most bundles, and the most capacity above the lightest point.
    """

    def __init__(self, sizes: Indices, capacity: int, layers: int, room: int) -> None:
        from projcut.families.knapsack.kernels import best_point

        self._search, self._sizes, self._capacity = best_point, sizes, capacity
        self._shapes = (2, room + 1), (layers, room + 1), (layers, 2)

    def best(self, prices: Vector, lower: Vector, upper: Vector) -> Vector | None:
        least, takes, layers = self._shapes
        scratch = np.empty(least), np.empty(takes, dtype=bool), np.empty(layers, dtype=np.int64)
        point = np.empty(len(prices))
        found = self._search(prices, self._sizes, lower, upper, self._capacity, point, *scratch)
        return point if found else None
