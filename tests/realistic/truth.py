"""The answer of a twin, by enumeration wherever its integers allow it."""

from itertools import product

import highspy
import numpy as np

import projcut
from benchmarks.models import to_highs
from tests.support import truth

MOST_CHOICES = 64
OUT_OF_REACH = 1e6  # no optimum of a twin comes near a side of this size


def enumerable(problem):
    return np.prod((problem.upper - problem.lower + 1)[problem.integer]) <= MOST_CHOICES


def answer(problem):
    """Return the status and objective of a whole problem.

    Each choice of the integers moves their terms to the sides, so no solver sees a big M.
    """
    if not enumerable(problem):
        return truth(problem)
    whole, matrix = problem.integer, problem.matrix.toarray()
    rest = projcut.Problem(  # with one more variable, so that there always is one
        np.append(problem.cost[~whole], 0),
        np.pad(matrix[:, ~whole], ((0, 0), (0, 1))),
        lower=np.append(problem.lower[~whole], 0),
        upper=np.append(problem.upper[~whole], 0),
        maximize=problem.maximize,
    )
    highs, found = to_highs(rest), []
    highs.setOptionValue("presolve", "off")
    ranges = map(np.arange, problem.lower[whole], problem.upper[whole] + 1)
    for choice in map(np.array, product(*ranges)):
        lower = problem.row_lower - matrix[:, whole] @ choice
        upper = problem.row_upper - matrix[:, whole] @ choice
        rest.row_lower = np.where(lower < -OUT_OF_REACH, -np.inf, lower)
        rest.row_upper = np.where(upper > OUT_OF_REACH, np.inf, upper)
        status, value = _linear(highs, rest)
        if status == "unbounded":
            return status, None
        if status == "optimal":
            found.append(float(value + problem.cost[whole] @ choice + problem.offset))
    if not found:
        return "infeasible", None
    return "optimal", max(found) if problem.maximize else min(found)


def _linear(highs, problem):
    for i, sides in enumerate(zip(problem.row_lower, problem.row_upper, strict=True)):
        highs.changeRowBounds(i, *sides)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return "optimal", highs.getObjectiveValue()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return "infeasible", None
    return truth(problem)
