"""Every tolerance on which a status rests, with what it is relative to.

*Scaled* units are those of `numerics.units`, in which variables, rows and costs are about 1.
A row's *terms* are the sum of ``abs(coefficient * value)`` at the point. Scaling is only a good
guess, so each test also has a form that no change of units can alter.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector

# The promise to users: a share of max(|side|, min(1, terms)), in their own units.
FEASIBILITY = 1e-6
# A share of the objective.
LINEAR_GAP, INTEGER_GAP = 1e-6, 1e-4
# The same: once a method has converged, a gap this small is due to its tolerances.
RESOLUTION = 1e-7
# A share of the objective's terms, and a scaled amount: an objective this small is zero.
CANCELLED, ZERO = 1e-9, 1e-12

# Scaled: what the linear solvers are run with.
MASTER_TOLERANCE = 1e-8
# Unscaled, and the loosest among the solvers' defaults. Such a value is rounded, and only
# the rounded point is ever judged.
INTEGER_TOLERANCE = 1e-5

# Shares of the terms that a sum was made of. One addition errs by the first, and the solution of
# a linear system by the second. Below the third, a reduced cost or a ray's rate is zero.
EPSILON, ROUNDING, NOISE = 2.0**-52, 1e-14, 1e-10
# Scaled: a variable that is not zero counts as at least this large in a row's own size, or else
# a row of nothing but rounding errors would be violated by all of its size.
GRAIN = 2.0**-20

# Scaled: a bound this far out stands for "no limit". Points there have too few digits left for
# the model's other numbers, so the search goes there only step by step.
FAR = 2.0**24

# Scaled: the coefficients that integer solvers can be trusted with. They drop smaller ones, and
# one that is LARGEST times another turns their integrality tolerance into a unit of that term.
SMALLEST, LARGEST = 2.0**-26, 2.0**20

_FEW = 32  # rows


class Tolerance(NamedTuple):
    """How far the search lets a scaled row be violated.

    That is `absolute` plus `relative` times its terms, but at most `own` times its own size.
    """

    absolute: float
    relative: float
    own: float = np.inf
    integer: Mask | None = None  # variables that are exact, so that their terms buy no slack

    def times(self, factor: float) -> Tolerance:
        relative = max(self.relative * factor, ROUNDING)
        return Tolerance(self.absolute * factor, relative, self.own * factor, self.integer)

    def is_far_from(self, rows: Sparse, point: Vector, upper: Vector) -> bool:
        """A quick test that a few rows are all violated, as an oracle's mostly are."""
        if len(upper) > _FEW:
            return False
        terms = rows.value * point[rows.index]
        least = min((rows.reduce(np.add, terms) - upper).tolist())
        return bool(least > self.absolute + 2 * self.relative * (terms @ np.sign(terms)))

    def excess(self, rows: Sparse, point: Vector, upper: Vector, lower: Vector | None) -> Vector:
        """Return each violation in units of the tolerance: above 1 is violated, below -1 slack."""
        terms = rows.value * point[rows.index]
        activity, sizes = rows.reduce(np.add, terms), np.abs(terms)
        over = activity - upper if lower is None else np.maximum(activity - upper, lower - activity)
        size = loose = rows.reduce(np.add, sizes)
        if self.integer is not None:
            loose = rows.reduce(np.add, np.where(self.integer[rows.index], 0.0, sizes))
        allowed = self.absolute + self.relative * loose + ROUNDING * size
        if self.own < np.inf:
            small = ((over > self.own * size) & (over <= allowed)).nonzero()[0]
            if len(small):
                own = own_sizes(rows.take(small), point, GRAIN)
                allowed[small] = np.minimum(allowed[small], self.own * own)
        return np.asarray(over / allowed)


# A solve starts with the first, and moves on only when the master cannot resolve a violation
# that small. The first exceeds MASTER_TOLERANCE, or the same cut would come back for ever.
# The last admits solvers that write eight digits to a file.
TOLERANCES = (
    Tolerance(5e-8, 1e-11, 1e-7),
    Tolerance(3e-7, 1e-9, 3e-7),
    Tolerance(2e-6, 1e-7, 9e-7),
)
LOOSEST = TOLERANCES[-1]
# What a solver may leave on a row by its own standards.
SOLVERS = Tolerance(2e-6, 2e-7)
# What a refined solution leaves, and what the search asks of its oracles once it has those.
REFINED = Tolerance(1e-12, 1e-14, 1e-11)
TIGHT = TOLERANCES[0].times(1e-3)


def clear_of(feasibility: float) -> Tolerance:
    """Return a tolerance beyond which a cut is sure to count, whichever the search has by then."""
    return LOOSEST.times(10 * max(feasibility / FEASIBILITY, 1.0))


def own_sizes(rows: Sparse, point: Vector, grain: Vector | float) -> Vector:
    """Return the size of each row's terms. A variable at zero adds nothing, whatever it weighs."""
    weights, values = np.abs(rows.value), np.abs(point[rows.index])
    grains = grain[rows.index] if isinstance(grain, np.ndarray) else grain
    counted = np.where(values > 0, np.maximum(values, grains), 0.0)
    least = rows.reduce(np.minimum, weights * grains)
    least[rows.lengths == 0] = GRAIN
    return np.asarray(np.maximum(rows.reduce(np.add, weights * counted), least))


def negligible(objective: float, terms: float) -> float:
    """Return the largest gap that the tolerances of a converged method explain."""
    return RESOLUTION * abs(objective) + CANCELLED * terms + ZERO


def relative_gap(objective: float, bound: float) -> float:
    """Return the distance from `objective` to `bound` as a share of `objective`."""
    if not (np.isfinite(objective) and np.isfinite(bound)):
        return np.inf
    return abs(objective - bound) / (abs(objective) or ZERO)
