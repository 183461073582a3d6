"""A relaxation of an integer program with only such numbers as solvers can be trusted with."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from projcut.arrays import NO_INDICES, Mask, Vector
from projcut.cuts import Cuts
from projcut.numerics import row_scales
from projcut.program import Program
from projcut.tightening import implied_bounds, tightened, with_least_coefficients
from projcut.tolerances import LARGEST, ROUNDING, SMALLEST
from projcut.units import Units

_MODEST = 2.0**12


class Tamed:
    """It has all integer points of the given program up to the objective `cutoff`.

    Fixed terms leave the rows, big-M coefficients shrink, and the rest is scaled. A coefficient
    that a solver would still drop is replaced by the most that its term can help the row.

    Attributes
    ----------
    program, units
        The relaxation, and the units that it is in.
    is_exact
        Whether no row had to be weakened.
    """

    def __init__(self, program: Program, cutoff: float) -> None:
        program = tightened(program.without_fixed_terms(), cutoff)
        self.units = Units.of(program)
        self._scaled, self._cutoff = self.units.apply(program), cutoff * self.units.objective
        self.program, weakened = self._tame(self._scaled)
        self.is_exact = not weakened.any()

    @property
    def has_big_m(self) -> bool:
        """Whether a solver's integrality tolerance is still worth a real part of another term."""
        rows, sizes = self.program.rows, np.abs(self.program.rows.value)
        largest = rows.reduce(np.maximum, sizes * self.program.integer[rows.index])
        return bool(np.any(largest > LARGEST * rows.reduce(np.minimum, sizes)))

    def cuts(self, cuts: Cuts) -> tuple[Cuts, Mask]:
        """Return the cuts in the same form, and which of them had to be weakened."""
        sizes = np.abs(cuts.rows.value * self.units.variables[cuts.rows.index])
        rows = cuts.rows.scale_columns(self.units.variables)
        if sizes.min(initial=1.0) >= 1 / _MODEST and sizes.max(initial=1.0) <= _MODEST:
            return Cuts.of(rows, cuts.rhs), np.zeros(len(cuts), dtype=bool)
        alone = self._scaled.only_rows(NO_INDICES).with_rows(rows, -np.inf, cuts.rhs)
        tame, weakened = self._tame(
            with_least_coefficients(alone.without_fixed_terms(), *self._implied)
        )
        return Cuts.of(tame.rows, tame.row_upper), weakened

    @cached_property
    def _implied(self) -> tuple[Vector, Vector]:
        return implied_bounds(self._scaled, self._cutoff)

    def _tame(self, program: Program) -> tuple[Program, Mask]:
        scales = row_scales(program.rows, program.integer)
        largest = program.rows.reduce(np.maximum, np.abs(program.rows.value)) * scales
        scales /= np.exp2(np.ceil(np.log2(np.maximum(largest / LARGEST, 1.0))))
        program = program.with_rows_scaled(scales)
        rows = program.rows
        tiny = np.abs(rows.value) < SMALLEST
        if not tiny.any():
            return program, np.zeros(program.height, dtype=bool)
        small = rows.keep(tiny)
        ends = np.array([small.value * bound[small.index] for bound in self._implied])
        # With no bound to go by, the rounding error of its row's other numbers counts as zero.
        kept = rows.keep(~tiny)
        error = (
            np.abs(small.value) <= ROUNDING * kept.reduce(np.minimum, np.abs(kept.value))[small.row]
        )
        ends[np.isinf(ends) & error & (largest <= LARGEST)[small.row]] = 0.0
        least, most = small.reduce(np.add, ends.min(axis=0)), small.reduce(np.add, ends.max(axis=0))
        lower, upper = program.row_lower - most, program.row_upper - least
        return replace(
            program, rows=kept, row_lower=lower, row_upper=upper
        ), most - least > SMALLEST
