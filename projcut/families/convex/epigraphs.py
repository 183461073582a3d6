"""Tangents to ``s * g(v / s) <= t``, for many terms at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from projcut.core.arrays import Sparse, Vector, starts_of
from projcut.core.cut import Cuts
from projcut.families.convex.lifting import Epigraph
from projcut.families.convex.parameters import CONVEX
from projcut.families.convex.shapes import Shape
from projcut.families.convex.tangents import Origins, Tangents

_LARGEST_EXPONENT = 600.0


class Epigraphs(Tangents):
    """At any ratio r, the cut is ``g'(r) v + (g(r) - r g'(r)) s <= t``.

    Parameters
    ----------
    terms
        With variables in the oracle's numbers and units.
    typical
        The usual size of each term's ratio.
    """

    is_supporting = True

    def __init__(self, terms: Sequence[Epigraph], typical: Vector, origins: Origins) -> None:
        forms = [[dict(x.linear) for x in (own.argument, own.scale, own.limit)] for own in terms]
        variables = [sorted({*v, *s, *t}) for v, s, t in forms]
        index = np.array([j for row in variables for j in row], dtype=np.int64)
        start = starts_of([len(row) for row in variables])
        super().__init__(Sparse(start, index, np.ones(len(index))), origins)
        pairs = zip(forms, variables, strict=True)
        table = [[form.get(j, 0.0) for form in own] for own, row in pairs for j in row]
        self._linear = np.array(table).reshape(-1, 3).T.copy()  # of v, s and t
        constants = [
            (own.argument.constant, own.scale.constant, own.limit.constant) for own in terms
        ]
        self._constants = np.array(constants).T.copy()
        self._exponents, self._typical = np.array([own.exponent for own in terms]), typical
        self._ratios = np.array([own.ratios for own in terms]).T
        shapes = np.array([own.shape for own in terms])
        self._groups = [(s, at) for s in Shape if len(at := np.flatnonzero(shapes == s))]
        self._is_exp = shapes == Shape.EXP
        self._is_singular = np.array([own.shape.is_singular for own in terms])
        self._is_positive = np.array([own.shape.is_positive for own in terms])
        self._nearest = self._window(1)

    def tangents(self, entries: Vector) -> tuple[Vector, Vector]:
        return self._at(*self._lines(self._ratio(*self._forms(entries))))

    def hessian(self, entries: Vector, weights: Vector) -> Sparse:
        v, s, t = self._forms(entries)
        r, bends, row = self._ratio(v, s, t), np.empty(len(v)), self.pattern.row
        for shape, at in self._groups:
            bends[at] = shape.curvature(r[at], self._exponents[at])
        roots = np.sqrt(weights * bends / np.maximum(s, 1e-12))
        return self.pattern.with_values(roots[row] * (self._linear[0] - r[row] * self._linear[1]))

    def first_cuts(self, count: int) -> Cuts:
        """Return tangents over each term's likely ratios, with equal errors between them."""
        low, high = (np.clip(end, *self._nearest) for end in self._ratios)
        is_free = self._is_exp & np.isinf(self._ratios[0])
        low = np.where(self._is_exp, np.maximum(low, self._typical - 4 - 4 * ~is_free), low)
        low, shares = np.minimum(low, high), np.linspace(0, 1, 65)[:, None]
        grid = low + shares * (high - low)
        singular = np.flatnonzero(self._is_singular)
        grid[:, singular] = low[singular] * (high[singular] / low[singular]) ** shares
        weights = np.empty((64, len(low)))
        for shape, at in self._groups:
            middles = (grid[1:, at] + grid[:-1, at]) / 2
            weights[:, at] = np.sqrt(shape.curvature(middles, self._exponents[at])) + 1e-200
        reached = np.cumsum(weights * np.diff(grid, axis=0), axis=0)
        every, lowest = np.arange(len(low)), np.where(self._is_singular | self._is_exp, low, 0.0)
        places = [
            (reached < share * reached[-1]).sum(axis=0) + 1
            for share in np.linspace(0, 1, count)[1:]
        ]
        ratios = [low, np.clip(lowest, low, high), *(grid[k, every] for k in places)]
        tangents = [self.cuts(self._at(*self._lines(r)), every) for r in ratios]
        return Cuts.join([*tangents, self._asymptotes()])

    def _asymptotes(self) -> Cuts:
        """Return ``0 <= t`` for the terms that can come near zero, as no tangent implies it."""
        low, high = self._nearest
        fades = np.where(self._is_exp, self._ratios[0] < low, self._ratios[1] > high)
        fades &= self._is_positive
        return self.cuts(self._at(*np.zeros((2, len(fades)))), np.flatnonzero(fades))

    def _forms(self, entries: Vector) -> Vector:
        sums = np.add.reduceat(self._linear * entries, self.pattern.start[:-1], axis=1)
        return np.asarray(sums + self._constants)

    def _at(self, slope: Vector, intercept: Vector) -> tuple[Vector, Vector]:
        (v, s, t), (v0, s0, t0), row = self._linear, self._constants, self.pattern.row
        return slope[row] * v + intercept[row] * s - t, t0 - slope * v0 - intercept * s0

    def _lines(self, r: Vector) -> tuple[Vector, Vector]:
        slope, intercept = np.empty(len(r)), np.empty(len(r))
        for shape, at in self._groups:
            slope[at], intercept[at] = shape.tangent(r[at], self._exponents[at])
        return slope, intercept

    def _window(self, size: int) -> tuple[Vector, Vector]:
        factor, typical = CONVEX.window**size, self._typical
        top = np.minimum(typical + np.log(factor), _LARGEST_EXPONENT)
        low = np.where(self._is_singular, typical / factor, -typical * factor)
        low = np.where(self._is_exp, -40 + np.minimum(typical, 0.0), low)
        return low, np.where(self._is_exp, top, typical * factor)

    def _ratio(self, v: Vector, s: Vector, t: Vector) -> Vector:
        """Return v / s. If that is far from typical, or no number, return instead the most moderate
        ratio whose tangent still cuts the point off by much."""
        s = np.maximum(s, 0.0)
        with np.errstate(all="ignore"):
            exact = np.where(v == 0, np.where(s > 0, 0.0, self._typical), v / s)
            r = np.clip(exact, *self._nearest)
            if not (is_open := r != exact).any():
                return r
            widest = np.clip(exact, *self._window(CONVEX.windows))
            slope, intercept = self._lines(widest)
            most = np.nan_to_num(slope * v + intercept * s - t, nan=np.inf, posinf=np.inf)
            r, is_open = np.where(is_open & (most <= 0), widest, r), is_open & (most > 0)
            for size in range(2, CONVEX.windows + 1):
                slope, intercept = self._lines(r)
                terms = np.abs(slope * v) + np.abs(intercept * s) + np.abs(t)
                is_open &= slope * v + intercept * s - t < np.minimum(0.999 * most, terms / 4)
                if not is_open.any():
                    break
                r = np.where(is_open, np.clip(exact, *self._window(size)), r)
        return r


def count_of_first_cuts(terms: int) -> int:
    return int(np.clip(CONVEX.first_rows // max(terms, 1), *CONVEX.first_tangents))
