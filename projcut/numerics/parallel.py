"""Merges rows that are multiples of each other, and turns rows of one term into bounds."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector


class ParallelRows:
    """Each row is its `factors` entry times one *form*: a variable, or else one of `heads`.

    The forms are numbered with the variables first. They depend on the matrix alone, so they serve
    for any sides.
    """

    def __init__(self, rows: Sparse, width: int, apart: Mask | None = None) -> None:
        """Rows that are marked as `apart` remain as they are."""
        rows, own = rows.merged(width), np.arange(len(rows))
        apart = rows.lengths == 0 if apart is None else apart | (rows.lengths == 0)
        leads = np.where(apart, 1.0, np.append(rows.value, 1.0)[rows.start[:-1]])
        is_single = (rows.lengths == 1) & ~apart
        firsts = np.where(apart, own, _first_equals(rows, rows.value / leads[rows.row], apart))
        is_head = (firsts == own) & ~is_single
        self.heads = np.flatnonzero(is_head)
        self.forms = width + np.cumsum(is_head)[firsts] - 1
        self.forms[is_single] = rows.index[rows.start[:-1][is_single]]
        self.factors = np.where(is_single, leads, leads / leads[firsts])
        self._width = width

    def ends(self, row_lower: Vector, row_upper: Vector) -> tuple[Vector, Vector]:
        """Return the bounds that each row puts on its form."""
        low, high = row_lower / self.factors, row_upper / self.factors
        return np.where(self.factors > 0, low, high), np.where(self.factors > 0, high, low)

    def bounds(
        self, lower: Vector, upper: Vector, ends: tuple[Vector, Vector]
    ) -> tuple[Vector, Vector]:
        """Return the tightest bounds on each form, given the variables' own."""
        free = np.full(len(self.heads), np.inf)
        low, high = np.concatenate([lower, -free]), np.concatenate([upper, free])
        np.maximum.at(low, self.forms, ends[0])
        np.minimum.at(high, self.forms, ends[1])
        return low, high

    def duals(
        self, prices: Vector, bounds: tuple[Vector, Vector], ends: tuple[Vector, Vector]
    ) -> Vector:
        """Give each form's price to one row that sets the bound at which the price holds it."""
        own, forms = prices[self.forms], self.forms
        is_tight = np.where(own > 0, ends[0] == bounds[0][forms], ends[1] == bounds[1][forms])
        rows = np.flatnonzero(is_tight & (own != 0) & np.isfinite(np.where(own > 0, *ends)))
        chosen = np.full(len(prices), -1)
        chosen[forms[rows]] = rows
        rows, duals = chosen[chosen >= 0], np.zeros(len(forms))
        duals[rows] = own[rows] / self.factors[rows]
        return duals


def _first_equals(rows: Sparse, values: Vector, apart: Mask) -> Indices:
    """Return for each row the first one with the same entries, as found by a hash."""
    own, weights = np.arange(len(rows)), np.sin(1.0 + rows.index)
    keys = np.where(apart, np.inf, rows.reduce(np.add, weights * (values + 2.5)))
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    firsts = np.where(rows.lengths[firsts[kinds]] == rows.lengths, firsts[kinds], own)
    twins = rows.entries(firsts)
    differs = (rows.index[twins] != rows.index) | (values[twins] != values)
    return np.where(rows.reduce(np.logical_or, differs), own, firsts)
