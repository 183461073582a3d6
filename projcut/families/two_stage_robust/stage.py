"""One independent second stage, and what it costs in a given case."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projcut.contracts.backend import Result
from projcut.core.arrays import Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.core.tolerances import ROUNDING, Tolerance
from projcut.families.two_stage_robust.linear import Linear
from projcut.families.two_stage_robust.sets import UncertaintySet
from projcut.numerics.duality import gradient
from projcut.runtime.clock import Clock


@dataclass(frozen=True)
class SecondStage:
    """`program` has the recourse and then the coordinates z of the `cases`. Its rows also hold
    ``links @ x``, where x is the first stage."""

    program: Program
    links: Sparse
    cases: UncertaintySet
    is_bounded: bool  # if not, its cost has been set to zero, and it has no estimate

    @property
    def recourse(self) -> int:
        """The number of its variables."""
        return self.program.width - self.cases.program.width


class Case(NamedTuple):
    """A point z of the set, and what the recourse makes of it at some first stage x."""

    z: Vector
    recourse: Vector | None  # None if there is none
    value: float  # its cost, or else the violation of the rows
    gradient: Vector  # of that value in z
    slope: Vector  # and in x

    @property
    def rank(self) -> tuple[bool, float]:
        return self.recourse is None, self.value

    def cut(self, x: Vector) -> Cuts:
        """Return Benders's cut, on the first stage and then the estimate."""
        row = np.append(self.slope, -1.0 * (self.recourse is not None))
        error = ROUNDING * (np.abs(self.slope) @ np.abs(x) + abs(self.value))
        return Cuts.of(
            Sparse.of_dense(row[None, :]), np.array([self.slope @ x - self.value + error])
        )

    def removes(self, x: Vector, estimate: float, tolerance: Tolerance) -> bool:
        return len(self.cut(x).scaled().violated(np.append(x, estimate), tolerance)) > 0


class Recourse:
    """A second stage at one first stage.

    Attributes
    ----------
    program
        Its sides are widened where a case misses them by too little for a cut to be `clear`.
    slight
        The last such case.
    """

    def __init__(self, stage: SecondStage, x: Vector, clear: Tolerance, clock: Clock) -> None:
        self.stage, self.x, self.clock, self._clear = stage, x, clock, clear
        program, shift = stage.program, stage.links.dot(x)
        self._coordinates = np.arange(stage.recourse, program.width)
        self.slight: Case | None = None
        self._least = ROUNDING
        self._nearest: Linear | None = None
        self._open(program.row_lower - shift, program.row_upper - shift)

    def at(self, z: Vector) -> Case:
        self._cheapest.set_bounds(self._coordinates, z, z)
        if (result := self._cheapest.solve()).point is not None:
            return self._case(z, result, result.point[: self.stage.recourse])
        self._nearest = self._nearest or Linear(_elastic(self.program), self.clock)
        self._nearest.set_bounds(self._coordinates, z, z)
        if (result := self._nearest.solve()).point is None:
            raise Stop(Status.INFEASIBLE, "A second stage has a lower bound above its upper one.")
        if (case := self._case(z, result, None)).removes(self.x, 0.0, self._clear):
            return case
        below, above = np.split(result.point[self.program.width :], 2)
        self.slight, self._least = case, 10 * self._least
        least = self._least  # grows, so that this ends even where rounding is all that is wrong
        self._open(
            self.program.row_lower - 2 * below - least, self.program.row_upper + 2 * above + least
        )
        return self.at(z)

    def reach(self, corner: Vector) -> Vector | None:
        """Return how far each coordinate alone can move from a corner of the box into it and
        beyond, with recourse all the way. None if there is none at the corner."""
        model, reach = Linear(replace(self.program, offset=0.0), self.clock), np.zeros(len(corner))
        for k, j in enumerate(self._coordinates.tolist()):
            lower, upper, sign = corner.copy(), corner.copy(), -1.0 if corner[k] else 1.0
            (upper if sign > 0 else lower)[k] = sign * np.inf
            model.set_bounds(self._coordinates, lower, upper)
            reach[k] = model.extent(j, sign) - sign * corner[k]
        model.set_bounds(self._coordinates, corner, corner)
        return None if model.least(np.zeros(self.program.width)) == np.inf else reach

    def _open(self, lower: Vector, upper: Vector) -> None:
        self.program = replace(self.stage.program, row_lower=lower, row_upper=upper)
        self._cheapest = Linear(self.program, self.clock)
        self._nearest = None

    def _case(self, z: Vector, result: Result, recourse: Vector | None) -> Case:
        assert result.duals is not None and result.reduced_costs is not None
        slope = gradient(self.stage.links, result.duals, len(self.x))
        return Case(z, recourse, result.bound, result.reduced_costs[self._coordinates], slope)


def _elastic(program: Program) -> Program:
    height = program.height
    slacks = Sparse.stack([Sparse.identity(height), Sparse.identity(height, -1.0)])
    flat = replace(program, cost=0 * program.cost, offset=0.0)
    return flat.with_columns(slacks, np.ones(2 * height), 0.0, np.inf)
