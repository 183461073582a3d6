"""Finds units in which a program's variables and costs are about 1.

Rows then follow from `row_scales`. All factors are powers of two, so no digit changes. The work
is done on base-2 logarithms.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import FAR, LARGEST
from projcut.numerics.components import labels_of

_LEFT_ALONE = 6  # a unit this close to 1 is as good as any
_WELL_SCALED, _MODERATE = 2.0**12, 2.0**14
_SWEEPS, _PLAIN_SWEEPS = 7, 3
_NEGLIGIBLE = 2.0**-40  # a side this small, for its row, is the rounding error of a zero


@dataclass(frozen=True)
class Units:
    """A scaled value times `variables` is the value; the objective times `objective` is scaled."""

    variables: Vector
    objective: float

    @classmethod
    def of(cls, program: Program) -> Units:
        exponents = np.round(_variable_exponents(program))
        exponents[np.abs(exponents) <= _LEFT_ALONE] = 0
        variables = np.exp2(exponents)
        return cls(variables, objective_scale(program.cost * variables))

    @property
    def are_plain(self) -> bool:
        return self.objective == 1 and bool((self.variables == 1).all())

    def apply(self, program: Program) -> Program:
        if self.are_plain:
            return program
        return replace(
            program,
            cost=program.cost * self.variables * self.objective,
            lower=program.lower / self.variables,
            upper=program.upper / self.variables,
            rows=program.rows.scale_columns(self.variables),
            offset=program.offset * self.objective,
        )

    def inverse(self) -> Units:
        return Units(1 / self.variables, 1 / self.objective)

    def padded(self, width: int) -> Units:
        """Return these units with 1 for any further variables."""
        extra = np.ones(width - len(self.variables))
        return Units(np.concatenate([self.variables, extra]), self.objective)


def is_well_scaled(program: Program) -> bool:
    """Return whether all numbers are so near 1 that a solver has no excuse for a wrong answer."""
    ends = program.lower, program.upper, program.row_lower, program.row_upper
    sizes = np.abs(np.concatenate([program.cost, program.rows.value, *ends]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return bool(np.all((sizes >= 1 / _WELL_SCALED) & (sizes <= _WELL_SCALED)))


def is_moderately_scaled(program: Program, units: Units) -> bool:
    """Return whether a MILP solver's absolute tolerances suit the program, whose `units` these are.

    A coefficient must be far from the integrality tolerance and its inverse, as must a typical
    value and a typical cost. Single bounds, sides and costs may be larger. No row may have a big M.
    """
    ends = program.lower, program.upper, program.row_lower, program.row_upper
    others = np.abs(np.concatenate([program.cost, *ends]))
    others = others[(others > 0) & (others < np.inf)]
    typical = np.concatenate([np.abs(program.rows.value), units.variables, [units.objective]])
    is_even = np.all((typical >= 1 / _MODERATE) & (typical <= _MODERATE))
    rows, sizes = program.rows, np.abs(program.rows.value)
    largest = rows.reduce(np.maximum, sizes * program.integer[rows.index])
    has_big_m = np.any(largest > LARGEST * rows.reduce(np.minimum, sizes))
    return bool(is_even and not has_big_m and np.all((others >= 1 / _MODERATE) & (others <= FAR)))


def objective_scale(cost: Vector) -> float:
    """Bring the small costs near 1, as far as penalties among the others allow."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    tenth = len(sizes) // 10
    low, high = np.log2([np.partition(sizes, tenth)[tenth], sizes.max()])
    if low < -_LEFT_ALONE:
        shift = min(-low, max(20 - high, min(0, 26 - high)))
    else:
        shift = -low if low > 12 else min(0, max(26 - high, -_LEFT_ALONE - low))
    return float(2.0 ** np.round(min(shift, 36 - high)))


def _variable_exponents(program: Program) -> Vector:
    """The matrix relates the continuous variables that rows connect. The size of each such group
    comes from what its rows demand, or else from its costs. A limit can only make it smaller,
    since limits are often huge on purpose, and so are the coefficients of integer variables."""
    if program.integer.all():
        return np.zeros(program.width)
    if not program.has_bounds.all():
        program = program.only_rows(np.flatnonzero(program.has_bounds))
    is_integer = program.integer[program.rows.index]
    rows = program.rows.keep(~is_integer)
    of_rows, exponents = _equilibrium(rows, program.width)
    labels = labels_of(rows, program.width)
    row_group, group = labels[: len(rows)], labels[len(rows) :]

    def middle(groups: Indices, logs: Vector) -> Vector:
        return _medians(groups, logs, int(labels.max()) + 1)

    demand, limit = _demand_and_limit(program.row_lower, program.row_upper, of_rows)
    least, most = _demand_and_limit(program.lower, program.upper, exponents)
    big = program.rows.keep(is_integer)
    limits = np.concatenate([limit, most, np.log2(np.abs(big.value)) - of_rows[big.row]])
    ceiling = middle(np.concatenate([labels, row_group[big.row]]), limits)
    demanded = middle(row_group, demand)
    demanded = np.where(np.isnan(demanded) & np.isnan(ceiling), middle(group, least), demanded)
    demanded[group[program.integer]] = 0.0
    known = ~np.isnan(demanded)
    shift = np.fmin(np.where(known, demanded, -middle(group, exponents)), ceiling)
    shift[group[program.integer]] = 0.0

    if (costly := program.cost != 0).any():
        costs = np.log2(np.abs(np.where(costly, program.cost, np.nan))) + exponents
        sure = costly & known[group]
        level = np.median((costs + shift[group])[sure if sure.any() else costly])
        by_cost = np.fmin(level - middle(group, costs), ceiling)
        shift = np.where(known | np.isnan(middle(group, costs)), shift, by_cost)
    boxed = np.isfinite(program.lower) & np.isfinite(program.upper)
    exponents = exponents + np.fmin(shift[group], np.where(boxed, most + 2, np.nan))
    return np.where(program.integer, 0.0, exponents)


def _equilibrium(rows: Sparse, width: int) -> tuple[Vector, Vector]:
    """Fit log|entry| = row's - variable's exponent. The later sweeps discount outliers."""
    logs, index = np.log2(np.abs(rows.value)), rows.index
    of_rows: Vector
    exponents: Vector
    of_rows, exponents, weights = np.zeros(len(rows)), np.zeros(width), None
    counts: Any = rows.lengths, np.bincount(index, minlength=width)
    shifted = logs
    for sweep in range(_SWEEPS if len(logs) else 0):
        of_rows = _means(rows.reduce(np.add, _weighted(shifted, weights)), counts[0])
        wanted = of_rows.repeat(rows.lengths) - logs
        totals = np.bincount(index, _weighted(wanted, weights), width)
        before, exponents = exponents, _means(totals, counts[1])
        if np.abs(exponents - before).max() < 1.5:
            break
        shifted = logs + (reached := exponents[index])
        if sweep + 1 >= _PLAIN_SWEEPS:
            weights = 1 / np.maximum(np.abs(wanted - reached), 2.0)
            counts = rows.reduce(np.add, weights), np.bincount(index, weights, width)
    return of_rows, exponents


def _demand_and_limit(lower: Vector, upper: Vector, unit: Vector) -> tuple[Vector, Vector]:
    """Return how far from zero each interval begins and ends, or NaN where that says nothing."""
    begins = np.maximum(lower, -upper)
    ends = np.maximum(*(np.where(np.isinf(end), 0.0, end) for end in (upper, -lower)))
    demand, limit = (
        np.log2(np.where(size > _NEGLIGIBLE * np.exp2(unit), size, np.nan)) - unit
        for size in (begins, ends)
    )
    return demand, limit


def _weighted(values: Vector, weights: Vector | None) -> Vector:
    return values if weights is None else weights * values


def _means(totals: Any, counts: Any) -> Vector:
    return np.asarray(totals / np.where(counts > 0, counts, 1.0))


def _medians(groups: Indices, values: Vector, count: int) -> Vector:
    """Return each group's lower median, to the nearest integer; NaN if it has no value."""
    given = ~np.isnan(values)
    keys = np.sort(groups[given] * 4096 + np.round(values[given]).astype(np.int64) + 2048)
    sizes = np.bincount(groups[given], minlength=count)
    middles = np.append(keys, 0)[np.cumsum(sizes) - sizes // 2 - 1] % 4096 - 2048
    return np.where(sizes > 0, middles, np.nan)
