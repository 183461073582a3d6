"""Classes of columns, which the tree counts where the model's own variables cannot tell them apart.

See Vanderbeck, *Branching in branch-and-price: a generic scheme*. A class is a sequence of bounds
on a column's values, and classes are nested or disjoint. Each gets a variable that counts its
columns, so branching on it is branching on a variable, and the rest of the engine needs no more.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.column import NO_COLUMNS, Columns
from projcut.engine.columns.pricer import Pricer


class Bound(NamedTuple):
    """One side of a gap in a column's value: up to `below`, or from `above`."""

    position: int
    below: float
    above: float
    is_above: bool


Bounds = tuple[Bound, ...]


class Class(NamedTuple):
    family: int  # its position among the pricers
    bounds: Bounds
    least: float = 0.0
    most: float = np.inf


def box_of(bounds: Bounds, width: int) -> tuple[Vector, Vector]:
    lower, upper = np.full(width, -np.inf), np.full(width, np.inf)
    for j, below, above, is_above in bounds:
        if is_above:
            lower[j] = max(lower[j], above)
        else:
            upper[j] = min(upper[j], below)
    return lower, upper


def cells(classes: Iterable[Class]) -> list[Bounds]:
    """Return the parts that the classes of one family cut its columns into."""
    inner = {c.bounds[:k]: c.bounds[k] for c in classes for k in range(len(c.bounds))}
    sides = [(*path, b._replace(is_above=up)) for path, b in inner.items() for up in (True, False)]
    return [path for path in sides if path not in inner] or [()]


class ClassPricer(Pricer):
    """A family with one more variable for each class. It prices each cell on its own."""

    def __init__(self, plain: Pricer, classes: Sequence[Class], counters: Indices) -> None:
        vars(self).update(vars(plain))
        self.variables = np.concatenate([plain.variables, counters])
        self.team, self._width = None, len(plain.variables)
        if plain.outline is not None and plain.outline.shrinkable is not None:
            shrinkable = np.pad(plain.outline.shrinkable, (0, len(counters)))
            self.outline = replace(plain.outline, shrinkable=shrinkable)
        self._cells = []
        for cell in cells(classes):
            inside = [k for k, c in enumerate(classes) if cell[: len(c.bounds)] == c.bounds]
            if all(classes[k].most > 0 for k in inside):
                marks = self._width + np.array(inside, dtype=np.int64)
                self._cells.append((plain.within(*box_of(cell, self._width)), marks))

    def price_quickly(self, prices: Vector, threshold: float, brief: bool = False) -> Columns:
        return self._each(partial(Pricer.price_quickly, brief=brief), prices, threshold)

    def price(self, prices: Vector, threshold: float) -> Columns:
        return self._each(Pricer.price, prices, threshold)

    def enumerate_columns(
        self, prices: Vector, threshold: float, most: int, maximal: bool
    ) -> Columns | None:
        found = []
        for pricer, marks in self._cells:
            rest = threshold - prices[marks].sum()
            columns = pricer.enumerate_columns(prices[: self._width], rest, most, False)
            if columns is None:
                return None
            found.append(_marked(columns, marks, 0.0))
            most -= len(columns)
        return _joined(found)

    def prices_off_bounds(self, prices: Vector) -> None:
        return None

    def _each(
        self, ask: Callable[[Pricer, Vector, float], Columns], prices: Vector, threshold: float
    ) -> Columns:
        found = []
        for pricer, marks in self._cells:
            pricer.caps = None if self.caps is None else self.caps[: self._width]
            extra = float(prices[marks].sum())
            columns = ask(pricer, prices[: self._width], threshold - extra)
            found.append(_marked(columns, marks, extra))
        return _joined(found)


def _marked(columns: Columns, marks: Indices, extra: float) -> Columns:
    points = np.flatnonzero(~columns.is_ray)
    rows, index = points.repeat(len(marks)), np.tile(marks, len(points))
    values = columns.values.extended(rows, index, np.ones(len(rows)))
    return replace(columns, values=values, least_price=columns.least_price + extra)


def _joined(parts: Sequence[Columns]) -> Columns:
    if not parts:
        return replace(NO_COLUMNS, least_price=np.inf)
    return Columns(
        Sparse.stack([part.values for part in parts]),
        np.concatenate([part.tags for part in parts]),
        min(part.least_price for part in parts),
        np.concatenate([part.is_ray for part in parts]),
        max(part.noise for part in parts),
    )
