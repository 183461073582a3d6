"""The family that users declare."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction
from projcut.core.arrays import distinct
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.symbols import describe
from projcut.families.arguments import Argument, Variables
from projcut.families.benders.master import check_groups
from projcut.families.risk import CVaR, checked_risk
from projcut.families.scenarios.builder import Builder
from projcut.families.scenarios.copies import Layout
from projcut.families.scenarios.out_of_sample import ScenarioCosts, costs_of
from projcut.families.scenarios.probabilities import Weighted, adding_to_one, weighted
from projcut.families.scenarios.reduction import ScenarioReducer, SolvedScenarios
from projcut.families.scenarios.submodel import with_values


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
    risk
        A `CVaR` of the scenarios' objectives, which takes the place of their weighted sum.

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

    risk: CVaR | None = None
    stage = Stage.VARIABLES
    variables, scenarios = Variables(), Argument()

    def __init__(
        self,
        variables: Any,
        build: Callable[[Any], Any],
        scenarios: Any,
        *,
        groups: int | None = None,
        risk: CVaR | None = None,
    ) -> None:
        self.variables, self.build = variables, build
        self.scenarios, self.groups, self.risk = scenarios, groups, risk
        self._solved: SolvedScenarios | None = None
        self._checked()

    def _checked(self) -> Weighted:
        """Check the arguments, and return the scenarios' keys with their probabilities."""
        check_groups(self.groups, "Scenarios")
        if not callable(self.build):
            raise FamilyError(
                f"Scenarios got a {type(self.build).__name__} as build. "
                "Give a function that takes a scenario's key and returns its model."
            )
        pairs = weighted(self.scenarios)
        is_averse = checked_risk(self.risk, "Scenarios") is not None
        return adding_to_one(pairs, "Scenarios with a risk") if is_averse else pairs

    def reduce(self, program: Program, context: Context) -> Reduction:
        self._solved = None
        first, pairs = context.variables_of(self), self._checked()
        if len(distinct(first)) < len(first):
            raise FamilyError("Scenarios names a first-stage variable twice. Name each once.")
        builder = Builder(self.build, type(context.symbols), Layout.of(self.variables.source))

        def deliver(solved: SolvedScenarios) -> None:
            self._solved = solved

        risk = checked_risk(self.risk, "Scenarios")
        reducer = ScenarioReducer(builder, pairs, first, risk, context, deliver)
        return reducer.reduction(program, self.groups)

    def solution(self, key: Any) -> Any:
        """Build a scenario's model again, and return it with the values of the last solve.

        A `Problem` has them as its attribute `values`.

        Parameters
        ----------
        key
            That of one of the scenarios.
        """
        keys = self._solved.keys if self._solved else [known for known, _ in self._checked()]
        if key not in keys:
            raise FamilyError(f"There is no scenario {describe(key)}. Give one of its keys.")
        solved = self._last_solve()
        built, values = solved.builder(key), solved.values[keys.index(key)]
        if built.program.width != len(values):
            raise FamilyError(
                f"Scenario {describe(key)} has changed since the solve. "
                "Have build return the same model whenever it is called."
            )
        return with_values(built.model, built.read, values)

    def evaluate(self, scenarios: Any) -> ScenarioCosts:
        """Solve other scenarios for the first stage of the last solve, one after another.

        Parameters
        ----------
        scenarios
            A list of keys for `build`, or a mapping from keys to probabilities.
        """
        pairs = adding_to_one(weighted(scenarios, "evaluate"), "evaluate")
        return costs_of(self._last_solve(), pairs)

    def _last_solve(self) -> SolvedScenarios:
        if self._solved is None:
            raise FamilyError(
                "Scenarios has no solution. Solve the model first, and check that the report has "
                "an objective."
            )
        return self._solved
