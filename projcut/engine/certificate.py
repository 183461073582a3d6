"""The last word on a point: the user's own rows, bounds and families, in the user's own units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols
from projcut.core.tolerances import EPSILON, GRAIN, own_sizes
from projcut.engine.mending import mended
from projcut.runtime.clock import Clock

_MENDINGS = 6
_GRAIN = 2**10 * GRAIN  # coarser than the search's, so that noise which it let pass is no fault


class Demand(NamedTuple):
    """Rows on the user's variables, as the user wrote them, and what to call each."""

    rows: Sparse
    lower: Vector
    upper: Vector
    name: Callable[[int], str]


@dataclass(frozen=True)
class Verdict:
    point: Vector
    violation: float  # the largest, as a share of its row's size
    culprit: str


class Certifier:
    """`ask` returns the families' rows that matter at a point."""

    def __init__(
        self,
        program: Program,
        symbols: Symbols,
        units: Vector,
        tolerance: float,
        ask: Callable[[Vector], Sequence[Demand]],
        clock: Clock,  # for mending
    ) -> None:
        self._clock = clock
        self._program, self._units, self._tolerance, self._ask = program, units, tolerance, ask
        self._model = [
            Demand(
                program.rows,
                program.row_lower,
                program.row_upper,
                lambda i: f"the constraint {symbols.constraint_name(i)!r}",
            ),
            Demand(
                Sparse.identity(program.width),
                program.lower,
                program.upper,
                lambda j: f"a bound of {symbols.variable_name(j)!r}",
            ),
        ]

    def certify(self, point: Vector) -> Verdict:
        """Round the integer variables and check. If the point fails narrowly, mend it."""
        program, met = self._program, list[Demand]()
        point = np.where(program.integer, np.round(point), program.clipped(point)) + 0.0
        verdicts = []
        for _ in range(_MENDINGS):
            met += (demands := self._ask(point))
            verdicts.append(self._judge(point, [*self._model, *demands]))
            if verdicts[-1].violation <= self._tolerance:
                return verdicts[-1]
            if (moved := self._mend(point, [self._model[0], *met])) is None:
                break
            point = moved
        return verdicts[0]

    def _judge(self, point: Vector, demands: Sequence[Demand]) -> Verdict:
        worst = Verdict(point, 0.0, "")
        for demand in demands:
            activity = demand.rows.dot(point)
            failing = np.flatnonzero((activity > demand.upper) | (activity < demand.lower))
            if len(failing):
                rows, lower, upper = demand.rows.take(failing), demand.lower, demand.upper
                side = np.where(activity > upper, upper, lower)[failing]
                excess = np.abs(activity[failing] - side) - _rounding(rows, point)
                shares = excess / self._sizes(rows, side, point)
                if shares.max() > worst.violation:
                    name = demand.name(int(failing[shares.argmax()]))
                    worst = Verdict(point, float(shares.max()), name)
        return worst

    def _sizes(self, rows: Sparse, side: Vector, point: Vector) -> Vector:
        own = own_sizes(rows, point, _GRAIN * self._units)
        return np.asarray(np.maximum(np.abs(side), np.minimum(own, 1.0)))

    def _mend(self, point: Vector, demands: Sequence[Demand]) -> Vector | None:
        rows = Sparse.stack([demand.rows for demand in demands])
        lower, upper = (np.concatenate([demand[k] for demand in demands]) for k in (1, 2))
        side = np.minimum(np.abs(lower), np.abs(upper))
        sizes = self._sizes(rows, np.where(np.isinf(side), 0, side), point)
        rounding = _rounding(rows, point) / 4
        rooms = rounding, rounding + self._tolerance / 2 * sizes
        program = replace(self._program, rows=rows, row_lower=lower, row_upper=upper)
        return mended(program, point, self._units, rooms, self._clock)


def _rounding(rows: Sparse, point: Vector) -> Vector:
    """Return the most by which the sum of each row can be off in floating point."""
    terms = rows.reduce(np.add, np.abs(rows.value * point[rows.index]))
    return np.asarray(EPSILON * rows.lengths * terms)
