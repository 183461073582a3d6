"""The oracle of budget-robust rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.hooks import Exhaustive, Guessing, Lifting
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.cut import Cuts, Lift

_CUTS_BEFORE_LIFT = 2
_LIFT_BUDGET = 3


class BudgetOracle(ConstraintFamily, Exhaustive, Guessing, Lifting):
    """Sides ``a @ x + max(share * spread @ x) <= b``, over ``|share| <= 1, sum |share| <= gamma``.

    A cut is one choice of shares for one side. Every violated side is cut in every round.
    """

    name = "GammaRobust"

    def __init__(
        self,
        sides: Cuts,
        spread: Vector,
        gamma: Vector,
        lower: Vector,
        upper: Vector,
        *,
        averaged: Mask,
    ) -> None:
        self._sides = sides
        self._spread = spread
        self._averaged = averaged
        self._terms = sides.rows.reduce(np.add, (spread > 0).astype(np.int64))
        self._gamma = np.minimum(gamma, self._terms)
        # The sign that a variable always has, or zero if it can have both.
        self._sign = np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))
        self._times_cut = np.zeros(len(sides), dtype=np.int64)
        self._just_cut = np.zeros(len(sides), dtype=bool)
        self._liftable = _LIFT_BUDGET * (len(sides) + len(lower))

    def initial_cuts(self) -> Cuts:
        """Share each budget evenly. That implies the nominal row, and is exact if it covers all."""
        rows = self._sides.rows
        sign = self._sign[rows.index] * (self._spread > 0)
        signed = rows.reduce(np.add, np.abs(sign))
        even = np.minimum(1.0, self._gamma / np.maximum(signed, 1.0))
        return self._cuts(np.flatnonzero(self._averaged), sign * even[rows.row])

    def separate(self, x: Vector) -> Cuts:
        return self._walk(x, np.zeros(len(x)))[1]

    def project(self, x: Vector, d: Vector) -> Step:
        return Step(*self._walk(x, d))

    def restriction(self, x: Vector, margin: float) -> Cuts:
        """Let every coefficient deviate, with each variable held to the sign that it has now."""
        rows = self._sides.rows
        sign = np.where(self._sign != 0, self._sign, np.where(x < 0, -1.0, 1.0))
        share = (1 + margin / 2) * np.minimum(self._gamma, 1.0)[rows.row] * sign[rows.index]
        free = np.flatnonzero(self._sign == 0)
        orthant = Cuts.of(Sparse(np.arange(len(free) + 1), free, -sign[free]), np.zeros(len(free)))
        return Cuts.join([self._cuts(np.arange(len(rows)), share), orthant])

    def lift(self, x: Vector) -> Lift | None:
        """State the sides that are cut again and again in Bertsimas and Sim's compact form.

        That costs a row for every term, which is slower than cutting on where the matrix is
        dense. So sides are lifted only while they add a few times the model's own size.
        """
        self._times_cut += self._just_cut
        due = np.flatnonzero(self._just_cut & (self._times_cut == _CUTS_BEFORE_LIFT + 1))
        self._just_cut[:] = False
        size = int(self._terms[due].sum())
        if not len(due) or size > self._liftable:
            return None
        self._liftable -= size
        return self._compact(due, len(x))

    def _compact(self, which: Indices, width: int) -> Lift:
        """Return ``a @ x + gamma z + sum(p) <= b`` and ``spread_j |x_j| <= z + p_j``."""
        sides = self._sides.take(which)
        spread = self._spread[self._sides.rows.entries(which)]
        side, variable = sides.rows.row[spread > 0], sides.rows.index[spread > 0]
        spread = spread[spread > 0]
        z, p = width + np.arange(len(which)), width + len(which) + np.arange(len(side))
        # Counting z and p in units of the side's largest spread keeps their rows well scaled.
        unit = np.zeros(len(which))
        np.maximum.at(unit, side, spread)

        totals = sides.rows.extended(np.arange(len(z)), z, self._gamma[which] * unit)
        totals = totals.extended(side, p, unit[side])
        batches = [replace(sides, rows=totals)]
        for sign in (1.0, -1.0):
            k = np.flatnonzero(self._sign[variable] != -sign)
            index = np.column_stack([variable[k], z[side[k]], p[k]])
            value = np.full(index.shape, -1.0)
            value[:, 0] = sign * spread[k] / unit[side[k]]
            links = Sparse(3 * np.arange(len(k) + 1), index.ravel(), value.ravel())
            batches.append(Cuts.of(links, np.zeros(len(k))))
        return Lift(len(z) + len(p), Cuts.join(batches))

    def _walk(self, x: Vector, d: Vector) -> tuple[float, Cuts]:
        from projcut.families.robust.kernels import first_hits

        rows = self._sides.rows
        steps, share = first_hits(
            *(rows.start, rows.index, rows.value, self._spread),
            *(self._sides.rhs, self._gamma, self._sign, x, d),
        )
        blocked = np.flatnonzero(steps < 1)
        self._just_cut[blocked] = True
        return float(steps.min()), self._cuts(blocked, share)

    def _cuts(self, which: Indices, share: Vector) -> Cuts:
        rows = self._sides.rows
        moved = rows.with_values(rows.value + share * self._spread)
        return replace(self._sides, rows=moved).take(which)
