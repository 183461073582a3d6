import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Problem
from projcut.backends.verified.proofs import proven_infeasible
from projcut.backends.verified.scaled_relaxation import _split
from projcut.runtime.clock import Clock
from projcut.solvers import solve
from tests.support import program_of, random_problem, seeds, truth

inf = np.inf


@given(seed=seeds)
def test_a_verified_answer_is_right_in_any_units(seed):
    random = np.random.default_rng(seed)
    twin = random_problem(random, height=3)
    rows, columns = (10 ** random.uniform(-7, 7, size) for size in twin.matrix.shape)
    matrix = twin.matrix.toarray() * rows[:, None] * columns
    sides = twin.row_lower * rows, twin.row_upper * rows, twin.lower / columns, twin.upper / columns
    problem = Problem(twin.cost * columns, matrix, *sides, maximize=twin.maximize)
    result, (status, best) = solve(program_of(problem), Clock()), truth(twin)
    assert result.outcome.name.lower() == status
    if best is not None:
        assert (-1) ** twin.maximize * result.bound == pytest.approx(best - twin.offset, abs=1e-8)


def disjunctive(big, seed):
    """Five jobs on one machine. Some cost nothing to delay, so nothing bounds their times."""
    random, pairs = np.random.default_rng(seed), [(i, j) for i in range(5) for j in range(i)]
    lengths, matrix, rhs = random.integers(1, 9, 5), np.zeros((20, 15)), []
    for k, (i, j) in enumerate(pairs):
        matrix[2 * k, [i, j, 5 + k]], matrix[2 * k + 1, [i, j, 5 + k]] = (1, -1, big), (-1, 1, -big)
        rhs += [big - lengths[i], -lengths[j]]
    cost, lower = (np.pad(random.integers(0, top, 5), (0, 10)) for top in (6, 9))
    upper, integer = [inf] * 5 + [1] * 10, [0] * 5 + [1] * 10
    return Problem(cost, matrix, -inf, rhs, lower, upper, integer=integer)


@pytest.mark.parametrize("solver", [None, "highs"])
@pytest.mark.parametrize("seed", range(4))
def test_a_big_m_that_nothing_bounds_changes_no_answer(solver, seed):
    report = projcut.solve(disjunctive(1e9, seed), solver=solver)
    assert report.status == "optimal"
    assert report.objective == pytest.approx(truth(disjunctive(200, seed))[1], rel=1e-4)


def test_a_big_m_on_an_integer_without_a_bound_is_split_soundly():
    rows = [[1, -1e12, 0], [1, 0, 1]], [-np.inf, 80], [0, np.inf]
    report = projcut.solve(projcut.Problem([1, 100, 3], *rows, integer=[0, 1, 0]), time_limit=20)
    assert (report.status, report.objective) == ("optimal", pytest.approx(180))
    program = program_of(projcut.Problem([1, 100, 3], *rows, integer=[0, 1, 0]))
    assert np.isfinite(_split(program).cost).all()


@pytest.mark.parametrize("size", [1.0, 3e5, 4e9])
@pytest.mark.parametrize("slope", [-5e-12, -4e-16, 4e-16, 5e-12])
def test_a_line_whose_slope_is_noise_leaves_an_optimum(size, slope):
    problem = Problem([size, size * (1 + slope), 1], [[1, 1, 0], [0, 0, 1]], [2, 3], [2, inf], -inf)
    result = solve(program_of(problem), Clock())
    assert result.bound == pytest.approx(2 * size + 3, rel=1e-10)


def test_a_line_whose_slope_is_noise_hides_no_ray():
    problem = Problem([3e5, 3e5 + 1e-6, -1e-8], [[1, 1, 0]], 2, 2, [-inf, -inf, 0])
    result = solve(program_of(problem), Clock())
    assert result.outcome.name == "UNBOUNDED"
    assert result.ray[2] > 0


def test_a_multiplier_of_rounding_size_proves_no_infeasibility():
    rows = [[1, -1, 0], [1, -1, 0], [1e8, 0, -1]]
    problem = Problem([0, 0, 1], rows, [0, -np.inf, -np.inf], [np.inf, 0, -1.6e8], lower=-np.inf)
    assert proven_infeasible(program_of(problem), np.array([2.0**21, -(2.0**21), -1e-16])) is None
