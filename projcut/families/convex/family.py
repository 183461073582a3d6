"""The two families of convex constraints."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from projcut.contracts.hooks import Nonlinear, Reshaping, SelfChecking, Stage
from projcut.contracts.reduction import Context, Family, Reduction
from projcut.core.arrays import Sparse, Vector
from projcut.core.errors import FamilyError, ModelError
from projcut.core.problem import Problem
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols, describe, number_in
from projcut.families.arguments import Argument, Variables
from projcut.families.convex.black_box import BlackBox
from projcut.families.convex.checks import faults_of
from projcut.families.convex.functions import Functions
from projcut.families.convex.oracle import ConvexOracle
from projcut.families.convex.parameters import CONVEX
from projcut.families.convex.reading import ConvexModel
from projcut.families.convex.reduction import ConvexReducer, described, trust_note
from projcut.families.convex.sizes import sizes_of
from projcut.families.convex.tangents import Origins
from projcut.numerics.units import Units


class Convex(Family, Reshaping, Nonlinear):
    """States that a Pyomo model's nonlinear constraints and objective are convex, and solves it.

    They may have sums, products, quotients, powers, ``exp``, ``log``, ``sqrt`` and ``abs``. projcut
    proves convexity where its rules can, and refuses what it can disprove. The report's message
    names the constraints that it took on trust.

    Parameters
    ----------
    constraints
        The nonlinear constraints, and the objective if that is nonlinear. None means all. A
        nonlinear one that is left out is an error.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_projcut
    >>> model = pyo.ConcreteModel()
    >>> model.x = pyo.Var(domain=pyo.Integers)
    >>> model.cost = pyo.Objective(expr=(model.x - 2.4) ** 2)
    >>> _ = pyomo_projcut.add_family(model, Convex())
    >>> _ = pyo.SolverFactory("projcut").solve(model)
    >>> model.x.value
    2.0
    """

    stage, constraints = Stage.ROWS, Argument()

    def __init__(self, constraints: Any = None) -> None:
        self.constraints = constraints

    def prepare(
        self, program: Program, sense: float, symbols: Symbols, families: Any, relax: bool
    ) -> tuple[Units, Any] | None:
        """The first such family serves them all."""
        peers = [family for family in families if isinstance(family, Convex)]
        if self is not peers[0] or not symbols.nonlinear:
            return None
        if all(peer.constraints is not None for peer in peers):
            named = [i for p in peers for i in symbols.constraint_numbers(p.constraints, "Convex")]
            for row in (row for row in symbols.nonlinear if row not in named):
                name = (
                    symbols.objective_name.strip()
                    if row < 0
                    else repr(symbols.constraint_name(row))
                )
                raise ModelError(
                    f"{name} is nonlinear, but Convex does not name it. If it is convex, add it to "
                    "the list, or use Convex() for all."
                )
        model = ConvexModel(program, sense, symbols, relax)
        sizes = sizes_of(model)
        return Units(sizes.units.variables[: program.width], sizes.units.objective), (model, sizes)

    def reduce(self, program: Program, context: Context) -> Reduction:
        if (prepared := context.prepared.get(id(self))) is None:
            return Reduction(program)
        model, sizes = prepared
        return ConvexReducer(model, sizes, program, context).reduction()


class ConvexConstraint(Family, Reshaping, SelfChecking):
    """``function(x) <= upper``, for a convex function that you give with its gradient.

    It works in Pyomo, in PuLP and on arrays. To minimise such a function, add a variable z to the
    objective and to `variables`, and return ``f(x) - z``. Run `check_family` on a new function.

    Parameters
    ----------
    variables
        A list, a dict or a Pyomo indexed variable. With plain arrays, index numbers.
    function
        Takes an array with a value for each variable, in their order, and returns the pair (value,
        gradient). At a kink any subgradient will do. Outside its domain it returns ``math.inf``
        as the value.
    upper
        The most that the function may be.

    Examples
    --------
    >>> import projcut
    >>> disc = ConvexConstraint([0, 1], lambda x: (x @ x, 2 * x), upper=1)
    >>> round(projcut.solve(projcut.Problem([3, 4], maximize=True), disc).objective, 4)
    5.0
    """

    stage, variables = Stage.ROWS, Variables()

    def __init__(self, variables: Any, function: Callable[[Vector], Any], upper: Any = 0) -> None:
        self.variables, self.function, self.upper = variables, function, upper
        self._checked_upper()

    @property
    def _title(self) -> str:
        name = getattr(self, "name", None) or getattr(self.function, "__name__", "")
        return f"ConvexConstraint {name!r}" if name and name != "<lambda>" else "ConvexConstraint"

    def _checked_upper(self) -> float:
        if not callable(self.function):
            raise FamilyError(
                f"ConvexConstraint got {describe(self.function)} as its function. Give the "
                "variables first, and then a function that returns a value and a gradient."
            )
        if not isinstance(upper := number_in(self.upper), Real) or not math.isfinite(upper):
            raise FamilyError(f"{self._title} has upper={upper!r}. Give a finite number.")
        return float(upper)

    def _black_box(self, symbols: Symbols) -> BlackBox:
        numbers = symbols.variable_numbers(self.variables, self._title)
        if not len(numbers):
            raise FamilyError(f"{self._title} has no variables. Give at least one.")

        def show(x: Vector) -> str:
            values = Sparse.of_lists([np.arange(len(x))], [x])
            return described(symbols, numbers, np.ones(len(x)), values)

        return BlackBox(self._title, self.function, self._checked_upper(), numbers, show)

    def faults(
        self, problem: Problem, symbols: Symbols, bounds: tuple[float, float], seed: int
    ) -> Iterator[tuple[str, str, Vector]]:
        box, width = self._black_box(symbols), bounds[1] - bounds[0]
        lower, upper = problem.lower[box.numbers], problem.upper[box.numbers]
        lower = np.where(np.isfinite(lower), lower, np.minimum(upper, bounds[1]) - 2 * width)
        upper = np.where(np.isfinite(upper), upper, np.maximum(lower, bounds[0]) + width)
        shares = np.random.default_rng(seed).uniform(0.01, 0.99, (CONVEX.samples, len(lower)))
        return faults_of(box, lower, upper, lower + shares * (upper - lower))

    def reduce(self, program: Program, context: Context) -> Reduction:
        box, none = self._black_box(context.symbols), -np.ones(1, dtype=np.int64)
        numbers, units = box.numbers, context.units.variables[box.numbers]
        original = context.original
        bounds = original.lower[numbers] / units, original.upper[numbers] / units
        batch = Functions(
            Sparse.of_dense(np.ones((1, len(numbers)))),
            partial(box.evaluate, units),
            Origins([self._title], none, np.ones(1), none),
            np.zeros(1, dtype=bool),
            bounds,
            partial(described, context.symbols, numbers, units),
        )
        batch.sample(CONVEX.black_box_samples)
        return Reduction(
            program,
            [(ConvexOracle(self._title, [batch], bounds), numbers)],
            scaled=True,
            worst_rows=box.worst_rows,
            row_sides=box.sides,
            note=trust_note([f"The {self._title}"]),
        )
