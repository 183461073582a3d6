"""Integer programs on which a solver's gaps and limits show."""

from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import projcut


def _data(items, rows):
    rng = np.random.default_rng(1)
    weights = rng.integers(1, 100, (rows, items))
    return weights.sum(0) // rows + rng.integers(0, 20, items), weights, weights.sum(1) // 2


def knapsack(items=20, rows=4, unit=1.0):
    profit, weights, room = _data(items, rows)
    return projcut.Problem(
        unit * profit, weights, row_upper=room, upper=1, integer=True, maximize=True
    )


def hard_knapsack():
    """No solver finishes this in a minute. A plan of 3,100 exists."""
    return knapsack(100, 25)


@cache
def optimum(items=20, rows=4):
    profit, weights, room = _data(items, rows)
    rows = LinearConstraint(weights, ub=room)
    exact = {"mip_rel_gap": 0}
    found = milp(-profit, constraints=rows, integrality=1, bounds=Bounds(0, 1), options=exact)
    return round(-found.fun)


class HalfTheItems(projcut.ConstraintFamily):
    """Cuts off the knapsack's optimum."""

    def separate(self, x):
        if x.sum() > len(x) // 2 - 1 + 1e-6:
            yield projcut.Cut.at_most(np.ones(len(x)), len(x) // 2 - 1)
