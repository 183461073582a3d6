"""Checks bilinear covering constraints, and hands them to one oracle or writes them out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.arrays import Indices, Sparse, Vector, distinct, starts_of
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.parameters import Parameters
from projcut.core.standard_form import Program
from projcut.core.symbols import aligned, members, number_in
from projcut.families.arguments import Argument, Gathered, Variables
from projcut.families.bilinear.oracle import HullOracle, facet_terms
from projcut.runtime.current_clock import checking_clock

_LARGEST = 5_000_000  # rows of the extended formulation, for one constraint
_NOTE = (
    "BilinearCovering is the convex hull of each constraint alone, so this solves a relaxation: "
    "the point need not satisfy the bilinear constraints themselves."
)


@dataclass(frozen=True)
class BilinearParameters(Parameters):
    extended_up_to: float = 50  # the mean upper bound of x, as each value of an x costs a row


PARAMETERS = BilinearParameters()


@dataclass(frozen=True)
class _Products:
    """The terms of one constraint, scaled so that its right-hand side is 1."""

    x: Indices
    y: Indices
    weight: Vector
    upper: Vector


class BilinearCovering(Family, Reshaping):
    """The convex hull of ``sum(weights * x * y) >= rhs``, for integer x >= 0 and real y >= 0.

    With any other row in the model this is a relaxation, so the result is a bound, and its point
    need not satisfy the bilinear constraint.

    Parameters
    ----------
    x, y
        Variables, paired in order. The upper bounds of `x` are used, where it has them.
    rhs
        A positive number.
    weights
        One positive number a product; None means 1.
    extended
        Whether to write the hull out with one new variable a product and one row for each value
        of an x. None does so if the upper bounds are small, and generates cuts otherwise.

    Examples
    --------
    >>> import projcut
    >>> upper, integer = [5, 6, np.inf, np.inf], [1, 1, 0, 0]
    >>> problem = projcut.Problem([-1, -2, 10, 12], upper=upper, integer=integer)
    >>> projcut.solve(problem, BilinearCovering([0, 1], [2, 3], 20), relax=True).objective
    23.0
    """

    stage = Stage.ROWS
    x, y, weights = Variables(), Variables(), Argument()
    variables = Gathered(lambda family: [family.x, family.y])

    def __init__(
        self, x: Any, y: Any, rhs: float, *, weights: Any = None, extended: bool | None = None
    ) -> None:
        self.x, self.y, self.rhs, self.weights, self.extended = x, y, rhs, weights, extended
        self._scaled_weights()

    def _scaled_weights(self) -> Vector:
        name, x, y = name_of(self), members(self.x), members(self.y)
        if len(x) != len(y) or not x:
            raise FamilyError(
                f"{name!r} got {len(x)} variables x and {len(y)} variables y. "
                "Give lists of equal length, with one pair for each product."
            )
        given = [("right-hand side", self.rhs)]
        if self.weights is not None:
            pairs = aligned(self.x.source, self.weights, name, "weights")
            given += [("weight", weight) for _, weight in pairs]
        for what, item in given:
            if not isinstance(value := number_in(item), Real) or not 0 < float(value) < np.inf:
                raise FamilyError(f"{name!r} has the {what} {value!r}. It must be positive.")
        rhs, *weights = (float(number_in(item)) for _, item in given)
        return np.asarray(np.array(weights or [1.0] * len(x)) / rhs)

    def reduce(self, program: Program, context: Context) -> Reduction:
        """The first of these families reduces them all, so that one call separates them all."""
        peers = (family for family in context.families if isinstance(family, BilinearCovering))
        if self is not next(peers):
            return Reduction(program)
        written, cut, covered = [], [], []
        for family in checking_clock([self, *peers]):
            products = family._read(context)
            if family._is_extended(products):
                written.append(products)
            else:
                cut.append(products)
                covered.append((family, np.concatenate([products.x, products.y])))
        oracles = [_oracle(cut)] if cut else []
        if not written:
            return Reduction(program, oracles, covered=covered, note=_NOTE)
        program = _extended(program, written, context.units.variables)
        checker, variables = _oracle(written)

        def worst_rows(point: Vector) -> Cuts:
            cuts = checker.separate(point[variables])
            assert isinstance(cuts, Cuts)
            return replace(cuts, rows=cuts.rows.renumber(variables))

        return Reduction(program, oracles, covered=covered, worst_rows=worst_rows, note=_NOTE)

    def _read(self, context: Context) -> _Products:
        program, symbols = context.original, context.symbols
        x, y = (symbols.variable_numbers(group, name_of(self)) for group in (self.x, self.y))
        both = np.concatenate([x, y])
        for j in both[program.lower[both] < 0]:
            raise FamilyError(
                f"{name_of(self)!r} has {symbols.variable_name(j)!r}, which may be negative. "
                "Give it a lower bound of 0."
            )
        lower, upper = program.lower[x], program.upper[x]
        integer_constant = (lower == upper) & (lower == np.round(lower))
        for j in x[~(program.integer[x] | integer_constant)]:
            raise FamilyError(
                f"{name_of(self)!r} has {symbols.variable_name(j)!r} among x, but it is "
                "continuous. Declare it integer, and pass relax=True for a linear program."
            )
        return _Products(x, y, self._scaled_weights(), np.floor(upper + 1e-9))

    def _is_extended(self, products: _Products) -> bool:
        if self.extended and products.upper.sum() > _LARGEST:
            raise FamilyError(
                f"{name_of(self)!r} has extended=True, which needs a row for each value of each "
                "x. Give x smaller upper bounds, or leave extended out."
            )
        is_small = products.upper.mean() <= PARAMETERS.extended_up_to
        return bool(is_small if self.extended is None else self.extended)


def _joined(constraints: list[_Products]) -> tuple[Indices, _Products]:
    fields = ([getattr(c, name) for c in constraints] for name in ("x", "y", "weight", "upper"))
    return starts_of([len(c.x) for c in constraints]), _Products(*map(np.concatenate, fields))


def _oracle(constraints: list[_Products]) -> tuple[HullOracle, Indices]:
    start, every = _joined(constraints)
    variables = distinct(np.concatenate([every.x, every.y]))
    x, y = variables.searchsorted(every.x), variables.searchsorted(every.y)
    return HullOracle(start, x, y, every.weight, every.upper, len(variables)), variables


def _extended(program: Program, constraints: list[_Products], units: Vector) -> Program:
    """Give each product a share that is at most each of its facet terms; the shares sum to 1."""
    start, every = _joined(constraints)
    shares = program.width + np.arange(len(every.x))
    levels = every.upper.astype(np.int64) + 1
    product = np.arange(len(levels)).repeat(levels)
    level = np.arange(len(product)) - starts_of(levels)[product] + 1.0
    on_x, on_y = facet_terms(level, every.upper[product], every.weight[product])
    x, y = every.x[product], every.y[product]
    rows = Sparse.of_terms((x, on_x * units[x]), (y, on_y * units[y]), (shares[product], -1.0))
    program = program.with_variables(np.zeros(len(shares)), 0.0, np.inf)
    program = program.with_rows(rows.merged(program.width), 0.0, np.inf)
    return program.with_rows(Sparse(start, shares, np.ones(len(shares))), 1.0, np.inf)
