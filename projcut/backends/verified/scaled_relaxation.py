"""A relaxation of an integer program with only such numbers as solvers can be trusted with."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from projcut.core.arrays import NO_INDICES, Mask, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.parameters import Parameters
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program
from projcut.core.tolerances import LARGEST, ROUNDING, SMALLEST
from projcut.numerics.tightening import implied_bounds, tightened, with_least_coefficients
from projcut.numerics.units import Units


@dataclass(frozen=True)
class MilpParameters(Parameters):
    nodes: int = 2000  # of our own search, each a MILP; it then ends with the bound that it has
    rounds: int = 500  # of cuts for one integer assignment, as an oracle may have no last cut
    repeats: int = 20  # offers of one point in a row, which show that cuts do not move the solver
    plain_size: float = 2.0**12  # a cut with coefficients within this factor of 1 needs no scaling


MILP = MilpParameters()


class ScaledRelaxation:
    """It has all integer points of the given program up to the objective `cutoff`.

    Fixed terms leave the rows, big-M coefficients shrink, and the rest is scaled. A coefficient
    that a solver would still drop is replaced by the most that its term can help the row. One that
    is still too large is split in two, by a further integer variable.

    Attributes
    ----------
    program, units
        The relaxation, and the units that it is in.
    is_exact
        Whether no row had to be weakened.
    has_big_m
        Whether an integer coefficient was still over `LARGEST` times another of its row.
    """

    def __init__(self, program: Program, cutoff: float) -> None:
        program = tightened(program.without_fixed_terms(), cutoff).without_fixed_terms()
        self.units = Units.of(program)
        self._scaled, self._cutoff = self.units.apply(program), cutoff * self.units.objective
        safe, weakened = self._well_scaled(self._scaled)
        self.program = _split(safe)
        self.has_big_m = bool((_ratios(safe) > LARGEST).any())
        self.is_exact = not weakened.any()

    def restored(self, point: Vector) -> Vector:
        return point[: self._scaled.width] * self.units.variables

    def cuts(self, cuts: Cuts) -> tuple[Cuts, Mask]:
        """Return the cuts in the same form, and which of them had to be weakened."""
        rows = cuts.rows.scale_columns(self.units.variables)
        sizes, most = np.abs(rows.value), MILP.plain_size
        if sizes.min(initial=1.0) >= 1 / most and sizes.max(initial=1.0) <= most:
            return Cuts.of(rows, cuts.rhs), np.zeros(len(cuts), dtype=bool)
        alone = self._scaled.only_rows(NO_INDICES).with_rows(rows, -np.inf, cuts.rhs)
        alone = with_least_coefficients(alone.without_fixed_terms(), *self._implied)
        safe, weakened = self._well_scaled(alone)
        splits = safe.rows.reduce(np.logical_or, _switches(safe)[0])  # a tree takes no variables
        return Cuts.of(safe.rows, np.where(splits, np.inf, safe.row_upper)), weakened | splits

    @cached_property
    def _implied(self) -> tuple[Vector, Vector]:
        return implied_bounds(self._scaled, self._cutoff)

    def _well_scaled(self, program: Program) -> tuple[Program, Mask]:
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
        error = ROUNDING * kept.reduce(np.minimum, np.abs(kept.value))[small.row]
        is_noise = (np.abs(small.value) <= error) & (largest <= LARGEST)[small.row]
        ends[np.isinf(ends) & is_noise] = 0.0
        least, most = small.reduce(np.add, ends.min(axis=0)), small.reduce(np.add, ends.max(axis=0))
        lower, upper = program.row_lower - most, program.row_upper - least
        weakened = most - least > SMALLEST
        return replace(program, rows=kept, row_lower=lower, row_upper=upper), weakened


def _ratios(program: Program) -> Vector:
    """Return how many times each integer coefficient exceeds the smallest one of its row."""
    rows, sizes = program.rows, np.abs(program.rows.value)
    smallest: Vector = rows.reduce(np.minimum, sizes)[rows.row]
    return np.where(program.integer[rows.index], sizes / smallest, 0.0)


def _switches(program: Program) -> tuple[Mask, Vector]:
    """Return the big-M entries that switch an inequality off, and where each leaves it on."""
    rows, capped = program.rows, np.isfinite(program.row_upper)
    rise_tightens = (rows.value > 0) == capped[rows.row]
    worst = np.where(rise_tightens, program.upper[rows.index], program.lower[rows.index])
    one_sided = capped != np.isfinite(program.row_lower)
    big = (_ratios(program) > LARGEST) & one_sided[rows.row] & np.isfinite(worst)
    worst = np.where(big, worst, 0.0)
    side = np.where(capped, program.row_upper, program.row_lower)
    rest = np.abs(side - rows.reduce(np.add, rows.value * worst))
    return big & (1024 * rest[rows.row] < np.abs(rows.value)), worst


def _split(program: Program) -> Program:
    """Write ``x <= M y`` as ``x <= M / K z`` and ``z <= K y``, with z integer and K near sqrt(M).

    Then neither coefficient makes much of an integrality tolerance.
    """
    big, worst = _switches(program)
    if not big.any():
        return program
    rows = program.rows
    row, old, value, worst = rows.row[big], rows.index[big], rows.value[big], worst[big]
    parts = np.exp2(np.round(np.log2(_ratios(program)[big]) / 2))
    away = np.where(worst == program.lower[old], 1.0, -1.0)
    new = program.width + np.arange(len(old))
    shift = np.bincount(row, value * worst, program.height)
    most = parts * (program.upper - program.lower)[old]
    program = replace(
        program.with_variables(np.zeros(len(most)), 0.0, most),
        integer=np.append(program.integer, np.ones(len(new), dtype=bool)),
        rows=rows.keep(~big).extended(row, new, away * value / parts),
        row_lower=program.row_lower - shift,
        row_upper=program.row_upper - shift,
    )
    links = Sparse.of_terms((old, -away * parts), (new, 1.0))
    return program.with_rows(links, -np.inf, -away * parts * worst)
