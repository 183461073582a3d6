"""A monolithic model as a first stage and blocks."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from projcut.core.arrays import Indices, Vector, starts_of
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program
from projcut.families.benders.block import Block, BlockCache
from projcut.numerics.components import components
from projcut.runtime.clock import Clock


class Stages:
    """`rows` and `second` go block by block; `first` are the other variables in those rows."""

    def __init__(self, program: Program, second: Indices) -> None:
        self._program = program
        is_second = np.zeros(program.width, dtype=bool)
        is_second[second] = True
        own = is_second[program.rows.index]
        rows = np.flatnonzero(program.rows.reduce(np.logical_or, own) & program.has_bounds)
        inner = program.rows.keep(own).take(rows).renumber(np.cumsum(is_second) - 1)
        row_sets, variable_sets = components(inner, len(second))
        self.row_sets = [rows[members] for members in row_sets]
        self.variable_sets = [second[members] for members in variable_sets]
        self.rows, self.second = np.concatenate(self.row_sets), np.concatenate(self.variable_sets)
        self.row_starts = starts_of([len(members) for members in row_sets])
        self.count, self.size = len(row_sets), len(inner.value)
        self._starts = starts_of([len(members) for members in variable_sets])
        self._is_second = is_second
        self._links = program.rows.keep(~own).take(self.rows)
        self.first = np.bincount(self._links.index).nonzero()[0]

    @cached_property
    def sub(self) -> Program:
        """The blocks' rows, on all variables."""
        return self._program.only_rows(self.rows)

    @cached_property
    def scales(self) -> Vector:
        """The factor by which each of the blocks' rows is scaled from the program's."""
        return row_scales(self.sub.rows, ~self._is_second | self._program.integer)

    def violated_blocks(self, point: Vector, amount: float) -> Indices:
        """Return the blocks with a row that `point` violates by more than an amount."""
        activity = self.sub.rows.dot(point)
        excess = np.maximum(self.sub.row_lower - activity, activity - self.sub.row_upper)
        return np.unique(self.row_starts.searchsorted(np.flatnonzero(excess > amount), "right") - 1)

    def blocks(self, clock: Clock) -> list[Block]:
        sub, second, starts = self.sub, self.second, self._starts
        numbers = np.zeros(sub.width, dtype=np.int64)
        numbers[self.first] = np.arange(len(self.first))
        numbers[second] = np.arange(len(second)) - starts[:-1].repeat(np.diff(starts))
        inner = sub.rows.keep(self._is_second[sub.rows.index]).scale(self.scales).renumber(numbers)
        links = self._links.scale(self.scales).renumber(numbers)
        lower, upper = sub.row_lower * self.scales, sub.row_upper * self.scales
        blocks, cache = [], BlockCache()
        for k in range(self.count):
            clock.check()
            rows, own = np.arange(*self.row_starts[k : k + 2]), second[starts[k] : starts[k + 1]]
            columns = sub.cost[own], sub.lower[own], sub.upper[own], sub.integer[own]
            block = Program(*columns, inner.take(rows), lower[rows], upper[rows])
            blocks.append(cache.block(block, links.take(rows)))
        return blocks
