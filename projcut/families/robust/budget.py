"""The oracle of budget-robust rows."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from projcut.families.robust.oracle import RobustOracle
from projcut.families.robust.parameters import PARAMETERS


class BudgetOracle(RobustOracle):
    """The shares are those with ``|share| <= 1`` and ``sum |share| <= gamma``."""

    name = "GammaRobust"
    _growth = PARAMETERS.budget_growth

    @staticmethod
    def worst_shares(rows: Sparse, terms: Vector, size: Vector) -> Vector:
        harmful = np.flatnonzero(terms)
        row = rows.row[harmful]
        order = np.lexsort((-np.abs(terms[harmful]), row))
        rank = np.arange(len(order)) - row.searchsorted(row)
        share = np.zeros(len(terms))
        share[harmful[order]] = np.clip(size[row] - rank, 0, 1)
        return np.asarray(share * np.sign(terms))

    @cached_property
    def _gamma(self) -> Vector:
        return np.asarray(np.minimum(self._size, self._terms))

    def _even_share(self, count: Vector) -> Vector:
        return np.minimum(1.0, self._gamma / count)

    def _first_hits(self, x: Vector, d: Vector) -> tuple[Vector, Vector]:
        from projcut.families.robust.kernels import first_hits

        rows = self._sides.rows
        sides = rows.start, rows.index, rows.value, self._spread, self._sides.rhs
        return first_hits(*sides, self._gamma, self._sign, x, d)

    def _extended_form(self, which: Indices, x: Vector) -> ExtendedForm:
        """Bertsimas and Sim's ``a @ x + gamma z + sum(p) <= b`` and ``spread |x| <= z + p``."""
        (sides, side, variable, spread), width = self._uncertain_terms(which), len(x)
        z, p = width + np.arange(len(which)), width + len(which) + np.arange(len(side))
        # Counting z and p in units of the side's largest spread keeps their rows well scaled.
        unit = np.zeros(len(which))
        np.maximum.at(unit, side, spread)

        totals = sides.rows.extended(np.arange(len(z)), z, self._gamma[which] * unit)
        totals = totals.extended(side, p, unit[side])
        batches = [replace(sides, rows=totals)]
        for sign in (1.0, -1.0):
            k = np.flatnonzero(self._sign[variable] != -sign)
            on_x = sign * spread[k] / unit[side[k]]
            links = Sparse.of_terms((variable[k], on_x), (z[side[k]], -1.0), (p[k], -1.0))
            batches.append(Cuts.of(links, np.zeros(len(k))))
        return ExtendedForm.optional(len(z) + len(p), Cuts.join(batches))
