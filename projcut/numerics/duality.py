"""Bounds from dual values. They hold for any duals, however a solver came by them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE, ROUNDING


class DualBound(NamedTuple):
    value: float
    duals: Vector  # with the signs that the rows allow
    reduced_costs: Vector
    terms: float  # the size of what `value` is the sum of


def dual_bound(program: Program, duals: Vector, point: Vector | None = None) -> DualBound:
    """Return the Lagrangian bound, in which each reduced cost moves its variable all it can.

    `point` is where a variable stays if its reduced cost is nothing but noise.
    """
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isinf(sides), 0.0, duals)
    active = duals.nonzero()[0]
    rows, used, sides = program.rows.take(active), duals[active], sides[active]
    reduced_costs = program.cost - rows.combine(used, program.width)
    corner = best_corner(
        reduced_costs, program.lower, program.upper, price_noise(rows, used, program.cost), point
    )
    value = float(used @ sides + reduced_costs @ corner) + program.offset
    terms = float(np.abs(used) @ np.abs(sides) + np.abs(reduced_costs) @ np.abs(corner))
    return DualBound(value, duals, reduced_costs, terms)


def without_noise(duals: Vector) -> Vector:
    """Return the duals with zero for noise. Any duals will do, and noise can spoil a proof."""
    return np.where(np.abs(duals) <= NOISE * np.abs(duals).max(initial=0.0), 0.0, duals)


def gradient(links: Sparse, duals: Vector, width: int) -> Vector:
    """Return ``-duals @ links``, with zero where that is only the rounding error of the duals."""
    sizes = np.abs(duals)
    terms = links.value * np.where(sizes > ROUNDING * sizes.max(initial=0.0), duals, 0.0)[links.row]
    total, size = (np.bincount(links.index, x, width) for x in (terms, np.abs(terms)))
    return np.where(np.abs(total) > 100 * ROUNDING * size, -total, 0.0)


def dual_errors(duals: Vector) -> Vector:
    """Return how far each dual may be off: a share of itself, and the rounding of the largest."""
    sizes = np.abs(duals)
    return np.where(sizes > 0, NOISE * sizes + ROUNDING * sizes.max(initial=0.0), 0.0)


def price_noise(rows: Sparse, duals: Vector, cost: Vector) -> Vector:
    """Return how far each of ``cost - duals @ rows`` may be off."""
    entries = np.abs(rows.value) * dual_errors(duals)[rows.row]
    return np.bincount(rows.index, entries, minlength=len(cost)) + NOISE * np.abs(cost)


def best_corner(
    slope: Vector, lower: Vector, upper: Vector, noise: Vector | float, point: Vector | None = None
) -> Vector:
    """Return a minimum of ``slope @ x`` in a box, which is infinite if there is none.

    Towards an open side, a slope within its noise is flat. Towards a bound, only rounding is.
    """
    corner = np.where(slope > 0, lower, upper)
    flat = np.abs(slope) <= np.where(np.isinf(corner), noise, noise * (ROUNDING / NOISE))
    rest = np.minimum(np.maximum(lower, 0.0), upper) if point is None else point
    return np.where(flat, rest, corner)


def box_minimum(slope: Vector, lower: Vector, upper: Vector, noise: Vector | float = 0.0) -> float:
    return float(slope @ best_corner(slope, lower, upper, noise))
