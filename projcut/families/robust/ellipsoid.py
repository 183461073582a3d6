"""The oracle of rows that hold over an ellipsoid.

With v = spread * x, a side is ``a @ x + radius * norm(v) <= b``. Tangents to that cone tail off
where v has many terms. The lifted form has ``norm(v) <= t`` as ``sum(s) <= t`` and ``v**2 <= s t``,
and each of those small cones gets tangents of its own. See Vielma, Dunning, Huchette and Lubin,
*Extended formulations in mixed integer conic quadratic programming*.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts, Lift
from projcut.core.tolerances import ROUNDING
from projcut.families.robust.oracle import RobustOracle

_ALLOWED = 2e-8  # below the engine's tolerance, yet above what the master leaves on its own rows
_SLIGHT = 1e-4  # a smaller ratio of a term to its norm gets no tangent, whose square would vanish
_WORTHWHILE = 0.05  # of the mean of what a side's small cones are violated by


class EllipsoidOracle(RobustOracle):
    """The shares are those with ``norm(share) <= radius``."""

    name = "EllipsoidalRobust"
    _lift_budget = 30

    @staticmethod
    def worst_shares(rows: Sparse, terms: Vector, size: Vector) -> Vector:
        norms = rows.reduce(np.hypot, np.abs(terms))
        return np.asarray(terms * (size / np.where(norms > 0, norms, 1.0))[rows.row])

    def first_lift(self) -> Lift | None:
        # For each lifted term: its variable, s and t; and what its variable is worth in their unit.
        self._cones, self._weights = np.empty((0, 3), dtype=np.int64), np.empty(0)
        self._lifts = 0  # variables
        return super().first_lift()

    def refine(self, x: Vector) -> Cuts:
        variable, s, t = self._cones.T
        v = self._weights * x[variable]
        norms = np.sqrt(np.bincount(t, v * v))[t]
        ratios = v / np.where(norms > 0, norms, 1.0)
        excess = np.maximum(2 * ratios * v - ratios**2 * x[t] - x[s], 0.0)
        mean = np.bincount(t, excess)[t] / np.bincount(t)[t]
        is_due = (norms > (1 + _ALLOWED) * x[t] + _ALLOWED) & (excess > _WORTHWHILE * mean)
        return _tangents(self._cones[is_due], self._weights[is_due], ratios[is_due])

    def _even_share(self, count: Vector) -> Vector:
        return np.asarray(self._size / np.sqrt(count))

    def _first_hits(self, x: Vector, d: Vector) -> tuple[Vector, Vector]:
        rows, radius = self._sides.rows, self._size
        v, w = self._spread * x[rows.index], self._spread * d[rows.index]
        room, rate = self._sides.rhs - rows.dot(x), rows.dot(d)
        norms = np.sqrt(rows.reduce(np.add, (v + w) ** 2))
        size = rows.reduce(np.add, np.abs(rows.value * (x + d)[rows.index])) + radius * norms
        unit = np.minimum(rows.reduce(np.maximum, np.abs(rows.value)), np.minimum(size, 1.0))
        is_blocked = rate + radius * norms - room > _ALLOWED * unit + ROUNDING * size
        steps = np.where(is_blocked, 0.0, 1.0)
        if d.any():
            ww, vw, vv = (radius**2 * rows.reduce(np.add, terms) for terms in (w * w, v * w, v * v))
            steps = np.where(is_blocked, _first_root(ww, vw, vv, room, rate), 1.0)
            # At the cone's tip any tangent is tight, and that of the far end blocks the way.
            at = v + steps[rows.row] * w
            is_tip = np.sqrt(rows.reduce(np.add, at * at)) <= 1e-9 * norms
            v = np.where(is_tip[rows.row], v + w, at)
            norms = np.sqrt(rows.reduce(np.add, v * v))
        return steps, v * (radius / np.where(norms > 0, norms, 1.0))[rows.row]

    def _lifted(self, which: Indices, x: Vector) -> Lift:
        sides, side, variable, spread = self._uncertain_terms(which)
        count, v = len(which), spread * x[variable]
        # In units of the present norm, or of the largest spread, the small cones are well scaled.
        norms, largest = np.sqrt(np.bincount(side, v * v)), np.zeros(count)
        np.maximum.at(largest, side, spread)
        unit = np.clip(norms, largest / 64, largest * 64)
        t, s = len(x) + np.arange(count), len(x) + count + np.arange(len(side))
        totals = sides.rows.extended(np.arange(count), t, self._size[which] * unit)
        sums = Sparse.identity(count, -1.0).renumber(t).extended(side, s, np.ones(len(s)))
        cones, weights = np.column_stack([variable, s, t[side]]), spread / unit[side]
        ratios = v / np.where(norms > 0, norms, 1.0)[side]
        self._cones = np.vstack([self._cones, cones + np.array([0, 1, 1]) * self._lifts])
        self._weights, self._lifts = np.append(self._weights, weights), self._lifts + count + len(s)
        first = _tangents(cones, weights, ratios)
        cuts = Cuts.join([replace(sides, rows=totals), Cuts.of(sums, np.zeros(count)), first])
        return Lift(count + len(s), cuts)


def _tangents(cones: Indices, weights: Vector, ratios: Vector) -> Cuts:
    """Return ``2 ratio v - ratio**2 t <= s``, which touches ``v**2 <= s t`` where v = ratio t."""
    used = np.abs(ratios) >= _SLIGHT
    ratios, count = ratios[used], int(used.sum())
    values = np.column_stack([2 * ratios * weights[used], -np.ones(count), -(ratios**2)])
    rows = Sparse(3 * np.arange(count + 1), cones[used].ravel(), values.ravel())
    return Cuts.of(rows, np.zeros(count))


def _first_root(ww: Vector, vw: Vector, vv: Vector, room: Vector, rate: Vector) -> Vector:
    """Return the t in [0, 1) from which ``sqrt(vv + 2 t vw + t**2 ww)`` exceeds ``room - t rate``.

    That is the root of a quadratic at which it rises, in the form that cancels no digits.
    """
    a, b, c = ww - rate**2, vw + room * rate, vv - room**2
    root = np.sqrt(np.maximum(b * b - a * c, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.where(b > 0, -c / (b + root), (root - b) / a)
    is_inside = (room >= 0) & (c <= 0) & (steps > 0)
    return np.where(is_inside, np.minimum(steps, 1 - ROUNDING), 0.0)
