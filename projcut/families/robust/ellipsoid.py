"""The oracle of rows that hold over an ellipsoid.

With v = spread * x, a side is ``a @ x + radius * norm(v) <= b``. Tangents to that cone tail off
where v has many terms. The extended form has ``norm(v) <= t`` as ``sum(s) <= t``, ``v**2 <= s t``,
and each of those small cones gets tangents of its own. See Vielma, Dunning, Huchette and Lubin,
*Extended formulations in mixed integer conic quadratic programming*.

Where only k terms can be switched on, each has ``v**2 <= s u`` instead, with u = t times its switch
and so ``sum(u) <= k t``. The relaxation then cannot spread thinly over all terms. This is known
as the k-support norm.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from projcut.core.tolerances import ROUNDING
from projcut.families.robust.oracle import RobustOracle
from projcut.families.robust.parameters import PARAMETERS
from projcut.families.robust.switches import Cardinality

_ALLOWED = 2e-8  # below the engine's tolerance, yet above what the master leaves on its own rows
_SLIGHT = 1e-4  # a smaller ratio of a term to its norm gets no tangent, whose square would vanish
_LOOSE = 1e-4  # of t: switched terms only help the bound, so they need not be exact
_LARGEST = 1e3  # a larger bound on t is a big M of no use


class EllipsoidOracle(RobustOracle):
    """The shares are those with ``norm(share) <= radius``."""

    name = "EllipsoidalRobust"
    _growth = PARAMETERS.ellipsoid_growth
    uses_limits = True

    @staticmethod
    def worst_shares(rows: Sparse, terms: Vector, size: Vector) -> Vector:
        norms = rows.reduce(np.hypot, np.abs(terms))
        return np.asarray(terms * (size / np.where(norms > 0, norms, 1.0))[rows.row])

    def initial_cuts(self) -> Any:
        return [super().initial_cuts(), *self._first_forms]

    @cached_property
    def _first_forms(self) -> list[ExtendedForm]:
        """Write out at once the sides that have a cardinality limit."""
        which = np.flatnonzero([self._limit_on(i) is not None for i in range(len(self._sides))])
        if not self._reserve(which):
            return []
        self._times_cut[which] = np.iinfo(np.int32).max
        even = np.ones(len(self._sign)) / self._terms[which].max() ** 0.5
        return [self._extended_form(which, even)]

    def _limit_on(self, side: int) -> Cardinality | None:
        """Return the limit that rules out most terms of a side, if that is half of them."""
        if not self._limits:
            return None
        variables = self._uncertain_terms(np.array([side]))[2]
        out = [np.isin(limit.variables, variables).sum() - limit.most for limit in self._limits]
        return self._limits[int(np.argmax(out))] if 2 * max(out) >= len(variables) else None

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

    def _extended_form(self, which: Indices, x: Vector) -> ExtendedForm:
        sides, side, variable, spread = self._uncertain_terms(which)
        count, v = len(which), spread * x[variable]
        # In units of the present norm, or of the largest spread, the small cones are well scaled.
        norms, largest = np.sqrt(np.bincount(side, v * v)), np.zeros(count)
        np.maximum.at(largest, side, spread)
        unit = np.clip(norms, largest / 64, largest * 64)
        t, s = len(x) + np.arange(count), len(x) + count + np.arange(len(side))
        totals = sides.rows.extended(np.arange(count), t, self._size[which] * unit)
        sums = Sparse.identity(count, -1.0).renumber(t).extended(side, s, np.ones(len(s)))
        cones, weights = np.column_stack([variable, s, t[side], t[side]]), spread / unit[side]
        ratios, width = v / np.where(norms > 0, norms, 1.0)[side], int(s[-1]) + 1
        batches = [replace(sides, rows=totals), Cuts.of(sums, np.zeros(count))]
        for k, i in enumerate(which.tolist()):
            if limit := self._limit_on(i):
                terms = np.flatnonzero((side == k) & np.isin(variable, limit.variables))
                cones[terms, 2], width = width + np.arange(len(terms)), width + len(terms)
                is_all = len(terms) == self._terms[i]
                batches.append(_switching(limit, cones[terms], weights[terms], is_all))
                signs = self._sign[variable[terms]]
                ratios[terms] = np.where(signs < 0, -1.0, 1.0) / np.sqrt(limit.most)
        cuts = Cuts.join([*batches, _tangents(cones, weights, ratios)])
        return ExtendedForm.optional(width - len(x), cuts, partial(_separate, cones, weights))


def _separate(cones: Indices, weights: Vector, x: Vector) -> Cuts:
    """Return tangents to small cones. Each has the numbers of x, s, u and t, and v = weight x."""
    variable, s, u, t = cones.T
    v = weights * x[variable]
    norms = np.sqrt(np.bincount(t, v * v))[t]
    ratios = v / np.maximum(np.where(u == t, norms, x[u]), np.maximum(np.abs(v), 1e-300))
    excess = np.maximum(2 * ratios * v - ratios**2 * x[u] - x[s], 0.0)
    total = np.bincount(t, excess)[t]
    is_off = (norms > (1 + _ALLOWED) * x[t] + _ALLOWED) | ((u != t) & (total > _LOOSE * x[t]))
    is_due = is_off & (excess > PARAMETERS.tangent_share * total / np.bincount(t)[t])
    return _tangents(cones[is_due], weights[is_due], ratios[is_due])


def _switching(limit: Cardinality, cones: Indices, weights: Vector, is_all: bool) -> Cuts:
    """Return rows that hold for u = t times its switch. Those with the switch need a bound on t."""
    (variable, _, u, t), ones = cones.T, np.ones(len(cones))
    total = Sparse.of_lists([np.append(u, t[0])], [np.append(ones, -limit.most)])
    batches = [Cuts.of(total, np.zeros(1)), Cuts.of(Sparse.of_terms((u, 1.0), (t, -1.0)), 0 * ones)]
    places = limit.variables.searchsorted(variable)
    most = float(np.linalg.norm(np.sort(weights * limit.reach[places])[-limit.most :]))
    if is_all and 0 < most < _LARGEST:
        on = limit.switches[places]
        batches.append(Cuts.of(Sparse.of_terms((u, 1.0), (on, -most)), 0 * ones))
        batches.append(Cuts.of(Sparse.of_terms((t, 1.0), (u, -1.0), (on, most)), most * ones))
    return Cuts.join(batches)


def _tangents(cones: Indices, weights: Vector, ratios: Vector) -> Cuts:
    """Return ``2 ratio v - ratio**2 u <= s``, which touches ``v**2 <= s u`` where v = ratio u."""
    used = np.abs(ratios) >= _SLIGHT
    (variable, s, u, _), ratios = cones[used].T, ratios[used]
    rows = Sparse.of_terms((variable, 2 * ratios * weights[used]), (s, -1.0), (u, -(ratios**2)))
    return Cuts.of(rows, np.zeros(len(rows)))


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
