"""One oracle, two families: packs as the rows of a dual model, or the columns of a primal one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from projcut.contracts.hooks import (
    Confirming,
    Effort,
    Exhaustive,
    Finding,
    Outline,
    Query,
    Reshaping,
    Searching,
)
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.contracts.separation import ConstraintFamily
from projcut.core.arrays import Indices, Objects, Sparse, Vector, objects
from projcut.core.column import NO_COLUMNS, Column, Columns
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.core.symbols import members
from projcut.core.tolerances import NOISE, ROUNDING
from projcut.families.arguments import Variables
from projcut.runtime.clock import Clock

MARGIN = NOISE  # a search ignores gains this close to its goal, as a share of the largest value


@dataclass(frozen=True)
class Request:
    """Asks for packs whose gain, ``values @ pack - rate * cost``, is above `goal`."""

    values: Vector
    rate: float
    goal: float
    clock: Clock
    caps: Vector | None = None  # the most copies of each item
    least: Vector | None = None  # and the fewest
    costs: tuple[float, float] = (-np.inf, np.inf)
    brief: bool = False  # see `Query`

    @property
    def unit(self) -> float:
        """The size of the values, to which a search's margins are relative."""
        return power_below(float(self.values.max(initial=0.0)))


@dataclass(frozen=True)
class Packs:
    contents: Sparse
    costs: Vector
    tags: Objects
    upper_bound: float = np.inf  # no pack gains more
    work: float = 0.0  # of the search; see `Account`


NO_PACKS = Packs(Sparse.empty(0), np.empty(0), objects([]), -np.inf)


class Packer(ABC):
    """Knows which multisets of items are packs. Any part of a pack is one too, at the same cost."""

    cost_step: float  # all costs are integer multiples of it; zero if none is known

    @property
    def has_heuristic(self) -> bool:
        return type(self).good is not Packer.good

    @abstractmethod
    def starts(self) -> Packs:
        """Return packs that together hold every item."""

    @abstractmethod
    def safe_values(self) -> Vector:
        """Return values at which no pack's value exceeds its cost."""

    @abstractmethod
    def best(self, request: Request) -> Packs:
        """Search exactly: if any pack beats the goal, the best of each cost is among the result."""

    @abstractmethod
    def confirmed(self, contents: Sparse) -> tuple[Indices, Packs]:
        """Return which rows of positive integers are packs, and each at its least cost."""

    def good(self, request: Request) -> Packs | None:
        """Search by a heuristic; None if the exact search is as quick."""
        return None

    def enumerate_columns(self, request: Request, most: int, maximal: bool) -> Packs | None:
        """Return all packs that reach the goal; see `Searching.enumerate_columns`."""
        return None

    def covers(self, clock: Clock, done: Callable[[], bool]) -> Iterator[Packs]:
        """Yield ever cheaper packs that together hold every item once."""
        return iter(())


class _Packing(Family, Reshaping, Confirming):
    """Each solve gets a copy, which reads the arguments again and knows that solve's clock."""

    _packer: Packer
    _clock = Clock()
    variables: Any

    @abstractmethod
    def _read_packer(self) -> Packer:
        """Check the arguments, and return the packer that they describe now."""

    def reduce(self, program: Program, context: Context) -> Reduction:
        oracle: Any = copy(self)
        vars(oracle).pop("outline", None)
        oracle.variables, oracle._packer = self.variables, self._read_packer()
        oracle._clock = context.clock
        oracle.effort = Effort(heuristic=oracle._packer.has_heuristic, completes=True)
        return Reduction(program, [(oracle, context.variables_of(oracle))])


class PackingRows(ConstraintFamily, _Packing, Exhaustive):
    """For each pack: the sum of its items' variables is at most its cost."""

    variables: Any = Variables()

    def separate(self, x: Vector) -> Cuts:
        x = np.asarray(x, dtype=np.float64)
        cuts = as_cuts(self._search(x, True))
        return cuts.where(cuts.rows.dot(x) > cuts.rhs * (1 + 10 * MARGIN))

    def initial_cuts(self) -> Cuts:
        return as_cuts(self._packer.starts())

    def confirm(self, terms: Sparse, tags: Objects) -> tuple[Indices, Cuts]:
        kept, packs = self._packer.confirmed(_counts(terms))
        return kept, as_cuts(packs)

    def interior_point(self) -> Vector:
        return 0.99 * self._packer.safe_values()

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        packs = self._search(x, prove)

        def shrink(point: Vector) -> Vector:
            values = packs.contents.dot(point)
            over = values > packs.costs
            return point * float(np.min(packs.costs[over] / values[over], initial=1.0))

        return Finding(as_cuts(packs), packs.upper_bound < np.inf, shrink, packs.work)

    def _search(self, x: Vector, prove: bool) -> Packs:
        request = Request(x, 1.0, 0.0, self._clock, brief=not prove)
        packs = self._packer.good(request)
        if packs is None:
            return self._packer.best(request)
        # Only a violation that every tolerance of the engine sees can stand in for a proof.
        is_violated = np.any(packs.contents.dot(x) > packs.costs * (1 + 1e-5))
        return self._packer.best(request) if prove and not is_violated else packs


class PackingColumns(ColumnFamily, _Packing, Searching):
    """Columns of a pack's items, and last its cost."""

    def _require_one(self, cost: Any) -> None:
        if len(members(cost)) != 1:
            raise FamilyError(
                f"{name_of(self)!r} got {len(members(cost))} variables for the total cost. "
                "Give one."
            )

    def price(self, prices: Vector) -> list[Column]:
        prices = np.asarray(prices, dtype=np.float64)
        columns = self.search(Query(prices, np.inf)).listed(len(prices))
        return sorted(columns, key=lambda column: float(prices @ column.values))

    def initial_columns(self) -> Any:
        return self._as_columns(self._packer.starts())

    def confirm(self, terms: Sparse, tags: Objects) -> tuple[Indices, Columns]:
        items = terms.keep(terms.index < len(self.variables) - 1)
        kept, packs = self._packer.confirmed(_counts(items))
        return kept, self._as_columns(packs)

    def search(self, query: Query) -> Columns:
        if (request := self._request(query)) is None:
            return self._as_columns(NO_PACKS)
        packs = self._packer.best(request) if query.exact else self._packer.good(request)
        if packs is None:
            return NO_COLUMNS
        return replace(self._as_columns(packs), noise=4 * MARGIN * request.unit)

    def enumerate_columns(self, query: Query, most: int) -> Columns | None:
        if (request := self._request(query)) is None:
            return self._as_columns(NO_PACKS)
        packs = self._packer.enumerate_columns(request, most, query.maximal)
        return None if packs is None else self._as_columns(packs)

    listing = enumerate_columns  # the released name

    def proposals(self, done: Callable[[], bool]) -> Iterator[Columns]:
        return map(self._as_columns, self._packer.covers(self._clock, done))

    def _request(self, query: Query) -> Request | None:
        """Return None if the bounds contradict each other."""
        values, rate = -query.prices[:-1], float(query.prices[-1])
        request = Request(values, rate, -query.threshold, self._clock, brief=query.brief)
        if query.box is None:
            return request
        lower, upper = query.box
        least, caps = np.maximum(np.ceil(lower[:-1] - NOISE), 0.0), np.floor(upper[:-1] + NOISE)
        costs = lower[-1] - ROUNDING * abs(lower[-1]), upper[-1] + ROUNDING * abs(upper[-1])
        if np.any(least > caps):
            return None
        return replace(request, caps=caps, least=least if least.any() else None, costs=costs)

    @cached_property
    def outline(self) -> Outline:  # type: ignore[override]
        values = np.append(self._packer.safe_values(), -1.0)
        items = np.arange(len(values)) < len(values) - 1
        sums = Program.over(0 * values, 0.0, np.inf)
        sums = sums.with_rows(Sparse.of_dense(values[None, :]), -np.inf, 0.0)
        return Outline(sums, np.where(items, 1.0, self._packer.cost_step), items)

    def _as_columns(self, packs: Packs) -> Columns:
        paid = np.flatnonzero(packs.costs)
        last = np.full(len(paid), len(self.variables) - 1)
        values = packs.contents.extended(paid, last, packs.costs[paid])
        return Columns(values, packs.tags, -packs.upper_bound, work=packs.work)


def _counts(terms: Sparse) -> Sparse:
    counts = terms.with_values(np.round(terms.value))
    return counts.keep(counts.value > 0)


def as_cuts(packs: Packs) -> Cuts:
    return Cuts.of(packs.contents, packs.costs, tags=packs.tags)
