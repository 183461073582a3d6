"""The dual of a second stage, and bounds on its multipliers that are derived and not guessed."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE
from projcut.families.two_stage_robust.linear import WarmLp
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.stage import SecondStage
from projcut.numerics.tightening import implied_bounds
from projcut.runtime.clock import Clock


class Dual:
    """The recourse is put as ``G y >= b - H z`` or ``= b - H z``, with y nonnegative or free.

    Attributes
    ----------
    program
        Over the rows' multipliers p, the objective's weight, and the `gradient` in z that they
        give. In a case z, with the weight 1, the cost is the greatest ``gains + gradient @ z``.
    """

    def __init__(self, stage: SecondStage, first: Program) -> None:
        """`first` has the bounds of the first stage."""
        program, count = stage.program, stage.recourse
        lower, upper = program.lower[:count], program.upper[:count]
        sign = np.where(np.isinf(lower) & np.isfinite(upper), -1.0, 1.0)
        rest = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
        boxed = np.flatnonzero(np.isfinite(upper - lower))
        is_free = np.isinf(lower) & np.isinf(upper)
        self._at_least = np.flatnonzero(np.isfinite(program.row_lower))
        is_equal = program.row_lower == program.row_upper
        self._at_most = np.flatnonzero(np.isfinite(program.row_upper) & ~is_equal)
        limits = -sparse.eye_array(program.width, format="csr")[boxed]
        signed = program.matrix[self._at_least], -program.matrix[self._at_most], limits
        rows = sparse.vstack(signed).tocsc()
        own, of_cases = rows[:, :count], rows[:, count:]
        self._limits, self._shift = -upper[boxed], own @ rest
        self._constant = float(program.cost[:count] @ rest) + program.offset
        own, cost = own @ sparse.diags_array(sign), program.cost[:count] * sign

        is_equal = np.pad(is_equal[self._at_least], (0, len(self._at_most) + len(boxed)))
        demands = self._least_sides(stage, first) - of_cases.maximum(0) @ stage.cases.program.upper
        is_equal |= _never_exceeded(own, is_equal, (cost >= 0) & ~is_free) & (demands >= 0)
        height, size = len(is_equal), stage.cases.program.width
        for_recourse = [own.T, -cost[:, None], sparse.csr_array((count, size))]
        for_gradient = [of_cases.T, -program.cost[count:, None], sparse.eye_array(size)]
        matrix = sparse.block_array([for_recourse, for_gradient]).tocsr()
        matrix.eliminate_zeros()
        least = np.concatenate([np.where(is_equal, -np.inf, 0.0), [1.0], np.full(size, -np.inf)])
        self.weight, self.gradient = height, height + 1 + np.arange(size)
        most = np.where(np.arange(len(least)) == height, 1.0, np.inf)
        row_lower = np.append(np.where(is_free, 0.0, -np.inf), np.zeros(size))
        domains = Program.over(np.zeros(len(least)), least, most)
        self.program = domains.with_rows(Sparse.of(matrix), row_lower, 0.0)

    def gains(self, at: Program, level: float) -> Vector:
        """Return the objective less `level`, for the stage with the sides of `at`."""
        sides = self._sides(at.row_lower, at.row_upper)
        return np.concatenate([sides, [self._constant - level], np.zeros(len(self.gradient))])

    def _sides(self, lower: Vector, upper: Vector) -> Vector:
        sides = np.concatenate([lower[self._at_least], -upper[self._at_most], self._limits])
        return np.asarray(sides - self._shift)

    def _least_sides(self, stage: SecondStage, first: Program) -> Vector:
        links, program = stage.links, stage.program
        ends = np.array([links.value * bound[links.index] for bound in (first.lower, first.upper)])
        least, most = links.reduce(np.add, ends.min(axis=0)), links.reduce(np.add, ends.max(axis=0))
        return self._sides(program.row_lower - most, program.row_upper - least)


def _never_exceeded(rows: sparse.csc_array, is_equal: Mask, can_fall: Mask) -> Mask:
    """Return the rows that a cheapest recourse need not exceed, if their sides are not negative:
    whatever raises them can fall, at no cost and with no harm to any other row."""
    raises = (rows > 0).astype(np.float64)
    is_tied = (abs(rows).T @ is_equal.astype(np.float64) > 0) | (raises.sum(axis=0) > 1)
    is_held_up = raises @ (is_tied | ~can_fall).astype(np.float64) > 0
    return np.asarray(~is_held_up & (raises.sum(axis=1) > 0))


class GradientBounds:
    """Bounds that hold for the gradient at every vertex of the dual.

    Where the dual has a ray that raises one, no vertex lies further along it than where some
    constraint that the ray loosens is tight. So the faces of those constraints are searched.

    Attributes
    ----------
    ends
        A row of lower and one of upper bounds, or None if that search grew too large.
    is_complete
        Whether no ray moves the gradient, so that all cases have recourse if one has.
    """

    def __init__(self, dual: Dual, clock: Clock) -> None:
        self._clock, self._faces = clock, 0
        self._variables = np.tile(dual.gradient, 2)
        self._signs = np.repeat([-1.0, 1.0], len(dual.gradient))
        self._most = np.full(len(self._signs), -np.inf)
        is_done = self._search(dual.program, np.arange(len(self._signs)), 0)
        self.is_complete = is_done and not self._faces
        self.ends = None
        if is_done and np.isfinite(self._most).all():
            self.ends = (self._signs * (self._most + NOISE * np.abs(self._most))).reshape(2, -1)

    def _search(self, face: Program, targets: Indices, depth: int) -> bool:
        if depth:  # a tight constraint often bounds the others at once
            lower, upper = np.array(implied_bounds(face))[:, self._variables]
            bounds = np.where(self._signs > 0, upper, lower)
            self._take(targets, self._signs[targets] * bounds[targets])
            targets = targets[np.isinf(bounds[targets])]
        model = WarmLp(face, self._clock) if len(targets) else None
        while model and len(targets):
            extent = model.extent(self._variables[targets[0]], self._signs[targets[0]])
            if extent < np.inf:
                self._take(targets[:1], np.array([extent]))
                targets = targets[1:]
                continue
            if depth == WORST_CASE.face_depth or (ray := self._ray(face, targets[0])) is None:
                return False
            raised = self._signs[targets] * ray[self._variables[targets]] > NOISE
            self._faces += len(smaller := _loosened(face, ray))
            if not smaller or self._faces > WORST_CASE.faces:
                return False
            if not all(self._search(other, targets[raised], depth + 1) for other in smaller):
                return False
            targets = targets[~raised]
        return True

    def _take(self, targets: Indices, extents: Vector) -> None:
        finite = np.where(extents < np.inf, extents, -np.inf)
        self._most[targets] = np.maximum(self._most[targets], finite)

    def _ray(self, face: Program, target: int) -> Vector | None:
        """Return a ray that raises one bound, and loosens the constraints as little as it can."""
        cone, sign = face.recession_cone(np.inf), self._signs[target]
        cost = 1.0 * (cone.lower == 0) - cone.rows.combine(np.ones(cone.height), cone.width)
        cone = cone.with_bounds(self._variables[target : target + 1], sign, sign)
        return WarmLp(cone, self._clock).solve(cost).point


def _loosened(face: Program, ray: Vector) -> list[Program]:
    """Return the faces of the constraints from which a ray moves away."""
    terms = face.rows.value * ray[face.rows.index]
    rates, sizes = face.rows.reduce(np.add, terms), face.rows.reduce(np.add, np.abs(terms))
    rows = np.flatnonzero((rates < -NOISE * sizes) & np.isinf(face.row_lower))
    variables = np.flatnonzero((ray > 0) & (face.lower == 0))
    return [
        *(face.with_row_bounds(i, 0.0, 0.0) for i in rows[:, None]),
        *(face.with_bounds(j, 0.0, 0.0) for j in variables[:, None]),
    ]
