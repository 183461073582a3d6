"""What the oracles of robust rows share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.hooks import Exhaustive, Guessing
from projcut.contracts.separation import ConstraintFamily, CutsLike, Step
from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from projcut.families.robust.parameters import PARAMETERS
from projcut.families.robust.switches import Cardinality

_WRITTEN_OUT = np.iinfo(np.int32).max  # in place of the times that a side was cut


class RobustOracle(ConstraintFamily, Exhaustive, Guessing):
    """Sides ``a @ x + max(share * spread @ x) <= b``, over a set of shares of some `size`.

    A cut is one choice of shares for one side. Every violated side is cut in every round.
    """

    name: str
    _growth: int  # how many times the model's own size extended forms may add
    uses_limits = False

    def __init__(
        self,
        sides: Cuts,
        spread: Vector,
        size: Vector,
        lower: Vector,
        upper: Vector,
        averaged: Mask,
        limits: Sequence[Cardinality] = (),
    ) -> None:
        self._limits = limits
        self._sides, self._spread, self._size, self._averaged = sides, spread, size, averaged
        self._terms = sides.rows.reduce(np.add, (spread > 0).astype(np.int64))
        # The sign that a variable always has, or zero if it can have both.
        self._sign = np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))
        self._times_cut = np.zeros(len(sides), dtype=np.int64)
        self._just_cut = np.zeros(len(sides), dtype=bool)
        self._room = self._growth * (len(sides) + len(lower))  # for terms of extended forms

    @staticmethod
    @abstractmethod
    def worst_shares(rows: Sparse, terms: Vector, size: Vector) -> Vector:
        """Return the worst shares, given each spread times its variable's value. This shares no
        code with the search, so that the certificate is a second opinion."""

    @abstractmethod
    def _even_share(self, count: Vector) -> Vector:
        """Return the share that each of so many terms can have at once."""

    @abstractmethod
    def _first_hits(self, x: Vector, d: Vector) -> tuple[Vector, Vector]:
        """Return, for each side, the largest t <= 1 at which x + t d holds, and the shares there.
        With d = 0 this separates x: a violated side gets t = 0."""

    @abstractmethod
    def _extended_form(self, which: Indices, x: Vector) -> ExtendedForm:
        """Return some sides in a form with further variables."""

    def initial_cuts(self) -> Any:
        """Move all coefficients alike. That implies the nominal row, and is often exact."""
        rows = self._sides.rows
        sign = self._sign[rows.index] * (self._spread > 0)
        even = self._even_share(np.maximum(rows.reduce(np.add, np.abs(sign)), 1.0))
        return self._cuts(np.flatnonzero(self._averaged), sign * even[rows.row])

    def separate(self, x: Vector) -> CutsLike:
        return self.project(x, np.zeros(len(x))).cuts

    def project(self, x: Vector, d: Vector) -> Step:
        steps, share = self._first_hits(x, d)
        blocked = np.flatnonzero(steps < 1)
        self._just_cut[blocked] = True
        return Step(float(steps.min()), self._cuts(blocked, share))

    def restriction(self, x: Vector, margin: float) -> Cuts:
        """Let every coefficient deviate, with each variable held to the sign that it has now."""
        rows, most = self._sides.rows, self._even_share(np.ones(len(self._sides)))
        sign = np.where(self._sign != 0, self._sign, np.where(x < 0, -1.0, 1.0))
        share = (1 + margin / 2) * most[rows.row] * sign[rows.index]
        free = np.flatnonzero(self._sign == 0)
        orthant = Cuts.of(Sparse.of_terms((free, -sign[free])), np.zeros(len(free)))
        return Cuts.join([self._cuts(np.arange(len(rows)), share), orthant])

    def reformulate(self, x: Vector) -> ExtendedForm | None:
        """Write out the sides that are cut again and again."""
        self._times_cut += self._just_cut
        due = np.flatnonzero(self._just_cut & (self._times_cut == PARAMETERS.plain_rounds + 1))
        self._just_cut[:] = False
        return self.reformulate_again(due, x)

    def reformulate_again(self, tag: Any, x: Vector) -> ExtendedForm | None:
        which = tag[tag < len(self._sides)]
        which = which[(self._terms[which] > 0) & (self._times_cut[which] < _WRITTEN_OUT)]
        if not self._reserve(which):
            return None
        self._times_cut[which] = _WRITTEN_OUT
        return replace(self._extended_form(which, x), tag=which)

    def _reserve(self, which: Indices) -> bool:
        """Take room for the extended form of some sides, if there are any and it is left."""
        size = int(self._terms[which].sum())
        if not len(which) or size > self._room:
            return False
        self._room -= size
        return True

    def _uncertain_terms(self, which: Indices) -> tuple[Cuts, Indices, Indices, Vector]:
        """Return some sides, and the side among them, variable and spread of each such term."""
        sides, spread = self._sides.take(which), self._spread[self._sides.rows.entries(which)]
        return sides, sides.rows.row[spread > 0], sides.rows.index[spread > 0], spread[spread > 0]

    def _cuts(self, which: Indices, share: Vector) -> Cuts:
        rows = self._sides.rows
        moved = rows.with_values(rows.value + share * self._spread)
        return replace(self._sides, rows=moved).take(which)
