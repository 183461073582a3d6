"""Minimises over the second model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction
from projcut.contracts.second_model import SecondModel
from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.options import Options
from projcut.core.parameters import Parameters
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.families.minimiser import Minimiser
from projcut.numerics.units import Units, objective_scale

# Returns a minimum of a cost and perhaps further solutions, or none if there is none at all.
Minima = Callable[[Vector], Sequence[Vector]]


@dataclass(frozen=True)
class ForAllParameters(Parameters):
    kept_cuts: int = 2000  # the latest, to start a nested solve; more would slow its master


PARAMETERS = ForAllParameters()


class Unbounded(Exception):
    """The second model has no minimum."""


class WarmSearch:
    def __init__(self, program: Program, units: Units, context: Context) -> None:
        self._minimiser, self._clock = Minimiser(program), context.clock
        self._units = units.variables  # that the program is in

    def __call__(self, cost: Vector) -> Sequence[Vector]:
        cost = cost * self._units
        found = self._minimiser.minimise(cost * objective_scale(cost), self._clock)
        if found.rays is not None:
            raise Unbounded
        return [column.values * self._units for column in found.listed(len(cost))]


class NestedSearch(Family, Reshaping):
    """A solve within the solve. As one of that solve's families, it adds the earlier ones' cuts."""

    stage = Stage.BLOCKS

    def __init__(self, second: SecondModel, families: Sequence[Family], context: Context) -> None:
        self._second, self._families, self._context = second, families, context
        self._known: dict[int, Cuts] = {}

    def reduce(self, program: Program, context: Context) -> Reduction:
        if not self._known:
            return Reduction(program)
        cuts = Cuts.join(list(self._known.values())[-PARAMETERS.kept_cuts :])
        rows = cuts.rows.scale_columns(context.units.variables)
        return Reduction(program.with_rows(rows, -np.inf, cuts.rhs))

    def __call__(self, cost: Vector) -> Sequence[Vector]:
        second, problem, clock = self._second, copy(self._second.problem), self._context.clock
        problem.cost, problem.maximize, problem.offset = cost, False, 0.0
        families, options = [self, *self._families], Options(rel_gap=1e-9)
        with second.symbols.borrowed():
            report = self._context.solve(problem, families, second.symbols, options, clock)
        if report.status is Status.UNBOUNDED:
            raise Unbounded
        if report.status is Status.INFEASIBLE:
            return []
        clock.check()
        if report.status is not Status.OPTIMAL or report.values is None:
            raise Stop(Status.STALLED, f"The second model was not solved: {report.message}")
        for cut in report.cuts():
            numbers = [second.symbols.find_variable(variable) for variable in cut.variables]
            if None not in numbers:
                known = Cuts.pack([replace(cut, indices=np.array(numbers, dtype=np.int64))])
                self._known[known.keys()[0]] = known
        return [report.values]
