"""Reads the second model, and picks the oracle that suits it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.contracts.second_model import ReadsModels, SecondModel
from projcut.core.errors import FamilyError
from projcut.core.powers import row_scales
from projcut.core.problem import Problem, to_program
from projcut.core.standard_form import Program
from projcut.core.symbols import aligned
from projcut.families.arguments import Argument, Variables
from projcut.families.for_all.oracle import LinearOracle, ModelOracle
from projcut.families.for_all.search import NestedSearch, WarmSearch
from projcut.numerics.tightening import tightened
from projcut.numerics.units import Units


class ForAll(Family, Reshaping):
    """For all solutions of `model`: ``coefficients @ variables`` is at most, or at least, a bound.

    Parameters
    ----------
    model
        A second LP or MILP in the same language, which may have lazy families of its own. It
        must have a solution, and must bound the coefficients. Its objective is ignored.
    coefficients
        One for each of `variables`, in order or by key: a number, or a variable or linear
        expression of `model`. If `model` is a `Problem`, an int is the number of a variable and a
        float a constant, and ``{number: factor, ..., None: constant}`` is an expression.
    variables
        Variables of the main model.
    at_most, at_least
        Give one: a number, or a linear expression of `model`.
    families
        The lazy families of a `Problem`. A Pyomo or PuLP model carries its own.

    Examples
    --------
    For all a >= 0 with a0 + a1 <= 1, require a @ x <= 2:

    >>> import projcut
    >>> simplex = projcut.Problem([0, 0], [[1, 1]], row_upper=1)
    >>> family = ForAll(simplex, [0, 1], [0, 1], at_most=2)
    >>> projcut.solve(projcut.Problem([1, 1], maximize=True), family).values
    array([2., 2.])
    """

    variables, coefficients, families = Variables(), Argument(), Argument()

    def __init__(
        self,
        model: Any,
        coefficients: Any,
        variables: Any,
        *,
        at_most: Any = None,
        at_least: Any = None,
        families: Iterable[Family] = (),
    ) -> None:
        self.model, self.coefficients, self.variables = model, coefficients, variables
        self.at_most, self.at_least, self.families = at_most, at_least, families
        self._terms()

    @property
    def bound(self) -> Any:
        """Whichever of `at_most` and `at_least` is given."""
        return self.at_most if self.at_least is None else self.at_least

    @bound.setter
    def bound(self, bound: Any) -> None:
        setattr(self, "at_most" if self.at_least is None else "at_least", bound)

    def _terms(self) -> list[Any]:
        """Return the coefficients in the order of the variables."""
        name = name_of(self)
        if (self.at_most is None) == (self.at_least is None):
            raise FamilyError(f"{name!r} needs exactly one of at_most= and at_least=.")
        pairs = aligned(self.variables.source, self.coefficients, name, "coefficients")
        return [coefficient for _, coefficient in pairs]

    def reduce(self, program: Program, context: Context) -> Reduction:
        name, variables = name_of(self), context.variables_of(self)
        second, sign = self._read(context), 1.0 if self.at_least is None else -1.0
        inner = to_program(second.problem, second.symbols)[0]
        # One row for each coefficient and one for the bound; the last column is the constant.
        forms = sign * second.forms.to_matrix(inner.width + 1)
        if not np.isfinite(forms.data).all():
            raise FamilyError(f"{name!r} has NaN or infinity in a coefficient or its bound.")
        families = [*second.families, *self.families]
        inner = tightened(replace(inner, cost=0 * inner.cost).with_integral_bounds())
        units = Units.of(inner)
        inner = units.apply(inner)
        inner = inner.with_rows_scaled(row_scales(inner.rows, inner.integer))
        if families:
            oracle = ModelOracle(name, forms, sign, NestedSearch(second, families, context))
        elif inner.integer.any():
            oracle = ModelOracle(name, forms, sign, WarmSearch(inner, units, context))
        else:
            oracle = LinearOracle(name, forms, sign, inner, units, context)
        return Reduction(program, [(oracle, variables)])

    def _read(self, context: Context) -> SecondModel:
        terms = self._terms()
        if isinstance(self.model, Problem):
            bound = self.bound if isinstance(self.bound, dict) else {None: self.bound}
            return SecondModel.of_arrays(self.model, [*terms, bound], name_of(self))
        symbols = context.symbols
        if isinstance(symbols, ReadsModels):
            second = symbols.read_second(self.model, [*terms, self.bound], name_of(self))
            if second:
                return second
        raise FamilyError(
            f"{name_of(self)!r} got a {type(self.model).__name__} as its second model. "
            "Write it in the same language as the main model."
        )
