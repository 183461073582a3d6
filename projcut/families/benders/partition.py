"""A monolithic model as a first stage and blocks."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from projcut.core.arrays import Indices, Vector, starts_of
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program
from projcut.families.benders.alike import Parts, arranged, as_in_twins
from projcut.families.benders.block import Block, BlockCache
from projcut.families.benders.master import is_binary
from projcut.families.benders.work import benders_work
from projcut.numerics.components import components, grouped
from projcut.runtime.clock import Clock
from projcut.solvers import LARGE


class Partition:
    """`rows` and `second` go block by block; `first` are the other variables in those rows."""

    def __init__(
        self, program: Program, units: Vector, second: Indices, blocks: Indices | None = None
    ) -> None:
        """`blocks` has each variable's. By default they are the connected parts."""
        self._program, self._units = program, units
        is_second = np.zeros(program.width, dtype=bool)
        is_second[second] = True
        own = is_second[program.rows.index]
        rows = np.flatnonzero(program.rows.reduce(np.logical_or, own) & program.has_bounds)
        inner = program.rows.keep(own).take(rows)
        if blocks is None:
            sets = components(inner.renumber(np.cumsum(is_second) - 1), len(second))
        else:
            labels, count = blocks[inner.index[inner.start[:-1]]], int(blocks.max()) + 1
            sets = grouped(labels, count), grouped(blocks[second], count)
        parts = Parts([rows[x] for x in sets[0]], [second[x] for x in sets[1]])
        self.row_sets, self.variable_sets = arranged(parts, program, is_second, units)
        self.rows, self.second = np.concatenate(self.row_sets), np.concatenate(self.variable_sets)
        self.row_starts = starts_of([len(members) for members in self.row_sets])
        self.count, self.size = len(self.row_sets), len(inner.value)
        self._starts = starts_of([len(members) for members in self.variable_sets])
        self.height, self.are_integer = program.height, bool(program.integer[second].any())
        self.are_periods, self._is_second = blocks is not None, is_second
        self._links = program.rows.keep(~own).take(self.rows)
        self.first = np.bincount(self._links.index).nonzero()[0]

    @cached_property
    def first_stage(self) -> Program:
        return self._program.only_rows(self.rows[:0]).only_variables(self.first)

    @property
    def need_prices(self) -> bool:
        """Whether the blocks are integer, under a first stage that no cut can single out."""
        return self.are_integer and not is_binary(self.first_stage)

    @property
    def are_large(self) -> bool:
        """Whether the blocks are LPs whose pivots take longer than the calls around them."""
        heights = np.diff(self.row_starts)
        are_tall = 2 * heights[heights > LARGE].sum() > len(self.rows)
        return bool(self.are_periods or are_tall) and not self.are_integer

    @property
    def expected_work(self) -> float:
        """Zero if it cannot be estimated, as for a single block."""
        of_rows = np.arange(self.count).repeat(np.diff(self.row_starts))
        links = np.unique(of_rows[self._links.row] * self._program.width + self._links.index)
        sizes = np.bincount(of_rows, self.sub.rows.lengths - self._links.lengths)
        work = benders_work(sizes, len(links) / self.count, 0.0)
        return work if work < np.inf else 0.0

    @cached_property
    def sub(self) -> Program:
        """The blocks' rows, on all variables."""
        return self._program.only_rows(self.rows)

    @cached_property
    def factors(self) -> Vector:
        """A variable's value in its block times this is its value in the program.

        Random data gives each scenario units of its own. Blocks of one shape take those of the
        first, so that equal matrices stay equal.
        """
        factors, units = np.ones(self._program.width), self._units[self.second]
        factors[self.second] = as_in_twins(units, self._starts, self._shapes) / units
        return factors

    @cached_property
    def scales(self) -> Vector:
        """The factor by which each of the blocks' rows is scaled from the program's."""
        rows = self.sub.rows.scale_columns(self.factors)
        scales = row_scales(rows, ~self._is_second | self._program.integer)
        return as_in_twins(scales, self.row_starts, self._shapes)

    @cached_property
    def _shapes(self) -> Indices:
        return np.asarray(np.diff(self.row_starts) * (len(self.second) + 1) + np.diff(self._starts))

    def violated_blocks(self, point: Vector, amount: float) -> Indices:
        """Return the blocks with a row that `point` violates by more than an amount."""
        activity = self.sub.rows.dot(point)
        excess = np.maximum(self.sub.row_lower - activity, activity - self.sub.row_upper)
        return np.unique(self.row_starts.searchsorted(np.flatnonzero(excess > amount), "right") - 1)

    def blocks(self, clock: Clock) -> list[Block]:
        sub, second, starts, factors = self.sub, self.second, self._starts, self.factors
        numbers = np.zeros(sub.width, dtype=np.int64)
        numbers[self.first] = np.arange(len(self.first))
        numbers[second] = np.arange(len(second)) - starts[:-1].repeat(np.diff(starts))
        inner = sub.rows.keep(self._is_second[sub.rows.index]).scale_columns(factors)
        inner = inner.scale(self.scales).renumber(numbers).merged(sub.width)
        links = self._links.scale(self.scales).renumber(numbers)
        lower, upper = sub.row_lower * self.scales, sub.row_upper * self.scales
        cost, least, most = sub.cost * factors, sub.lower / factors, sub.upper / factors
        blocks, cache = [], BlockCache()
        for k in range(self.count):
            clock.check()
            rows, own = np.arange(*self.row_starts[k : k + 2]), second[starts[k] : starts[k + 1]]
            columns = cost[own], least[own], most[own], sub.integer[own]
            block = Program(*columns, inner.take(rows), lower[rows], upper[rows])
            blocks.append(cache.block(block, links.take(rows)))
        return blocks
