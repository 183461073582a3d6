import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import LinearConstraint, milp

import projcut
from benchmarks import ellipsoids
from projcut import EllipsoidalRobust, FamilyError, Problem
from tests.support import STRATEGIES, random_problem, seeds, truth, with_rows


def best_point(problem):
    rows = LinearConstraint(problem.matrix.toarray(), problem.row_lower, problem.row_upper)
    cost, bounds = problem.cost * (-1 if problem.maximize else 1), (problem.lower, problem.upper)
    options = {"mip_rel_gap": 0, "presolve": False}
    return milp(
        cost, constraints=rows, bounds=bounds, integrality=problem.integer, options=options
    ).x


def by_tangents(problem, radius, deviation, rows=None):
    """Return the status and the optimum of a bounded problem, by a plain loop around SciPy."""
    table, ends = problem.matrix.toarray(), np.column_stack([problem.row_lower, problem.row_upper])
    sides = [
        (sign * table[i], sign * side)
        for i in rows or range(len(table))
        for sign, side in zip((-1, 1), ends[i], strict=True)
        if np.isfinite(side) and ends[i, 0] != ends[i, 1]
    ]
    while (point := best_point(problem)) is not None:
        cuts = []
        for row, side in sides:
            norm = np.linalg.norm(spread := deviation * row * point)
            if row @ point + radius * norm > side + 3e-6:
                cuts.append((row + radius * deviation * row * spread / norm, side))
        if not cuts:
            break
        problem = with_rows(problem, *zip(*cuts, strict=True))
    return truth(problem)


@pytest.mark.filterwarnings("ignore:.*protects no row")
@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=12)
@given(seed=seeds)
def test_random_rows_agree_with_a_plain_loop(strategy, seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, 4, 3, integer=random.choice([0, 0.5]), bounded=True)
    radius = random.choice([0, 0.7, 1.3])
    status, optimum = by_tangents(problem, radius, 0.11)
    family = EllipsoidalRobust(radius=radius, deviation=0.11)
    report = projcut.solve(problem, family, strategy=strategy, rel_gap=1e-6)
    assert report.status == status, report.message
    assert report.objective == pytest.approx(optimum, abs=2e-4)


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("unit", [1e-5, 1, 1e6])
def test_a_long_row_reaches_its_closed_form_in_any_unit(solver, unit):
    """With n equal terms, the even point is best: its sum s has s + radius s / sqrt(n) = b."""
    problem = Problem(np.ones(100), [np.ones(100)], row_upper=13 * unit, maximize=True)
    report = projcut.solve(problem, EllipsoidalRobust(radius=6, deviation=0.5), solver=solver)
    assert report.status == "optimal" and report.objective == pytest.approx(10 * unit, 2e-6)


def test_projection_has_a_feasible_point_after_one_round():
    random = np.random.default_rng(0)
    matrix = random.uniform(1, 9, (5, 40))
    problem = Problem(random.uniform(1, 2, 40), matrix, row_upper=100, maximize=True)
    family = EllipsoidalRobust(radius=3, deviation=0.2)
    report = projcut.solve(problem, family, strategy="projection", max_iterations=1)
    terms = matrix * report.values
    assert report.objective > 0
    assert (terms.sum(axis=1) + 0.6 * np.linalg.norm(terms, axis=1)).max() <= 100 + 1e-4


def test_a_portfolio_with_few_assets_agrees_with_the_cone_model():
    assets = ellipsoids.assets(0, 15)
    report = ellipsoids.portfolio(*assets, 4, 0.5)
    assert report.status == "optimal"
    assert report.objective == pytest.approx(ellipsoids.by_scip(*assets, 4, 0.5)[0], 2e-4)


@settings(max_examples=15)
@given(seed=seeds)
def test_a_limit_on_long_and_short_positions_cuts_off_no_plan(seed):
    random, eye = np.random.default_rng(seed), np.eye(6)
    lower = -1.0 * (random.random(6) < 0.3)
    above, below = np.hstack([eye, -2 * eye]), np.hstack([-eye, -eye])[random.random(6) < 0.8]
    risky = np.append(random.integers(-3, 9, 6), random.integers(0, 3, 6) * (random.random() < 0.3))
    matrix = np.vstack([risky, np.repeat([0, 1], 6), above, below])
    problem = Problem(
        np.append(random.integers(-2, 9, 6), -random.random(6)),
        matrix,
        row_upper=np.pad([random.uniform(1, 9), random.integers(1, 4)], (0, len(matrix) - 2)),
        lower=np.pad(lower, (0, 6)),
        upper=np.repeat([3, 1], 6),
        integer=np.arange(12) >= 6,
        maximize=True,
    )
    family, solver = EllipsoidalRobust([0], radius=2, deviation=0.4), [None, "highs"][seed % 2]
    report = projcut.solve(problem, family, rel_gap=1e-6, solver=solver)
    assert report.status == "optimal"
    assert report.objective == pytest.approx(by_tangents(problem, 2, 0.4, [0])[1], abs=2e-4)


@pytest.mark.parametrize("radius", [-1, np.nan, np.inf, lambda row: -2])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(FamilyError, match="radius"):
        problem = Problem([1], [[1]], row_upper=1, maximize=True)
        projcut.solve(problem, EllipsoidalRobust(radius=radius, deviation=0.1))


def test_a_zero_coefficient_deviates_where_a_mapping_says_so():
    """With x1 = 1, the row x0 + norm(x0, 3 x1) <= 9 ends at x0 = 4."""
    problem = Problem([1, 0], [[1, 0]], row_upper=9, lower=[0, 1], maximize=True)
    named = EllipsoidalRobust(radius=1, deviation={(0, 0): 1, (0, 1): 3})
    assert projcut.solve(problem, named).objective == pytest.approx(4)
    with pytest.warns(projcut.ProjcutWarning, match="none of its rows"):
        projcut.solve(problem, EllipsoidalRobust(radius=1, deviation={0: 1, 1: 3}))
    cost = EllipsoidalRobust("objective", radius=1, deviation={0: 1, 1: 3})
    assert projcut.solve(Problem([1, 0], lower=[4, 1]), cost).objective == pytest.approx(9)


@pytest.mark.parametrize("strategy", ["auto", "kelley"])
def test_a_cone_of_improving_directions_is_recognised_as_unbounded(strategy):
    random, family = np.random.default_rng(2), EllipsoidalRobust(radius=1, deviation=0.4)
    matrix, cost = random.uniform(-1, 5, (4, 25)), random.uniform(-9, 1, 25)
    lower = np.repeat([-np.inf, 0], [8, 17])
    ray = projcut.solve(Problem(cost, matrix, -np.inf, -1, np.maximum(lower, -1), 1), family).values
    assert cost @ ray < 0 and (matrix @ ray + 0.4 * np.linalg.norm(matrix * ray, axis=1) < 0).all()
    problem = Problem(cost, matrix, row_upper=50, lower=lower)
    report = projcut.solve(problem, family, strategy=strategy, max_iterations=100)
    assert report.status == "unbounded"
