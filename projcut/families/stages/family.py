"""The family that users declare."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Scaling, Stage
from projcut.contracts.reduction import Context, Family, Reduction
from projcut.core.arrays import Vector, distinct
from projcut.core.errors import FamilyError, OptionError
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols, describe, members
from projcut.families.arguments import Argument, Variables
from projcut.families.risk import CVaR, checked_risk
from projcut.families.scenarios.copies import Layout
from projcut.families.stages.builder import StageBuilder
from projcut.families.stages.file import read_policy, write_policy
from projcut.families.stages.policy import Policy
from projcut.families.stages.reading import ReadStages, read_stage
from projcut.families.stages.reduction import StagesReducer
from projcut.families.stages.scaling import units_with
from projcut.families.stages.simulation import Simulation
from projcut.families.stages.storage import SavedPolicy, as_data
from projcut.families.stages.tree import is_function, outcomes_of, read_tree
from projcut.numerics.units import Units


class Stages(Family, Reshaping, Scaling):
    """Adds the expected cost of later stages to the main model's, which is stage 0.

    Each stage sees a random outcome, receives a state from the stage before, and leaves one to the
    next. The method is stochastic dual dynamic programming (SDDP). It needs no bound on the future
    cost, and the recourse need not be complete.

    Parameters
    ----------
    variables
        The variables of the main model that are the state which it leaves.
    build
        Takes a stage, from 1, and the key of an outcome. Returns a linear model, its variables for
        the state that it receives, and those for the state that it leaves. It is called once for
        each key of each stage, and may return the same model again with other parameters.
    stages
        An entry for each stage: a mapping from keys to probabilities, a list of equally likely
        keys, or a function that takes the key of the stage before and returns one of these. At
        stage 1 it takes None.
    risk
        A `CVaR`, which takes the place of the mean in every stage.
    sample
        Whether to sample scenarios, or else enumerate them all. None chooses by their number.
    seed
        Of the samples.

    Examples
    --------
    Stock costs 1 at first and 3 later. Each of two stages has a demand of 2 or 6:

    >>> import projcut
    >>> def build(stage, demand):  # the stock before, what is bought, and the stock after
    ...     balance = projcut.Problem([0, 3, 0], [[1, 1, -1]], demand, demand)
    ...     return balance, [0], [2]
    >>> family = Stages([0], build, [[2, 6], [2, 6]])
    >>> report = projcut.solve(projcut.Problem([1]), family)
    >>> report.objective, report.values
    (11.0, array([8.]))
    >>> family.decide(2, 6, [2]).values
    array([2., 4., 0.])
    """

    stage = Stage.VARIABLES
    variables, stages = Variables(), Argument()

    def __init__(
        self,
        variables: Any,
        build: Callable[[int, Any], Any],
        stages: Any,
        *,
        risk: CVaR | None = None,
        sample: bool | None = None,
        seed: int = 0,
    ) -> None:
        self.variables, self.build, self.stages = variables, build, stages
        self.risk, self.sample, self.seed = risk, sample, seed
        self._policy: Policy | None = None
        self._saved: SavedPolicy | None = None  # from which every later solve starts
        self._is_loaded = False  # whether no solve has followed the last `load`
        for stage, entry in enumerate(self._checked(), 1):
            if not is_function(entry):
                outcomes_of(stage, entry, None)

    def _checked(self) -> list[Any]:
        """Check the arguments, and return the stages' entries."""
        checked_risk(self.risk, "Stages")
        if not callable(self.build):
            raise FamilyError(
                f"Stages got a {type(self.build).__name__} as build. Give a function that takes a "
                "stage and a key, and returns a model with its two states."
            )
        if self.sample not in (None, True, False):
            raise FamilyError(f"Stages got sample={self.sample!r}. Give True, False or None.")
        if not _is_count(self.seed, 0):
            raise FamilyError(f"Stages got seed={self.seed!r}. Give a whole number from 0.")
        stages = self.stages
        is_list = isinstance(stages, Iterable) and not hasattr(stages, "items")
        if not is_list or isinstance(stages, str) or not (entries := list(stages)):
            raise FamilyError(
                f"Stages got {describe(stages)} as its stages. Give a list with the outcomes of "
                "each stage after the main model, such as [outcomes] * 11."
            )
        return entries

    def prepare(
        self, program: Program, sense: float, symbols: Symbols, families: Any, relax: bool
    ) -> tuple[Units, Any] | None:
        self._policy, self._is_loaded = None, False
        first = symbols.variable_numbers(self.variables, "Stages")
        if len(distinct(first)) < len(first):
            raise FamilyError("Stages names a variable of the state twice. Name each once.")
        # Pyomo's fixed variables arrive as continuous ones.
        lower, is_fixed = program.lower[first], (program.lower == program.upper)[first]
        is_integer = program.integer[first] | (is_fixed & (lower == np.round(lower)))
        layout = Layout.of(self.variables.source)
        read = self._read(
            StageBuilder(self.build, type(symbols), sense, relax, [layout], [is_integer])
        )
        units = units_with(program, first, read)
        return units, (read, units.variables[first])

    def reduce(self, program: Program, context: Context) -> Reduction:
        def deliver(policy: Policy) -> None:
            self._policy = policy

        read, reference = context.prepared[id(self)]
        reducer = StagesReducer(read, reference, context.variables_of(self), context, deliver)
        return reducer.reduction(program, self.sample, self.seed, self._saved)

    def simulate(self, count: int = 1000, seed: int = 0) -> Simulation:
        """Follow the policy through random scenarios, from the solution of the main model.

        Parameters
        ----------
        count
            The number of scenarios.
        seed
            The same seed draws the same scenarios, so that policies can be compared on them.
        """
        for name, given, least in (("count", count, 1), ("seed", seed, 0)):
            if not _is_count(given, least):
                raise OptionError(
                    f"simulate got {name}={given!r}. Give a whole number from {least}."
                )
        return self._present().simulate(int(count), int(seed))

    def decide(self, stage: int, key: Any, state: Any) -> Any:
        """Build a stage's model, and return it with the policy's decision in its variables.

        A `Problem` has them as its attribute `values`.

        Parameters
        ----------
        stage
            From 1.
        key
            The outcome. It may be a new one, unless the next stage's outcomes depend on it.
        state
            What the stage before has left: numbers in the order of its state, a dict with its
            keys, or its variables with their values.
        """
        policy = self._present()
        if not _is_count(stage, 1) or stage > len(policy.model.stages):
            raise FamilyError(
                f"There is no stage {stage!r} to decide. Give one from 1 to "
                f"{len(policy.model.stages)}; stage 0 is the main model."
            )
        numbers = _state_of(state, policy.read.builder.layouts[stage - 1], stage)
        return policy.decide(stage - 1, key, numbers)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the policy with its cuts to a JSON file.

        Parameters
        ----------
        path
            A file there is replaced, but only once the new one is complete.
        """
        write_policy(path, as_data(self._present()))

    def load(self, path: str | os.PathLike[str]) -> None:
        """Read a policy, for `simulate` and `decide` to follow and later solves to start from.

        A file for other stages or states is refused. One for other data gives a warning once the
        models are read, and none of its cuts that this affects enters a bound.

        Parameters
        ----------
        path
            A file that `save` has written.
        """
        saved, tree = SavedPolicy(read_policy(path), os.fspath(path)), read_tree(self._checked())
        builder = self._free_builder()
        saved.check_fit(tree, builder.layouts, None)
        for t, branching in enumerate(tree):
            builder(t, branching.keys[0])
        saved.check_fit(tree, builder.layouts, builder.sense)
        self._saved, self._policy, self._is_loaded = saved, None, True

    def _present(self) -> Policy:
        if self._policy is None and self._is_loaded and self._saved is not None:
            builder = self._free_builder()
            read = self._read(builder)
            builder.sense = builder.sense or self._saved.sense
            self._policy = self._saved.policy(read)
        if self._policy is None:
            raise FamilyError(
                "Stages has no policy. Solve the model first, and check that the report has "
                "values; or load a policy."
            )
        return self._policy

    def _free_builder(self) -> StageBuilder:
        """Return one that knows nothing of the main model but the state's keys."""
        layout = Layout.of(self.variables.source)
        return StageBuilder(
            self.build, None, None, True, [layout], [np.ones(len(layout.entries), bool)]
        )

    def _read(self, builder: StageBuilder) -> ReadStages:
        stages = [read_stage(t, x, builder) for t, x in enumerate(read_tree(self._checked()))]
        return ReadStages(stages, builder, checked_risk(self.risk, "Stages"))


def _is_count(number: Any, least: int) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= least


def _state_of(state: Any, layout: Layout, stage: int) -> Vector:
    given, width = [] if state is None else members(state), len(layout.entries)
    # A variable of Pyomo has a `value`, and one of PuLP a `varValue`.
    numbers = [getattr(x, "varValue", getattr(x, "value", x)) for x in given]
    while len(numbers) > width and numbers[-1] != numbers[-1]:  # a simulation fills up with NaN
        numbers.pop()
    if len(numbers) != width or not all(
        isinstance(x, Real) and np.isfinite(float(x)) for x in numbers
    ):
        raise FamilyError(
            f"Stage {stage} receives a state of {width} numbers, but decide got "
            f"{describe(numbers)}. Give a number for each variable, or variables that have values."
        )
    if len(given) > width or not width:
        return np.array(numbers, dtype=np.float64)
    order, mismatch = layout.match(Layout.of(state))
    if mismatch and isinstance(state, dict):
        raise FamilyError(f"In the state for stage {stage}, {mismatch}. Give it the state's keys.")
    return np.array(numbers, dtype=np.float64)[order]
