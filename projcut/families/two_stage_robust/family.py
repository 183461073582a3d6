"""Takes the second stage out of a robust model, and puts its worst case back."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.arrays import NO_INDICES, Indices, distinct
from projcut.core.errors import FamilyError, SolverError
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Failure
from projcut.core.symbols import members
from projcut.core.tolerances import clear_of
from projcut.families.arguments import Gathered, Variables
from projcut.families.two_stage_robust.adversary import Adversary
from projcut.families.two_stage_robust.cases import CaseModels
from projcut.families.two_stage_robust.oracle import WorstCases
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.split import Split


class TwoStageRobust(Family, Reshaping):
    """The other variables are decided first, then the worst case, and then the recourse.

    Write one linear model, with the uncertain quantities as variables. Their bounds, and the rows
    that hold only them, describe the set. The solution has the worst case, with its recourse.

    Parameters
    ----------
    recourse
        The continuous variables that are decided once the case is known.
    uncertain
        The variables that the adversary chooses. They may be integer.

    Examples
    --------
    Make x at 2 a unit now, or buy y at 3 once the demand u, from 4 to 9, is known:

    >>> import projcut
    >>> problem = projcut.Problem(
    ...     [2, 3, 0], [[1, 1, -1]], row_lower=0, lower=[0, 0, 4], upper=[7, 99, 9]
    ... )
    >>> projcut.solve(problem, TwoStageRobust([1], [2])).values
    array([7., 2., 9.])
    """

    stage = Stage.VARIABLES
    recourse, uncertain = Variables(), Variables()
    variables = Gathered(lambda family: [family.recourse, family.uncertain])

    def __init__(self, recourse: Any, uncertain: Any) -> None:
        self.recourse, self.uncertain = recourse, uncertain
        self._named()

    def _named(self) -> tuple[list[Any], list[Any]]:
        if not (uncertain := members(self.uncertain)):
            raise FamilyError(f"{name_of(self)!r} names no uncertain variable. Name at least one.")
        return members(self.recourse), uncertain

    def reduce(self, program: Program, context: Context) -> Reduction:
        recourse, uncertain = self._checked(program, context)
        try:
            split = Split(program, recourse, uncertain, context, name_of(self))
            return self._reduce(program, split, context)
        except Failure as failure:
            context.clock.check()
            raise SolverError(
                f"The built-in solvers failed in the set-up of {name_of(self)!r}. "
                f"{failure.message} This is a limit of projcut, and no error in the model. "
                "Coefficients of more even sizes may get around it."
            ) from None

    def _checked(self, program: Program, context: Context) -> tuple[Indices, Indices]:
        name, symbols = name_of(self), context.symbols
        recourse, uncertain = (
            distinct(symbols.variable_numbers(named, name)) if named else NO_INDICES
            for named in self._named()
        )
        twice, integer = np.intersect1d(recourse, uncertain), recourse[program.integer[recourse]]
        removed = np.intersect1d(np.append(recourse, uncertain), context.removed)
        for variables, fault in (
            (twice, "both as recourse and as uncertain. Keep it in one list"),
            (integer, "as recourse, but it is integer. Decide it first, or make it continuous"),
            (removed, "although another family takes it out of the master. Name it only once"),
        ):
            for j in variables:
                raise FamilyError(f"{name!r} names {symbols.variable_name(j)!r} {fault}.")
        return recourse, uncertain

    def _reduce(self, program: Program, split: Split, context: Context) -> Reduction:
        parts, options = split.parts(), context.options
        first = program.only_rows(NO_INDICES).only_variables(split.first)
        first = first.relaxed() if options.relax else first
        clear = clear_of(options.feasibility_tol)
        stages = [part.stage for part in parts]
        recipes = [partial(Adversary, stage, first, clear) for stage in stages]
        context.say(
            f"{name_of(self)}: {len(self.recourse)} recourse and {len(self.uncertain)} uncertain "
            f"variables, in {len(parts)} independent second stage{'s' if len(parts) > 1 else ''}."
        )
        is_light = len(program.rows.value) < WORST_CASE.threaded_size
        team = context.workers.team(recipes, light=is_light)
        met = CaseModels(parts, split.later, context)
        oracle = WorstCases(team, stages, first, clear, context.clock, met.record)

        def restore(solution: Solution) -> Solution:
            point = solution.point.copy()
            answers = oracle.worst(point[split.first], context.clock.overtime())
            for part, (worst, _) in zip(parts, answers, strict=True):
                if worst.recourse is None:
                    raise Failure("The incumbent has a case without recourse.")
                cases = part.stage.cases
                point[part.recourse] = worst.recourse
                point[part.uncertain] = cases.base + cases.spread @ worst.z
            # Each case has its own duals.
            return replace(solution, point=point).without_prices(split.rows, split.later)

        units = np.array([part.unit for part in parts])
        master = program.with_rows_freed(split.rows).with_variables(units, -np.inf, np.inf)
        variables = np.append(split.first, program.width + np.arange(len(parts)))
        oracles = [(oracle, variables)]
        reduction = Reduction(master, oracles, restore, split.later, scaled=True, note=split.note)
        return replace(reduction, reformulates=True, submodels=met.submodels)
