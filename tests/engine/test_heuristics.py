"""Users' primal heuristics: where they are called, and that no point of theirs is trusted."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import projcut
from projcut import Heuristic, Problem
from tests.support import (
    Ball,
    Listed,
    Narrowable,
    assert_agrees,
    random_problem,
    random_rows,
    random_two_stage,
    seeds,
    truth,
    with_columns,
    with_rows,
)


def knapsacks(seed=0, width=30, height=5):
    random = np.random.default_rng(seed)
    matrix = random.integers(10, 99, (height, width))
    cost = matrix.mean(axis=0).round() + random.integers(0, 20, width)
    return cost, matrix, matrix.sum(axis=1) // 2


def erratic(random):
    """Return a heuristic whose points are fractional, far off, partial, infinite or missing."""

    def guess(values):
        point = np.round(values) + random.integers(-1, 2, len(values)) * (random.random() < 0.5)
        odd = random.choice([np.nan, np.nan, np.inf, 0.5, 1e30])
        point[random.random(len(values)) < random.choice([0, 0.3])] = odd
        return None if random.random() < 0.1 else point

    return guess


@settings(max_examples=40)
@given(seeds)
def test_bad_points_never_change_the_answer_with_rows(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, integer=random.choice([0, 0.7]), bounded=True)
    matrix, rhs = random_rows(random, width := len(problem.cost))
    family = Listed(matrix, rhs)
    family.integer_only = random.random() < 0.3
    solver = [None, "highs"][random.integers(2)]
    report = projcut.solve(
        problem, [family, Heuristic(range(width), erratic(random))], solver=solver
    )
    assert_agrees(report, with_rows(problem, matrix, rhs))


@settings(max_examples=25)
@given(seeds)
def test_nor_with_columns(seed):
    random = np.random.default_rng(seed)
    width, integer = 4, bool(random.integers(2))
    family = Narrowable(
        np.column_stack([random.integers(0, 4, (9, width)), random.integers(3, 9, 9)])
    )
    problem = Problem([0] * width + [1], lower=[*random.integers(1, 9, width), 0], integer=integer)
    report = projcut.solve(problem, [family, Heuristic(range(width + 1), erratic(random))])
    assert_agrees(report, with_columns(problem, [family]))


@settings(max_examples=25)
@given(seeds)
def test_nor_under_benders(seed):
    random = np.random.default_rng(seed)
    problem, second = random_two_stage(random, integer=bool(random.integers(2)))
    heuristic = Heuristic(range(second.start), erratic(random))
    assert_agrees(projcut.solve(problem, [projcut.Benders(second), heuristic]), problem)


@pytest.mark.parametrize("solver", [None, "highs", "scip"])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_its_point_is_the_first_incumbent(solver, is_lazy):
    cost, matrix, rhs = knapsacks(width=14)
    reference = Problem(cost, matrix, row_upper=rhs, upper=1, integer=True, maximize=True)
    best = projcut.solve(reference).values
    problem = Problem(cost, upper=1, integer=True, maximize=True) if is_lazy else reference
    families = [Heuristic(range(14), lambda _: best), *[Listed(matrix, rhs)] * is_lazy]
    report = projcut.solve(problem, families, solver=solver)
    assert report.history[0].objective == report.objective == truth(reference)[1]


def test_it_sees_the_points_of_the_tree():
    cost, matrix, rhs = knapsacks()
    problem = Problem(cost, matrix, row_upper=rhs, upper=1, integer=True, maximize=True)
    seen = []
    report = projcut.solve(problem, Heuristic(range(30), seen.append))
    assert report.objective == truth(problem)[1]
    assert len({x.tobytes() for x in seen}) > 5


def test_it_is_called_ever_more_rarely_while_it_fails():
    seen, problem = [], Problem(np.arange(1, 9), lower=-1, upper=1)
    families = [Ball(range(8)), Heuristic(range(8), seen.append)]
    report = projcut.solve(problem, families, strategy="kelley")
    assert report.iterations > 50
    assert len(seen) == pytest.approx(np.sqrt(2 * report.iterations), abs=2)


def test_it_is_called_at_every_point_while_it_succeeds():
    random = np.random.default_rng(0)
    family, values = Listed(random.uniform(1, 9, (200, 10)), np.full(200, 90.0)), iter(range(1, 99))
    heuristic = Heuristic(range(10), lambda _: np.full(10, next(values) / 100))
    problem = Problem(np.ones(10), upper=9, maximize=True)
    report = projcut.solve(problem, [family, heuristic], strategy="kelley")
    assert [step.objective for step in report.history[:5]] == pytest.approx(
        [0.1, 0.2, 0.3, 0.4, 0.5]
    )


def test_open_variables_are_completed_in_the_users_units():
    # Open a plant for 5e6, or buy in at 9 a unit. The heuristic only decides about the plant.
    rows, sides = [[0, 1, 1], [-8e5, 1, 0]], ([1e6, -np.inf], [np.inf, 0])
    problem = Problem([5e6, 1, 9], rows, *sides, upper=[1, np.inf, np.inf], integer=[1, 0, 0])
    seen = []
    heuristic = Heuristic([0, 1], lambda x: seen.append(x) or [0, np.nan])
    report = projcut.solve(problem, [heuristic, Listed([[0, 1, 0]], [7e5])], max_iterations=1)
    assert seen[0] == pytest.approx([1, 8e5])
    assert report.history[0].objective <= 9e6


def test_the_blocks_of_a_decomposition_get_its_solution():
    sizes, bins = [6, 5, 4, 4, 3, 3, 3, 2], 4
    items = len(sizes)
    once = np.hstack([np.eye(items, items + 1)] * bins)
    loads = np.kron(np.eye(bins), [*sizes, -10])
    sides = [1] * items + [-np.inf] * bins, [1] * items + [0] * bins
    problem = Problem(
        ([0] * items + [1]) * bins, np.vstack([once, loads]), *sides, upper=1, integer=True
    )
    packing = np.zeros((bins, items + 1))
    for k, contents in enumerate([[0, 2], [1, 4, 7], [3, 5, 6]]):
        packing[k, [*contents, items]] = 1
    seen = []
    heuristic = Heuristic(range(packing.size), lambda x: seen.append(x) or packing.ravel())
    report = projcut.solve(problem, [projcut.DantzigWolfe(range(items, items + bins)), heuristic])
    assert once @ seen[0] == pytest.approx(np.ones(items))
    assert report.objective == 3
    assert next(step.objective for step in report.history if step.objective) == 3


def test_a_heuristic_that_is_never_right_is_named():
    def two_triangles(_):
        return [(i < 3) == (j < 3) for i, j in edges]

    edges = list(combinations(range(6), 2))
    degrees = [[node in edge for edge in edges] for node in range(6)]
    cost = [1 if (i < 3) == (j < 3) else 9 for i, j in edges]
    families = [
        projcut.Subtours({e: k for k, e in enumerate(edges)}),
        Heuristic(range(15), two_triangles),
    ]
    report = projcut.solve(Problem(cost, degrees, 2, 2, upper=1, integer=True), families)
    assert report.objective == 22
    assert "'two_triangles' gave no feasible point" in report.message


@pytest.mark.parametrize(
    ("answer", "cause"), [([1], "shape"), ({"a": 1}, "plain numbers"), ("no", "plain numbers")]
)
def test_an_answer_of_the_wrong_form_is_an_error(answer, cause):
    with pytest.raises(projcut.FamilyError, match=cause):
        projcut.solve(Problem([1, 1], integer=True), Heuristic([0, 1], lambda _: answer))


def test_so_are_swapped_arguments_and_a_second_stage_variable():
    with pytest.raises(projcut.FamilyError, match="variables first"):
        Heuristic(np.floor, [0, 1])
    problem = Problem([1, 2], [[1, 1]], row_lower=1, upper=1)
    with pytest.raises(projcut.FamilyError, match=r"'floor' uses 'x\[1\]'"):
        projcut.solve(problem, [projcut.Benders([1]), Heuristic([0, 1], np.floor)])
