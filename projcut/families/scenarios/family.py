"""The family that users declare."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction
from projcut.contracts.second_model import ReadsModels
from projcut.core.arrays import Vector, distinct
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.symbols import describe, number_in
from projcut.families.arguments import Argument, Variables
from projcut.families.benders.master import check_groups
from projcut.families.scenarios.builder import Builder
from projcut.families.scenarios.copies import Layout
from projcut.families.scenarios.reduction import ScenarioReducer


class Scenarios(Family, Reshaping):
    """Adds the weighted objectives of one small model for each scenario to the main model's.

    Each model is built where it is solved, so the extensive form never exists.

    Parameters
    ----------
    variables
        The first-stage variables of the main model that the scenarios depend on.
    build
        Takes a scenario's key. Returns its model, in the main model's language or as a `Problem`,
        and that model's copies of `variables`. It must give the same model whenever it is called.
    scenarios
        A mapping from keys to probabilities, or a list of keys that are equally likely.
    groups
        As for `Benders`.

    Examples
    --------
    Build capacity x at 1 a unit, to sell y <= min(x, demand) at 4:

    >>> import projcut
    >>> def build(demand):
    ...     sale = projcut.Problem([0, 4], [[-1, 1]], row_upper=0, upper=[9, demand], maximize=True)
    ...     return sale, [0]
    >>> family = Scenarios([0], build, {2: 0.5, 6: 0.5})
    >>> projcut.solve(projcut.Problem([-1], maximize=True), family).objective
    10.0
    >>> family.solution(2).values
    array([6., 2.])
    """

    stage = Stage.VARIABLES
    variables, scenarios = Variables(), Argument()

    def __init__(
        self,
        variables: Any,
        build: Callable[[Any], Any],
        scenarios: Any,
        *,
        groups: int | None = None,
    ) -> None:
        self.variables, self.build = variables, build
        self.scenarios, self.groups = scenarios, groups
        self._solved: tuple[Builder, list[Any], list[Vector]] | None = None
        self._checked()

    def _checked(self) -> list[tuple[Any, float]]:
        """Check the arguments, and return the scenarios' keys with their probabilities."""
        check_groups(self.groups, "Scenarios")
        if not callable(self.build):
            raise FamilyError(
                f"Scenarios got a {type(self.build).__name__} as build. "
                "Give a function that takes a scenario's key and returns its model."
            )
        return _weighted(self.scenarios)

    def reduce(self, program: Program, context: Context) -> Reduction:
        self._solved = None
        first, weighted = context.variables_of(self), self._checked()
        if len(distinct(first)) < len(first):
            raise FamilyError("Scenarios names a first-stage variable twice. Name each once.")
        builder = Builder(self.build, type(context.symbols), Layout.of(self.variables.source))

        def deliver(values: list[Vector]) -> None:
            self._solved = builder, [key for key, _ in weighted], values

        reducer = ScenarioReducer(builder, weighted, first, context, deliver)
        return reducer.reduction(program, self.groups)

    def solution(self, key: Any) -> Any:
        """Build a scenario's model again, and return it with the values of the last solve.

        A `Problem` has them as its attribute `values`.
        """
        keys = self._solved[1] if self._solved else [known for known, _ in self._checked()]
        if key not in keys:
            raise FamilyError(f"There is no scenario {describe(key)}. Give one of its keys.")
        if self._solved is None:
            raise FamilyError(
                "Scenarios has no solution. Solve the model first, and check that the report has "
                "an objective."
            )
        builder, values = self._solved[0], self._solved[2][keys.index(key)]
        built = builder(key)
        if built.program.width != len(values):
            raise FamilyError(
                f"Scenario {describe(key)} has changed since the solve. "
                "Have build return the same model whenever it is called."
            )
        if isinstance(symbols := built.read.symbols, ReadsModels):
            symbols.show(values.tolist())
            return built.model
        problem = copy.copy(built.model)
        problem.values = values.copy()
        return problem


def _weighted(scenarios: Any) -> list[tuple[Any, float]]:
    # A Pyomo set lists keys, although it has `items` like every component.
    if hasattr(scenarios, "items") and getattr(scenarios, "is_indexed", lambda: True)():
        pairs = [(key, number_in(weight)) for key, weight in scenarios.items()]
    else:
        is_listed = isinstance(scenarios, Iterable) and not isinstance(scenarios, str)
        keys = list(scenarios) if is_listed else []
        pairs = [(key, 1 / len(keys)) for key in keys]
    if not pairs:
        raise FamilyError(
            f"Scenarios got {describe(scenarios)} as its scenarios. Give a list of keys, such as "
            "range(100), or a dict from keys to probabilities."
        )
    for key, weight in pairs:
        if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
            raise FamilyError(
                f"Scenario {describe(key)} has the probability {weight!r}. "
                "Give a number that is not negative."
            )
    return [(key, float(weight)) for key, weight in pairs]
