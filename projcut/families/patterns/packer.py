"""Finds valuable cutting patterns: by a table, or by branch and bound where a roll is too long."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Sparse, Vector, starts_of
from projcut.core.powers import common_step
from projcut.families.knapsack.table import Table
from projcut.families.packing import MARGIN, NO_PACKS, Packer, Packs, Request
from projcut.families.patterns.order import Order
from projcut.families.patterns.starts import Pattern, Supply
from projcut.runtime.current_clock import checking_clock

_LARGEST_TABLE = 150_000_000  # cells of one byte
_LONGEST_TABLE = 3_000_000
_NODES = 1_000_000  # between looks at the clock


def pattern_packer(order: Order) -> Packer:
    length = int(order.stock.max())
    layers = np.ceil(np.log2(order.copies + 1.0)).sum()
    fits = length <= _LONGEST_TABLE and layers * length <= _LARGEST_TABLE
    return TablePacker(order) if fits else SearchPacker(order)


class _PatternPacker(Packer):
    def __init__(self, order: Order) -> None:
        self.order = order
        paid = order.costs[order.costs > 0]
        self.cost_step = (common_step(paid) or 0.0) if len(paid) else 1.0
        self._by_length = np.argsort(order.lengths, kind="stable")

    def starts(self) -> Packs:
        """Return a first-fit packing of the most copies, which are often the demands, and for
        each item the pattern that fills up with the longest shorter ones."""
        order, sequence = self.order, self._by_length[::-1]
        lengths, patterns, stocks = order.lengths[sequence], list[Pattern](), list[int]()
        supply = Supply(lengths, order.copies[sequence])
        for s, room in enumerate(order.stock.tolist()):
            packed = Supply(lengths, order.limits[sequence]).first_fit(room)
            greedy = (supply.filled(room, first) for first in range(len(lengths)))
            patterns += filter(None, checking_clock(chain(packed, greedy)))
            stocks += [s] * (len(patterns) - len(stocks))
        contents = Sparse(
            starts_of([len(pattern) for pattern in patterns]),
            sequence[[k for pattern in patterns for k in pattern]],
            np.array([n for pattern in patterns for n in pattern.values()], dtype=np.float64),
        )
        return Packs(contents.merged(len(lengths)), order.costs[stocks], order.labels[stocks])

    def safe_values(self) -> Vector:
        order = self.order
        return order.lengths * float(np.min(order.costs / np.maximum(order.stock, 1e-9)))

    def best(self, request: Request) -> Packs:
        return self._narrowed(request, lambda packer, rest: packer._search(rest, True)) or NO_PACKS

    def enumerate_columns(self, request: Request, most: int, maximal: bool) -> Packs | None:
        return self._narrowed(request, lambda packer, rest: packer._list(rest, most, maximal))

    @abstractmethod
    def _search(self, request: Request, exact: bool) -> Packs: ...

    def _narrowed(
        self, request: Request, ask: Callable[[_PatternPacker, Request], Packs | None]
    ) -> Packs | None:
        """Cut the copies that are required from each allowed stock, and ask about the rest."""
        order = self.order
        allowed = (order.costs >= request.costs[0]) & (order.costs <= request.costs[1])
        if request.least is None and allowed.all():
            return ask(self, request)
        least = (0 * order.copies if request.least is None else request.least).astype(np.int64)
        allowed &= order.stock >= order.lengths @ least
        if not allowed.any() or np.any(least > order.copies):
            return NO_PACKS
        packer, gain = copy(self), float(request.values @ least)
        packer.order = replace(
            order,
            copies=order.copies - least,
            stock=order.stock[allowed] - order.lengths @ least,
            costs=order.costs[allowed],
            labels=order.labels[allowed],
        )
        caps = None if request.caps is None else request.caps - least
        if (packs := ask(packer, replace(request, goal=request.goal - gain, caps=caps))) is None:
            return None
        contents = Sparse.of_dense(packs.contents.to_matrix(len(least)).toarray() + least)
        return replace(packs, contents=contents, ceiling=packs.ceiling + gain)

    def _list(self, request: Request, most: int, maximal: bool) -> Packs | None:
        order, found = self.order, []
        copies = self._copies(replace(request, values=0 * request.values))
        if not Table.fits(copies, order.stock.max()):
            return None
        for stock, cost in zip(order.stock, order.costs, strict=True):
            table = Table(-request.values, order.lengths, copies, np.zeros(stock + 1))
            patterns = table.below(-request.goal - request.rate * cost, most * (1 + 9 * maximal))
            if patterns is None:
                return None
            if maximal:
                fits = order.lengths <= (stock - patterns @ order.lengths)[:, None]
                patterns = patterns[~(fits & (patterns < copies)).any(axis=1)]
            found.append(patterns)
            if (most := most - len(patterns)) < 0:
                return None
        stocks = np.arange(len(found)).repeat([len(patterns) for patterns in found])
        return Packs(
            Sparse.of_dense(np.concatenate(found)), order.costs[stocks], order.labels[stocks]
        )

    def _copies(self, request: Request) -> Indices:
        """Return the limits on copies, which are zero for items that only do harm."""
        copies = np.where(request.values >= 0, self.order.copies, 0)
        return copies if request.caps is None else np.minimum(copies, request.caps).astype(np.int64)

    def _greedy(self, sequence: Indices, copies: Indices) -> NDArray[np.int64]:
        from projcut.families.patterns.kernels import greedy_patterns

        return greedy_patterns(self.order.lengths, copies, self.order.stock, sequence)

    def _packs(self, patterns: NDArray[np.int64], keep: Indices) -> Packs:
        """Return some of `patterns`, whose axes are stock, pattern and item."""
        _, count, items = patterns.shape
        table = patterns.reshape(len(patterns) * count, items)
        stock = keep // max(count, 1)
        return Packs(
            Sparse.of_dense(table[keep]), self.order.costs[stock], self.order.labels[stock]
        )

    def _select(self, patterns: NDArray[np.int64], request: Request) -> tuple[Packs, float]:
        """Return each stock's best pattern and the best others, with the highest gain."""
        gains = np.einsum("spi,i->sp", patterns, request.values)
        gains -= request.rate * self.order.costs[:, None]
        leaders = gains.argmax(axis=1) + gains.shape[1] * np.arange(len(gains))
        ranked = np.argsort(-gains.ravel(), kind="stable")[: max(len(request.values), 1)]
        keep = np.union1d(leaders, ranked[gains.ravel()[ranked] > request.goal])
        return self._packs(patterns, keep), float(gains.max())


class TablePacker(_PatternPacker):
    def _search(self, request: Request, exact: bool) -> Packs:
        from projcut.families.patterns.kernels import table_patterns

        order = self.order
        patterns = table_patterns(
            request.values, order.lengths, self._copies(request), order.stock, self._by_length
        )
        packs, ceiling = self._select(patterns, request)
        return replace(packs, ceiling=ceiling)


class SearchPacker(_PatternPacker):
    def good(self, request: Request) -> Packs | None:
        return self._narrowed(request, lambda packer, rest: packer._search(rest, False))

    def _search(self, request: Request, exact: bool) -> Packs:
        from projcut.families.patterns.kernels import search_pattern

        order, copies = self.order, self._copies(request)
        sequence = np.argsort(-request.values / order.lengths, kind="stable")
        greedy = self._greedy(sequence, copies)
        sequence = sequence[(request.values[sequence] > 0) & (copies[sequence] > 0)]
        items = request.values[sequence], order.lengths[sequence], copies[sequence]
        found = np.zeros((len(order.stock), 1, len(copies)), dtype=np.int64)
        ceiling, margin = -np.inf, MARGIN * request.unit
        for s, (capacity, cost) in enumerate(zip(order.stock, order.costs, strict=True)):
            record = np.array([max(request.goal + request.rate * cost, 0.0)])
            taken, best = np.zeros((2, len(sequence)), dtype=np.int64)
            position = np.zeros(1, dtype=np.int64)
            while not search_pattern(
                *items, capacity, margin, taken, position, best, record, _NODES
            ):
                request.clock.check()
                if not exact:
                    break
            found[s, 0, sequence] = best
            ceiling = max(ceiling, record[0] + margin - request.rate * cost)
        packs, _ = self._select(np.concatenate([found, greedy], axis=1), request)
        return replace(packs, ceiling=ceiling if exact else np.inf)
