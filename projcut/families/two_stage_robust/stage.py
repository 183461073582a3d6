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
from projcut.families.two_stage_robust.linear import WarmLp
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
        """The number of recourse variables."""
        return self.program.width - self.cases.program.width


class Case(NamedTuple):
    """A point z of the set, and what the recourse makes of it at some first stage x."""

    z: Vector
    recourse: Vector | None  # None if there is none
    value: float  # its cost, or else the violation of the rows
    gradient: Vector  # of that value in z
    slope: Vector  # and in x

    def rank(self) -> tuple[bool, float]:
        return self.recourse is None, self.value

    def cut(self, x: Vector) -> Cuts:
        """Return Benders's cut, on the first stage and then the estimate."""
        row = np.append(self.slope, 0.0 if self.recourse is None else -1.0)
        error = ROUNDING * (np.abs(self.slope) @ np.abs(x) + abs(self.value))
        rhs = self.slope @ x - self.value + error
        return Cuts.of(Sparse.of_dense(row[None, :]), np.array([rhs]))

    def removes(self, x: Vector, estimate: float, tolerance: Tolerance) -> bool:
        return len(self.cut(x).scaled().violated(np.append(x, estimate), tolerance)) > 0


class RecourseLp:
    """A second stage at one first stage.

    Attributes
    ----------
    program
        Its sides are widened where a case misses them by too little for a cut to be `clear`.
    marginal
        The last such case.
    """

    def __init__(self, stage: SecondStage, x: Vector, clear: Tolerance, clock: Clock) -> None:
        self.stage, self.x, self.clock, self._clear = stage, x, clock, clear
        self._coordinates = np.arange(stage.recourse, stage.program.width)
        self.marginal: Case | None = None
        self._least = ROUNDING
        self._nearest: WarmLp | None = None
        self._open(shifted(stage.program, stage.links.dot(x)))

    def at(self, z: Vector) -> Case:
        self._cheapest.set_bounds(self._coordinates, z, z)
        if (result := self._cheapest.solve()).point is not None:
            return self._case(z, result, result.point[: self.stage.recourse])
        self._nearest = self._nearest or WarmLp(_elastic(self.program), self.clock)
        self._nearest.set_bounds(self._coordinates, z, z)
        if (result := self._nearest.solve()).point is None:
            raise Stop(Status.INFEASIBLE, "A second stage has a lower bound above its upper one.")
        if (case := self._case(z, result, None)).removes(self.x, 0.0, self._clear):
            return case
        below, above = np.split(result.point[self.program.width :], 2)
        self.marginal, self._least = case, 10 * self._least
        # The least widening grows, so that this ends even where rounding is all that is wrong.
        lower = self.program.row_lower - 2 * below - self._least
        upper = self.program.row_upper + 2 * above + self._least
        self._open(replace(self.program, row_lower=lower, row_upper=upper))
        return self.at(z)

    def reach(self, corner: Vector) -> Vector | None:
        """Return how far each coordinate alone can move from a corner of the box into it and
        beyond, with recourse all the way. None if there is none at the corner."""
        model, reach = WarmLp(replace(self.program, offset=0.0), self.clock), np.zeros(len(corner))
        for k, j in enumerate(self._coordinates.tolist()):
            lower, upper, sign = corner.copy(), corner.copy(), -1.0 if corner[k] else 1.0
            (upper if sign > 0 else lower)[k] = sign * np.inf
            model.set_bounds(self._coordinates, lower, upper)
            reach[k] = model.extent(j, sign) - sign * corner[k]
        model.set_bounds(self._coordinates, corner, corner)
        return None if model.least(np.zeros(self.program.width)) == np.inf else reach

    def _open(self, program: Program) -> None:
        self.program, self._cheapest = program, WarmLp(program, self.clock)
        self._nearest = None

    def _case(self, z: Vector, result: Result, recourse: Vector | None) -> Case:
        assert result.duals is not None and result.reduced_costs is not None
        slope = gradient(self.stage.links, result.duals, len(self.x))
        return Case(z, recourse, result.bound, result.reduced_costs[self._coordinates], slope)


def shifted(program: Program, shift: Vector) -> Program:
    """Take a constant term of each row off its sides."""
    lower, upper = program.row_lower - shift, program.row_upper - shift
    return replace(program, row_lower=lower, row_upper=upper)


def _elastic(program: Program) -> Program:
    height = program.height
    slacks = Sparse.stack([Sparse.identity(height), Sparse.identity(height, -1.0)])
    flat = replace(program, cost=0 * program.cost, offset=0.0)
    return flat.with_columns(slacks, np.ones(2 * height), 0.0, np.inf)
