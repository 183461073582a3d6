"""The nonlinear rows as the user wrote them, for the certificate. They share nothing with the
extended formulation, so they are a second opinion."""

from __future__ import annotations

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.errors import ModelError
from projcut.core.symbols import OBJECTIVE
from projcut.families.convex.intervals import domains
from projcut.families.convex.reading import ConvexModel
from projcut.families.convex.tape import Tape


class TrueFunctions:
    def __init__(self, model: ConvexModel, context: Context) -> None:
        self._model, self._context = model, context
        self._rows = rows = [number for number in model.rows if number != OBJECTIVE]
        limited = {x: number for number, row in model.rows.items() for x in domains(row.terms)}
        limited = {x: number for x, number in limited.items() if len(x.linear) > 1}
        objective = [model.body(OBJECTIVE)] if OBJECTIVE in model.rows else []
        self._tape = Tape([*map(model.body, rows), *limited, *objective])
        self._objective = Tape(objective)
        ends = [(model.rows[i].lower, model.rows[i].upper) for i in rows]
        ends += [(0, np.inf)] * len(limited) + [(-np.inf, np.inf)] * len(objective)  # but finite
        self._lower, self._upper = np.reshape(ends, (-1, 2)).T
        self._names = [*rows, *limited.values(), OBJECTIVE]

    def objective(self, point: Vector) -> float:
        """Return what the nonlinear terms add to the objective, as it is minimised."""
        return self._model.sense * float(self._objective.values(point).sum())

    def tangents(self, point: Vector) -> Cuts:
        """Return a row for each side that the point violates, by as much as it does."""
        which, rows, excess, _ = self._violated(point)
        tags = objects([self._model.name(self._names[k]) for k in which.tolist()])
        return Cuts.of(rows, rows.dot(point) - excess, tags=tags)

    def sides(self, point: Vector) -> Vector:
        """Return the user's own sides of those rows, to which their violations are relative."""
        return self._violated(point)[3]

    def with_definitions(self, point: Vector) -> Vector:
        """Solve each equality for the objective variable that it defines."""
        model, original = self._model, self._context.original
        if not model.defined:
            return point
        point, values = point.copy(), dict(zip(self._rows, self._tape.values(point), strict=False))
        for number, j in model.defined.items():
            factor = dict(model.body(number).linear)[j]
            point[j] += (model.rows[number].upper - values[number]) / factor
            sign = 1 if original.cost[j] > 0 else -1
            bound = original.lower[j] if sign > 0 else original.upper[j]
            room = self._context.options.feasibility_tol * max(abs(bound), 1)
            if sign * (bound - point[j]) > room:
                name = self._context.symbols.variable_name(j)
                raise ModelError(
                    f"{model.name(number)} is a nonlinear equality that would take {name!r} past "
                    f"its bound {bound:g}, so the model is not convex. Remove that bound, or write "
                    "the constraint as an inequality."
                )
        return point

    def _violated(self, point: Vector) -> tuple[np.ndarray, Sparse, Vector, Vector]:
        pattern = self._tape.pattern
        values, slopes = self._tape.evaluate(point[pattern.index], is_lenient=True)
        sides = np.clip(np.nan_to_num(values, posinf=0.0, neginf=0.0), self._lower, self._upper)
        which = np.flatnonzero(values != sides)
        excess = np.nan_to_num(values - sides, nan=1e100, posinf=1e100, neginf=-1e100)[which]
        slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        rows = pattern.with_values(slopes).take(which).scale(np.sign(excess))
        return which, rows.keep(rows.value != 0), np.abs(excess), sides[which]
