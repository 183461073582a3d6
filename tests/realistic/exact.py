"""The answer of a small problem in exact arithmetic, by enumeration and the simplex method.

Each number counts as the shortest decimal that gives its float, which is what a user wrote.
"""

from fractions import Fraction
from itertools import product
from math import inf, lcm

import numpy as np


def exact_answer(problem, tolerance=0.0):
    """Return the status and the objective. Integer variables need finite bounds.

    A `tolerance` moves each side and continuous bound outwards by that share of max(1, |side|).
    """
    integer, sign = problem.integer, -1 if problem.maximize else 1
    continuous = np.eye(len(integer))[~integer]
    matrix = np.vstack([problem.matrix.toarray(), continuous])
    lower = np.append(problem.row_lower, problem.lower[~integer])
    upper = np.append(problem.row_upper, problem.upper[~integer])
    # Each row (constant, coefficients) says that constant + coefficients @ x >= 0.
    rows = np.vstack([np.column_stack([-lower, matrix]), np.column_stack([upper, -matrix])])
    rows = _fractions(rows[np.isfinite(rows[:, 0])])
    rows[:, 0] += _fractions(tolerance) * np.maximum(1, abs(rows[:, 0]))
    table = np.vstack([sign * _fractions(np.append(problem.offset, problem.cost)), rows])
    scales = [lcm(*(entry.denominator for entry in row)) for row in table]
    table = np.frompyfunc(int, 1, 1)(table * np.array(scales, object)[:, None])
    constants, terms = table[:, 0], table[:, 1:]

    def minimum(choice):
        fixed = constants + terms[:, integer] @ np.array(choice, object)
        return Tableau(np.column_stack([fixed, terms[:, ~integer]])).minimum()

    ends = zip(problem.lower[integer], problem.upper[integer], strict=True)
    least = min(map(minimum, product(*(range(int(low), int(high) + 1) for low, high in ends))))
    if abs(least) == inf:
        return "infeasible" if least > 0 else "unbounded", None
    return "optimal", float(sign * least / scales[0])


_fractions = np.frompyfunc(lambda x: Fraction(repr(float(x))) if x else 0, 1, 1)


class Tableau:
    """Minimises row 0 over free variables, with all other rows >= 0. Column 0 holds constants.

    The entries are integers over one denominator, by Bareiss's pivoting. Bland's rule ends each
    phase, so `basic` and `nonbasic` hold the number of each row's and each column's slack.
    """

    def __init__(self, table):
        self.table, self.denominator = table, 1
        self.basic, self.nonbasic = list(range(len(table))), [0] * table.shape[1]

    def minimum(self):
        """Return the minimum: inf if the rows are infeasible, and -inf if there is no bound."""
        has_free_ray = self._eliminate_free_variables()
        while violated := self._rows(self.table[:, 0] < 0):
            if not (helpful := self._columns(self.table[violated[0]] > 0)):
                return inf
            self._pivot(violated[0], helpful[0])
        if has_free_ray:
            return -inf
        while improving := self._columns(self.table[0] < 0):
            table, j = self.table, improving[0]
            if not (blocking := self._rows(table[:, j] < 0)):
                return -inf
            self._pivot(min(blocking, key=lambda i: Fraction(table[i, 0], -table[i, j])), j)
        return Fraction(self.table[0, 0], self.denominator)

    def _eliminate_free_variables(self):
        """Return whether the objective depends on a direction that changes no row."""
        has_free_ray = False
        for j in range(1, self.table.shape[1]):
            if rows := self._rows(self.table[:, j] != 0):
                i = min(rows, key=lambda i: np.count_nonzero(self.table[i, 1:]))
                self._pivot(i, j)
                self.table = np.delete(self.table, i, axis=0)
                del self.basic[i]
            elif self.table[0, j]:
                has_free_ray = True
        return has_free_ray

    def _rows(self, chosen):
        return sorted(np.flatnonzero(chosen[1:]) + 1, key=self.basic.__getitem__)

    def _columns(self, chosen):
        return sorted(np.flatnonzero(chosen[1:]) + 1, key=self.nonbasic.__getitem__)

    def _pivot(self, i, j):
        row, column, pivot = self.table[i], self.table[:, j], self.table[i, j]
        table = (self.table * pivot - np.outer(column, row)) // self.denominator
        table[i], table[:, j], table[i, j] = -row, column, self.denominator
        self.table, self.denominator = table if pivot > 0 else -table, abs(pivot)
        self.basic[i], self.nonbasic[j] = self.nonbasic[j], self.basic[i]
