import math
from unittest import mock

import numpy as np
import pytest
from scipy import sparse

import projcut
from projcut import Cut, Problem
from projcut.engine.reduced import Reduced
from projcut.solvers import repair
from tests.support import Ball, Listed, family_of

inf = np.inf
SHIPPING = Problem([3, 5], [[1, 1], [1, -1]], [10, -inf], [inf, 2], upper=20)


def spoilt(change, times):
    """Make the first restored points wrong, as a faulty reduction would."""
    restore, calls = Reduced.restore, iter(range(99))

    def faulty(self, *arguments):
        solution = restore(self, *arguments)
        if next(calls) < times:
            solution.point[:] += change
        return solution

    return mock.patch.object(Reduced, "restore", faulty)


def test_a_point_that_fails_narrowly_is_repaired():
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


def test_a_large_point_is_repaired_around_its_fault():
    count = 3000
    rows = sparse.eye_array(count - 1, count) + sparse.eye_array(count - 1, count, k=1)
    problem, change = Problem(np.arange(count) % 3 + 1, rows, 2, 2, 0.5, 3), np.zeros(count)
    problem.row_upper[::5], change[1000:1004] = inf, -2e-5
    exact = projcut.solve(problem).values
    with (
        spoilt(change, times=9),
        mock.patch.object(repair, "solve", wraps=repair.solve) as solver,
    ):
        report = projcut.solve(problem, rel_gap=1e-4)
    assert report.status == "optimal" and report.violation <= 1e-6
    assert report.values == pytest.approx(exact, abs=1e-4)
    assert 0 < max(call.args[0].width for call in solver.call_args_list) < 100


def exponential(x, exp):
    if (height := exp(x[0])) > x[1]:
        return Cut.at_most([height, -1], height * (x[0] - 1))
    return None


@pytest.mark.filterwarnings("ignore:(overflow|invalid)")
@pytest.mark.parametrize("exp", [math.exp, np.exp])
def test_an_oracle_that_overflows_far_out_is_asked_nearer(exp):
    problem = Problem([3, -1], lower=[0, 0], upper=[5000, inf], maximize=True)
    report = projcut.solve(problem, family_of(lambda x: exponential(x, exp)))
    assert (report.status, report.objective) == (
        "optimal",
        pytest.approx(3 * math.log(3) - 3, 1e-4),
    )


def test_an_oracle_that_always_overflows_raises():
    with pytest.raises(OverflowError):
        projcut.solve(Problem([1, 1], upper=9), family_of(lambda x: math.exp(1e3 + x[0])))
