"""Newton's method on the optimality conditions, started from a master's solution.

Tangents alone find the optimum of a smooth problem only to the square root of their tolerance.
This finds it to rounding, and the tangents there then prove it in one round. Nothing rests on it:
its point goes to the oracles like any other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.backend import Result
from projcut.core.arrays import Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.engine.rows.parameters import PARAMETERS
from projcut.engine.rows.separator import Separator

_REGULARISATION = 1e-10  # keeps the system regular where the optimum or its duals are not unique
_CONVERGED = 1e-9
_TIGHT = 1e-6


def stationary_point(
    program: Program, cuts: Cuts, result: Result, separators: Sequence[Separator]
) -> tuple[Vector, Cuts] | None:
    """Return the point and the active tangents there, or None if the method does not converge.

    The cuts of families without curvature count as linear rows. A row enters the active set when
    it is violated, and leaves it when its multiplier has the wrong sign.
    """
    assert result.point is not None and result.duals is not None
    curved = [separator for separator in separators if separator.effort.curved]
    is_tangent = np.isin(cuts.owner, [separator.number for separator in curved])
    of_rows, of_cuts = np.split(result.duals, [program.height])
    linear = program.with_cuts(cuts.where(~is_tangent))
    reduced_costs = (
        np.zeros(program.width) if result.reduced_costs is None else result.reduced_costs
    )
    duals = np.concatenate([of_rows, of_cuts[~is_tangent], reduced_costs])
    linear = linear.with_rows(Sparse.identity(program.width), program.lower, program.upper)
    x, tangents, weights = result.point, cuts.where(is_tangent), of_cuts[is_tangent]
    slacks = linear.rows.dot(x) - np.where(duals > 0, linear.row_lower, linear.row_upper)
    duals[np.abs(slacks) > _TIGHT * (1 + np.abs(linear.rows.dot(x)))] = 0.0  # those are rounding
    for _ in range(PARAMETERS.newton_steps):
        found = [
            s.curvature(x, tangents.where(weights != 0), weights[weights != 0]) for s in curved
        ]
        if None in found:
            return None
        earlier = dict[int, float]()
        for tag, weight in zip(tangents.tags, weights * tangents.factor, strict=True):
            earlier[id(tag)] = earlier.get(id(tag), 0.0) + weight
        tangents = Cuts.join([each.tangents for each in found if each])
        weights = np.array([earlier.get(id(tag), 0.0) for tag in tangents.tags]) / tangents.factor
        model, multipliers = linear.with_cuts(tangents), np.concatenate([duals, weights])
        roots = Sparse.stack([each.roots for each in found if each])
        units = 1 + np.abs(x)  # in which the regularisation is small for every variable
        model = replace(model, rows=model.rows.scale_columns(units), cost=model.cost * units)
        if (answer := _step(model, roots.scale_columns(units), x / units, multipliers)) is None:
            return None
        step, multipliers, is_settled = answer
        (duals, weights), x = np.split(multipliers, [linear.height]), x + step * units
        if is_settled and np.all(np.abs(step) <= _CONVERGED):
            return program.clipped(x), tangents.where(weights != 0)
    return None


def _step(
    model: Program, roots: Sparse, x: Vector, duals: Vector
) -> tuple[Vector, Vector, bool] | None:
    """Return the step, the new dual values, and whether the active set stood."""
    from scipy.sparse import block_array, eye_array
    from scipy.sparse.linalg import splu

    activity, lower, upper = model.rows.dot(x), model.row_lower, model.row_upper
    room = _CONVERGED * (1 + np.abs(activity))
    is_below, is_above = activity < lower - room, activity > upper + room
    at_lower = ((duals > 0) & np.isfinite(lower)) | (is_below & (duals == 0)) | (lower == upper)
    at_upper = ((duals < 0) & np.isfinite(upper)) | (is_above & (duals == 0))
    sides, is_active = np.where(at_lower, lower, upper), at_lower | at_upper
    # An active row of one term fixes its variable, which keeps the system small.
    singles = np.flatnonzero(is_active & (model.rows.lengths == 1))[::-1]
    fixed, first = np.unique(model.rows.index[model.rows.start[singles]], return_index=True)
    singles, step, size = singles[first], np.zeros(model.width), np.abs(model.cost).max() or 1.0
    factors, free = (
        model.rows.value[model.rows.start[singles]],
        np.delete(np.arange(model.width), fixed),
    )
    step[fixed] = (sides - activity)[singles] / factors
    active = np.flatnonzero(is_active & (model.rows.lengths > 1))
    rows = model.rows.take(active)
    norms = np.maximum(rows.reduce(np.maximum, np.abs(rows.value)), 1e-300)
    matrix: Any = rows.scale(1 / norms).to_matrix(model.width)[:, free]
    bend: Any = roots.to_matrix(model.width)[:, free]

    def gradient() -> Vector:
        return model.cost + roots.combine(roots.dot(step), model.width)

    hessian = bend.T @ bend / size + _REGULARISATION * eye_array(len(free))
    system = block_array([[hessian, -matrix.T], [matrix, _REGULARISATION * eye_array(len(active))]])
    missing = ((sides - activity)[active] - rows.dot(step)) / norms
    right = np.concatenate(
        [-gradient()[free] / size, missing + _REGULARISATION * duals[active] * norms / size]
    )
    try:
        solution = splu(system.tocsc()).solve(right) if len(right) else right
    except RuntimeError:  # singular
        return None
    step[free], new = solution[: len(free)], np.zeros(len(duals))
    if not np.all(np.abs(step) <= PARAMETERS.longest_newton_step):
        return None
    new[active] = solution[len(free) :] * size / norms
    new[singles] = (gradient() - rows.combine(new[active], model.width))[fixed] / factors
    is_wrong = np.where(at_lower, new < 0, new > 0) & (lower < upper)
    weights = np.abs(new) * model.rows.reduce(np.maximum, np.abs(model.rows.value))
    return step, np.where(is_wrong, 0.0, new), not np.any(is_wrong & (weights > _CONVERGED * size))
