import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Problem
from projcut.numerics.tightening import tightened
from tests.support import program_of, seeds

inf = np.inf


@given(seed=seeds)
def test_tightening_keeps_exactly_the_integer_points(seed):
    random = np.random.default_rng(seed)
    big = random.choice([-1e6, 0, 1e6], (3, 2))
    matrix = np.hstack([big, random.integers(-3, 4, (3, 2))])
    rhs = random.integers(-4, 9, 3) + np.maximum(big, 0).sum(axis=1)
    sign = random.choice([-1, 1], 3)
    sides = np.where(sign > 0, -inf, -rhs), np.where(sign > 0, rhs, inf)
    problem = Problem([0] * 4, matrix * sign[:, None], *sides, upper=[1, 1, 3, 3], integer=True)
    program = program_of(problem)
    tight = tightened(program)
    feasible = 0
    for point in np.array(list(np.ndindex(2, 2, 4, 4)), dtype=float):
        activity = tight.rows.dot(point)
        holds = np.all((activity >= tight.row_lower) & (activity <= tight.row_upper))
        holds &= np.all((point >= tight.lower) & (point <= tight.upper))
        feasible += holds
        assert holds == np.all(matrix @ point <= rhs)
    rows = tight.without_fixed_terms().rows
    largest, smallest = (rows.reduce(fold, np.abs(rows.value)) for fold in (np.maximum, np.minimum))
    assert not feasible or np.all(largest <= 1024 * smallest)


@pytest.mark.parametrize("solver", [None, "highs"])
def test_a_row_that_is_tight_up_to_rounding_is_not_magnified(solver):
    """401.9 * 4 + 0.02481 * 3 is the right-hand side, in decimals."""
    problem = projcut.Problem(
        [0.01223, 1], [[401.9, 0.02481]], 1607.67443, lower=[3, 3], upper=[5, 3], integer=True
    )
    assert projcut.solve(problem, solver=solver).values.tolist() == [4, 3]
