"""Minimises over the second model."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Protocol

import numpy as np

from projcut.arrays import Sparse, Vector
from projcut.cuts import Cuts
from projcut.families.minimiser import Minimiser
from projcut.family import Context, Family, Reduction
from projcut.options import Options
from projcut.program import Program
from projcut.status import Status, Stop
from projcut.symbols import SecondModel
from projcut.units import Units, objective_scale

_MOST_KNOWN = 2000


class Unbounded(Exception):
    pass


class Search(Protocol):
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
        self._known: dict[int, tuple[Sparse, float]] = {}

    def __call__(self, cost: Vector) -> Sequence[Vector]:
        from projcut.engine.driver import solve_model

        second, problem = self._second, copy(self._second.problem)
        problem.cost, problem.maximize, problem.offset = cost, False, 0.0
        options = Options(rel_gap=1e-9)
        with second.symbols.borrowed():
            families = [*self._families, _Known(self._known)]
            report = solve_model(problem, families, second.symbols, options, self._clock)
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


class _Known(Family):
    """Puts the cuts of earlier solves into the program."""

    _stage = -2

    def __init__(self, cuts: dict[int, tuple[Sparse, float]]) -> None:
        self._cuts = list(cuts.values())[-_MOST_KNOWN:]

    def _reduce(self, program: Program, context: Context) -> Reduction:
        if not self._cuts:
            return Reduction(program)
        rows, rhs = zip(*self._cuts, strict=True)
        return Reduction(
            program.with_rows(
                Sparse.stack(rows).scale_columns(context.units.variables), -np.inf, rhs
            )
        )
