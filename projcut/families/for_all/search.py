"""Minimises over the second model."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Protocol

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction
from projcut.contracts.second_model import SecondModel
from projcut.core.arrays import Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.options import Options
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.families.minimiser import Minimiser
from projcut.numerics.units import Units, objective_scale

_MOST_KNOWN = 2000


class Unbounded(Exception):
    pass


class Minima(Protocol):
    def __call__(self, cost: Vector) -> Sequence[Vector]:
        """Return a minimum and perhaps further solutions, or none if there is none at all."""


class WarmSearch:
    def __init__(self, program: Program, units: Units, context: Context) -> None:
        self._minimiser = Minimiser(program)
        self._units = units.variables  # that the program is in
        self._clock = context.clock

    def __call__(self, cost: Vector) -> Sequence[Vector]:
        cost = cost * self._units
        found = self._minimiser.minimise(cost * objective_scale(cost), self._clock)
        if found.rays is not None:
            raise Unbounded
        return [column.values * self._units for column in found.listed(len(cost))]


class NestedSearch:
    """A solve within the solve. The cuts that one ends with start the next."""

    def __init__(self, second: SecondModel, families: Sequence[Family], context: Context) -> None:
        self._second = second
        self._families = families
        self._clock = context.clock
        self._solve = context.solve
        self._known: dict[int, tuple[Sparse, float]] = {}

    def __call__(self, cost: Vector) -> Sequence[Vector]:
        second, problem = self._second, copy(self._second.problem)
        problem.cost, problem.maximize, problem.offset = cost, False, 0.0
        options = Options(rel_gap=1e-9)
        with second.symbols.borrowed():
            families = [_Known(self._known), *self._families]
            report = self._solve(problem, families, second.symbols, options, self._clock)
        if report.status is Status.UNBOUNDED:
            raise Unbounded
        if report.status is Status.INFEASIBLE:
            return []
        self._clock.check()
        if report.status is not Status.OPTIMAL or report.values is None:
            raise Stop(Status.STALLED, f"The second model was not solved: {report.message}")
        for cut in report.cuts():
            numbers = [second.symbols.find_variable(variable) for variable in cut.variables]
            if None not in numbers:
                sign = 1.0 if cut.sense == "<=" else -1.0
                row = Sparse.of_lists(
                    [np.array(numbers, dtype=np.int64)], [sign * cut.coefficients]
                )
                self._known[Cuts.of(row, np.array([sign * cut.rhs])).keys()[0]] = (
                    row,
                    sign * cut.rhs,
                )
        return [report.values]


class _Known(Family, Reshaping):
    """Puts the cuts of earlier solves into the program."""

    stage = Stage.BLOCKS

    def __init__(self, cuts: dict[int, tuple[Sparse, float]]) -> None:
        self._cuts = list(cuts.values())[-_MOST_KNOWN:]

    def reduce(self, program: Program, context: Context) -> Reduction:
        if not self._cuts:
            return Reduction(program)
        rows, rhs = zip(*self._cuts, strict=True)
        return Reduction(
            program.with_rows(
                Sparse.stack(rows).scale_columns(context.units.variables), -np.inf, rhs
            )
        )
