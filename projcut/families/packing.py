"""One oracle, two families: packs as the rows of a dual model, or the columns of a primal one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from projcut.arrays import Mask, Objects, Sparse, Vector
from projcut.clock import Clock
from projcut.columns import NO_COLUMNS, Column, ColumnFamily, Columns
from projcut.constraints import ConstraintFamily, Finding
from projcut.cuts import Cuts
from projcut.errors import FamilyError
from projcut.family import Context
from projcut.numerics import power_below
from projcut.program import Program
from projcut.symbols import members
from projcut.tolerances import NOISE

MARGIN = NOISE  # a search ignores gains this close to its goal, as a share of the largest value


@dataclass(frozen=True)
class Request:
    """Asks for packs whose gain, ``values @ pack - rate * cost``, is above `goal`."""

    values: Vector
    rate: float
    goal: float
    clock: Clock
    caps: Vector | None = None  # the most copies of each item

    @property
    def unit(self) -> float:
        """The size of the values, to which a search's margins are relative."""
        return power_below(float(self.values.max(initial=0.0)))


@dataclass(frozen=True)
class Packs:
    contents: Sparse
    costs: Vector
    tags: Objects
    ceiling: float = np.inf  # no pack gains more


class Packer(ABC):
    """Knows which multisets of items are packs. Any part of a pack is one too, at the same cost."""

    whole_costs: bool

    @property
    def has_heuristic(self) -> bool:
        return type(self).good is not Packer.good

    @abstractmethod
    def starts(self) -> Packs:
        """Return packs that together hold every item."""

    @abstractmethod
    def safe_values(self) -> Vector:
        """Return values at which no pack is worth more than it costs."""

    @abstractmethod
    def best(self, request: Request) -> Packs:
        """Search exactly: if any pack beats the goal, the best of each cost is among the result."""

    def good(self, request: Request) -> Packs | None:
        """Search by a heuristic; None if the exact search is as quick."""
        return None


class PackingRows(ConstraintFamily):
    """For each pack: the sum of its items' variables is at most its cost."""

    _trusted = True
    _packer: Packer
    _clock = Clock()

    def separate(self, x: Vector) -> Cuts:
        x = np.asarray(x, dtype=np.float64)
        cuts = _as_cuts(self._search(x, True))
        return cuts.where(cuts.rows.dot(x) > cuts.rhs * (1 + 10 * MARGIN))

    def initial_cuts(self) -> Cuts:
        return _as_cuts(self._packer.starts())

    def interior_point(self) -> Vector:
        return 0.99 * self._packer.safe_values()

    def _examine(self, x: Vector, prove: bool) -> Finding:
        packs = self._search(x, prove)

        def shrink(point: Vector) -> Vector:
            worth = packs.contents.dot(point)
            over = worth > packs.costs
            return point * float(np.min(packs.costs[over] / worth[over], initial=1.0))

        return Finding(_as_cuts(packs), packs.ceiling < np.inf, shrink)

    def _has_heuristic(self) -> bool:
        return self._packer.has_heuristic

    def _search(self, x: Vector, prove: bool) -> Packs:
        request = Request(x, 1.0, 0.0, self._clock)
        packs = self._packer.good(request)
        # Only a violation that every tolerance of the engine sees can stand in for a proof.
        if packs is None or (
            prove and not np.any(packs.contents.dot(x) > packs.costs * (1 + 1e-5))
        ):
            return self._packer.best(request)
        return packs

    def _for_solve(self, context: Context) -> PackingRows:
        oracle = copy(self)
        oracle._clock = context.clock
        return oracle


class PackingColumns(ColumnFamily):
    """Columns of a pack's items, and last its cost."""

    _packer: Packer
    _clock = Clock()
    _caps: Vector | None = None

    def __init__(self, items: Any, cost: Any) -> None:
        if len(members(cost)) != 1:
            raise FamilyError(
                f"{self._name!r} got {len(members(cost))} variables for the total cost. Give one."
            )
        super().__init__([items, cost])

    def price(self, prices: Vector) -> list[Column]:
        prices = np.asarray(prices, dtype=np.float64)
        columns = self._price(prices, np.inf).listed(len(prices))
        return sorted(columns, key=lambda column: float(prices @ column.values))

    def initial_columns(self) -> Any:
        return self._as_columns(self._packer.starts())

    def _price(self, prices: Vector, threshold: float) -> Columns:
        request = self._request(prices, threshold)
        columns = self._as_columns(self._packer.best(request))
        return replace(columns, noise=4 * MARGIN * request.unit)

    def _price_quickly(self, prices: Vector, threshold: float) -> Columns:
        packs = self._packer.good(self._request(prices, threshold))
        return NO_COLUMNS if packs is None else self._as_columns(packs)

    def _has_heuristic(self) -> bool:
        return self._packer.has_heuristic

    def _outline(self) -> Program:
        worth = np.append(self._packer.safe_values(), -1.0)
        start = Program.over(0 * worth, 0.0, np.inf)
        return start.with_rows(Sparse.of_dense(worth[None, :]), -np.inf, 0.0)

    def _always_whole(self) -> Mask:
        return np.append(np.ones(len(self.variables) - 1, dtype=bool), self._packer.whole_costs)

    def _cap(self, caps: Vector | None) -> Mask:
        self._caps = None if caps is None else np.floor(caps[:-1] + 1e-9)
        return np.arange(len(self.variables)) < len(self.variables) - 1

    def _for_solve(self, context: Context) -> PackingColumns:
        oracle = copy(self)
        oracle._clock = context.clock
        return oracle

    def _request(self, prices: Vector, threshold: float) -> Request:
        return Request(-prices[:-1], float(prices[-1]), -threshold, self._clock, self._caps)

    def _as_columns(self, packs: Packs) -> Columns:
        paid = np.flatnonzero(packs.costs)
        last = np.full(len(paid), len(self.variables) - 1)
        values = packs.contents.extended(paid, last, packs.costs[paid])
        return Columns(values, packs.tags, -packs.ceiling)


def _as_cuts(packs: Packs) -> Cuts:
    return Cuts.of(packs.contents, packs.costs, tags=packs.tags)
