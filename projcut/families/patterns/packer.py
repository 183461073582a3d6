"""Finds valuable cutting patterns: by a table, or by branch and bound where a roll is too long."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Sparse, Vector, starts_of
from projcut.core.parameters import Parameters
from projcut.core.powers import common_step
from projcut.families.knapsack.table import Table
from projcut.families.packing import MARGIN, NO_PACKS, Packer, Packs, Request
from projcut.families.patterns.order import Order
from projcut.families.patterns.starts import Pattern, Supply
from projcut.runtime.current_clock import checking_clock


@dataclass(frozen=True)
class PatternParameters(Parameters):
    table_cells: int = 150_000_000  # of one byte; beyond that memory, branch and bound takes over
    table_length: int = 3_000_000  # likewise, as each layer passes over two rows of floats
    cell_work: float = 4e-4  # of the table; see `Account`
    entry_work: float = 0.025  # the same for tracing and selecting patterns, for each item of each
    nodes: int = 1_000_000  # between looks at the clock


PARAMETERS = PatternParameters()


def pattern_packer(order: Order) -> Packer:
    length = int(order.stock.max())
    layers = np.ceil(np.log2(order.copies + 1.0)).sum()
    fits = length <= PARAMETERS.table_length and layers * length <= PARAMETERS.table_cells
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

    def confirmed(self, contents: Sparse) -> tuple[Indices, Packs]:
        order = self.order
        copies = np.minimum(contents.value, order.copies[contents.index]).astype(np.int64)
        parts = (copies * order.lengths[contents.index]).astype(object)  # whose sum may be huge
        used = np.minimum(contents.reduce(np.add, parts), 2**62).astype(np.int64)
        costs = np.where(used[:, None] <= order.stock, order.costs, np.inf)
        kept = np.flatnonzero((costs.min(axis=1) < np.inf) & (used > 0))
        patterns, stocks = contents.with_values(1.0 * copies).take(kept), costs[kept].argmin(axis=1)
        patterns = patterns.keep(patterns.value > 0)
        return kept, Packs(patterns, order.costs[stocks], order.labels[stocks])

    def best(self, request: Request) -> Packs:
        return self._narrowed(request, lambda packer, rest: packer._search(rest, True)) or NO_PACKS

    def enumerate_columns(self, request: Request, most: int, maximal: bool) -> Packs | None:
        return self._narrowed(request, lambda packer, rest: packer._enumerate(rest, most, maximal))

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
        return replace(packs, contents=contents, upper_bound=packs.upper_bound + gain)

    def _enumerate(self, request: Request, most: int, maximal: bool) -> Packs | None:
        order, found = self.order, []
        copies = self._copies(replace(request, values=0 * request.values))
        if not Table.fits(copies, order.stock.max()):
            return None
        for stock, cost in zip(order.stock, order.costs, strict=True):
            table = Table(-request.values, order.lengths, copies, np.zeros(stock + 1))
            room = 10 * most if maximal else most  # as those that are not maximal are dropped
            patterns = table.below(-request.goal - request.rate * cost, room)
            if patterns is None:
                return None
            if maximal:
                fits = order.lengths <= (stock - patterns @ order.lengths)[:, None]
                patterns = patterns[~(fits & (patterns < copies)).any(axis=1)]
            found.append(patterns)
            if (most := most - len(patterns)) < 0:
                return None
        stocks = np.arange(len(found)).repeat([len(patterns) for patterns in found])
        return self._packs(np.concatenate(found), stocks)

    def _copies(self, request: Request) -> Indices:
        """Return the limits on copies, which are zero for items that only do harm."""
        copies = np.where(request.values >= 0, self.order.copies, 0)
        return copies if request.caps is None else np.minimum(copies, request.caps).astype(np.int64)

    def _packs(self, patterns: NDArray[np.int64], stocks: Indices) -> Packs:
        return Packs(Sparse.of_dense(patterns), self.order.costs[stocks], self.order.labels[stocks])

    def _select(self, patterns: NDArray[np.int64], request: Request) -> tuple[Packs, float]:
        """Return each stock's best pattern and the best others, with the highest gain.

        The axes of `patterns` are stock, pattern and item.
        """
        gains = np.einsum("spi,i->sp", patterns, request.values)
        gains -= request.rate * self.order.costs[:, None]
        leaders = gains.argmax(axis=1) + gains.shape[1] * np.arange(len(gains))
        ranked = np.argsort(-gains.ravel(), kind="stable")[: max(len(request.values), 1)]
        keep = np.union1d(leaders, ranked[gains.ravel()[ranked] > request.goal])
        stocks, places = np.divmod(keep, gains.shape[1])
        return self._packs(patterns[stocks, places], stocks), float(gains.max())


class TablePacker(_PatternPacker):
    def _search(self, request: Request, exact: bool) -> Packs:
        from projcut.families.patterns.kernels import table_patterns

        order = self.order
        items = request.values, order.lengths, self._copies(request)
        patterns = table_patterns(*items, order.stock, self._by_length)
        packs, upper_bound = self._select(patterns, request)
        layers, length = np.ceil(np.log2(items[2] + 1.0)).sum(), order.stock.max()
        work = PARAMETERS.cell_work * layers * length + PARAMETERS.entry_work * patterns.size
        return replace(packs, upper_bound=upper_bound, work=work)


class SearchPacker(_PatternPacker):
    def good(self, request: Request) -> Packs | None:
        return self._narrowed(request, lambda packer, rest: packer._search(rest, False))

    def _search(self, request: Request, exact: bool) -> Packs:
        from projcut.families.patterns.kernels import greedy_patterns, search_pattern

        order, copies = self.order, self._copies(request)
        sequence = np.argsort(-request.values / order.lengths, kind="stable")
        greedy = greedy_patterns(order.lengths, copies, order.stock, sequence)
        sequence = sequence[(request.values[sequence] > 0) & (copies[sequence] > 0)]
        items = request.values[sequence], order.lengths[sequence], copies[sequence]
        found = np.zeros((len(order.stock), 1, len(copies)), dtype=np.int64)
        upper_bound, margin = -np.inf, MARGIN * request.unit
        for s, (capacity, cost) in enumerate(zip(order.stock, order.costs, strict=True)):
            record = np.array([max(request.goal + request.rate * cost, 0.0)])
            taken, best = np.zeros((2, len(sequence)), dtype=np.int64)
            state = *items, capacity, margin, taken, np.zeros(1, dtype=np.int64), best, record
            while not search_pattern(*state, PARAMETERS.nodes):
                request.clock.check()
                if not exact:
                    break
            found[s, 0, sequence] = best
            upper_bound = max(upper_bound, record[0] + margin - request.rate * cost)
        packs, _ = self._select(np.concatenate([found, greedy], axis=1), request)
        return replace(packs, upper_bound=upper_bound if exact else np.inf)
