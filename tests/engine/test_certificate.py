from unittest import mock

import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Cut, Problem
from projcut.backends.careful import Careful
from projcut.clock import Clock
from projcut.engine.reduced import Reduced
from projcut.problem import to_program
from projcut.symbols import Symbols
from projcut.tightening import tightened
from tests.support import Ball, Listed, family_of, random_problem, seeds, truth

inf = np.inf
SHIPPING = Problem([3, 5], [[1, 1], [1, -1]], [10, -inf], [inf, 2], upper=20)


def program_of(problem):
    height, width = problem.matrix.shape
    return to_program(problem, Symbols(range(width), range(height)))[0]


def spoilt(change, times):
    """Make the first restored points wrong, as a faulty reduction would."""
    restore, calls = Reduced.restore, iter(range(99))

    def faulty(self, *arguments):
        solution = restore(self, *arguments)
        if next(calls) < times:
            solution.point[:] += change
        return solution

    return mock.patch.object(Reduced, "restore", faulty)


def test_a_point_that_fails_narrowly_is_mended():
    with spoilt([-2e-5, 0], times=9):
        report = projcut.solve(SHIPPING, rel_gap=1e-4)
    assert report.status == "optimal" and report.violation <= 1e-12
    assert report.values.sum() == pytest.approx(10, abs=1e-12)
    assert report.objective == pytest.approx(SHIPPING.cost @ report.values, rel=1e-14)


def test_a_point_that_fails_widely_is_searched_for_again():
    with spoilt([-1, 0], times=1):
        report = projcut.solve(SHIPPING)
    assert (report.status, report.objective) == ("optimal", pytest.approx(38))


def test_a_point_that_keeps_failing_is_withheld_and_its_row_named():
    with spoilt([-1, 0], times=9):
        report = projcut.solve(SHIPPING)
    assert (report.status, report.values, report.violation) == ("stalled", None, None)
    assert "'row[0]'" in report.message and report.bound == pytest.approx(38)


def test_a_family_is_asked_about_a_point_that_has_changed():
    with spoilt([1, 0], times=9):
        report = projcut.solve(Problem([1, 0], upper=9, maximize=True), Listed([[1, 0]], [4]))
    assert report.values is None and "a cut of 'Listed' tagged '0'" in report.message


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_the_violation_is_measured_and_kept_within_the_tolerance(tolerance):
    problem = Problem([3, 4, 1], maximize=True)
    options = {"feasibility_tol": tolerance, "strategy": "kelley", "rel_gap": 0}
    report = projcut.solve(problem, Ball(range(3)), **options)
    outside = max(np.linalg.norm(report.values) - 1, 0)
    assert tolerance / 1e4 < outside <= tolerance
    assert report.violation == pytest.approx(outside, abs=1e-14)


@pytest.mark.parametrize("tolerance", [0, -1, 0.5, "small"])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(projcut.OptionError, match="feasibility_tol"):
        projcut.solve(SHIPPING, feasibility_tol=tolerance)


@pytest.mark.parametrize("solver", [None, "scip"])
def test_a_tiny_reduced_cost_on_a_long_way_is_not_zero(solver):
    problem = Problem([1 + 2**-28, -1], [[1, -1], [0, 1]], row_upper=[0, 2**30], maximize=True)
    report = projcut.solve(problem, solver=solver)
    assert (report.status, report.objective) == ("optimal", pytest.approx(4))


def test_an_oracle_that_never_accepts_gets_no_optimum():
    def rule(x):  # no sum of two numbers this large has the last digits of 0.1
        if x[0] - x[1] != 0.1:
            return [Cut.at_most([1, -1], 0.1), Cut.at_least([1, -1], 0.1)]
        return Cut.at_most([1, 0], 5) if x[0] > 5 else None

    report = projcut.solve(Problem([1, 1], upper=1000, maximize=True), family_of(rule))
    assert (report.status, report.objective) == ("stalled", None)
    assert "tolerance" in report.message and report.bound >= 9.9


@given(seed=seeds)
def test_the_careful_solver_is_right_in_any_units(seed):
    random = np.random.default_rng(seed)
    twin = random_problem(random, height=3)
    rows, columns = (10 ** random.uniform(-7, 7, size) for size in twin.matrix.shape)
    matrix = twin.matrix.toarray() * rows[:, None] * columns
    sides = twin.row_lower * rows, twin.row_upper * rows, twin.lower / columns, twin.upper / columns
    problem = Problem(twin.cost * columns, matrix, *sides, maximize=twin.maximize)
    result, (status, best) = Careful(program_of(problem), Clock()).solve(), truth(twin)
    assert result.outcome.name.lower() == status
    if best is not None:
        assert (-1) ** twin.maximize * result.bound == pytest.approx(best - twin.offset, abs=1e-8)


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
