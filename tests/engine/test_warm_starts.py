"""``start=report``: it saves rounds, and nothing stale survives it."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import projcut
from benchmarks.stochastic_models import robust_network, stochastic_facility
from projcut import Problem
from tests.support import (
    Ball,
    Catalogue,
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

# Each case gives a problem and its family. At level 1 the old cuts or columns are invalid: they
# would cut the new optimum off, or beat it.


def listed(level, integer):
    random = np.random.default_rng(1)
    family = Listed(random.uniform(1, 9, (60, 8)), np.full(60, 90.0 + 40 * level))
    return Problem(random.uniform(1, 2, 8), upper=9, maximize=True, integer=integer), family


def ball(level, integer):
    return Problem([1, 2, 3], lower=-9, upper=9, integer=integer), Ball(range(3), radius=3 + level)


def catalogue(level, integer):
    random = np.random.default_rng(2)
    table = np.column_stack([random.integers(0, 4, (30, 6)), random.integers(4, 9, 30) + 3 * level])
    return Problem([0] * 6 + [1], lower=[9] * 6 + [0], integer=integer), Narrowable(table)


def robust(level, integer):
    random = np.random.default_rng(3)
    matrix, cost = random.uniform(1, 9, (6, 16)), random.uniform(1, 9, 16)
    problem = Problem(cost, matrix, row_upper=35, upper=1, maximize=True, integer=integer)
    return problem, projcut.GammaRobust(gamma=4 - 2 * level, deviation=0.3 - 0.1 * level)


def ellipsoids(level, integer):
    return robust(0, integer)[0], projcut.EllipsoidalRobust(radius=2 - level, deviation=0.3)


def optimality_cuts(level, integer):
    problem, second = stochastic_facility(5, integer, sites=5, customers=8)
    problem.cost[second] /= 1 + level
    return problem, projcut.Benders(second)


def feasibility_cuts(level, integer):
    problem, second = robust_network(10, 6, 2)
    problem.row_lower /= 1 + level
    problem.integer[: second.start] = integer
    return problem, projcut.Benders(second)


def _graph(level):
    random = np.random.default_rng(4)
    return [edge for edge in combinations(range(14), 2) if random.random() < 0.3 + 0.3 * level]


def stable_sets(level, integer):
    problem = Problem([1] * 14, maximize=True, integer=integer)
    return problem, projcut.StableSets(range(14), _graph(level))


def colouring(level, integer):
    problem = Problem([0] * 14 + [1], lower=[1] * 14 + [0], integer=integer)
    return problem, projcut.StableSetColumns(range(14), 14, _graph(level))


LENGTHS, DEMANDS = [45, 36, 31, 14, 22], [97, 61, 39, 21, 40]


def patterns(level, integer):
    family = projcut.KnapsackPatterns(range(5), LENGTHS, [(100 - 17 * level, 10 + 9 * level)])
    return Problem(DEMANDS, maximize=True, integer=integer), family


def cutting(level, integer):
    problem = Problem([0] * 5 + [1], lower=[*DEMANDS, 0], integer=integer)
    return problem, projcut.PatternColumns(range(5), 5, LENGTHS, 100 - 17 * level, 3 - level)


def blocks(level, integer):
    random = np.random.default_rng(5)
    use = random.integers(5, 25, (3, 12))
    loads = [np.pad(use[k], (12 * k, 24 - 12 * k)) for k in range(3)]
    sides = [1] * 12 + [-np.inf] * 3, [1] * 12 + [90 - 30 * level] * 3
    rows = np.vstack([np.hstack([np.eye(12)] * 3), loads])
    problem = Problem(40 - use.ravel(), rows, *sides, upper=1, integer=integer)
    return problem, projcut.DantzigWolfe(range(12, 15), hand_over=False)


def subtours(level, integer):
    """At level 1 the same variables stand for other edges."""
    edges = list(combinations(range(8), 2))
    edges = edges[::-1] if level else edges
    degrees = [[node in edge for edge in edges] for node in range(8)]
    cost = [1 + i / 8 if i // 4 == j // 4 else 9 + j for i, j in edges]
    problem = Problem(cost, degrees, 2, 2, upper=1, integer=integer)
    return problem, projcut.Subtours({edge: k for k, edge in enumerate(edges)})


CASES = [listed, ball, catalogue, robust, ellipsoids, optimality_cuts, feasibility_cuts]
CASES += [stable_sets, colouring, patterns, cutting, blocks, subtours]


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_old_cuts_and_columns_do_not_survive_a_change_of_their_family(case, integer):
    reports = [projcut.solve(*case(level, integer), rel_gap=1e-7) for level in (0, 1)]
    for level, cold in enumerate(reports):
        warm = projcut.solve(*case(level, integer), start=reports[1 - level], rel_gap=1e-7)
        assert (warm.status, warm.fallbacks) == ("optimal", 0)
        assert warm.objective == pytest.approx(cold.objective, rel=2e-6)
        assert warm.bound == pytest.approx(cold.bound, rel=2e-6)


@pytest.mark.parametrize("case", CASES)
def test_the_same_problem_takes_fewer_rounds(case):
    cold = projcut.solve(*case(0, False), strategy="kelley")
    warm = projcut.solve(*case(0, False), strategy="kelley", start=cold)
    again = projcut.solve(*case(0, False), strategy="kelley", start=warm)
    assert warm.objective == pytest.approx(cold.objective) == again.objective
    assert max(warm.iterations, again.iterations) < max(3, cold.iterations)


@pytest.mark.parametrize("case", CASES)
def test_an_integer_solution_is_the_first_incumbent(case):
    cold = projcut.solve(*case(0, True))
    warm = projcut.solve(*case(0, True), start=cold, max_iterations=0)
    assert warm.objective == pytest.approx(cold.objective)


def _any_model(random):
    kind, integer = random.integers(3), random.choice([0, 0.7])
    if kind == 0:
        problem, second = random_two_stage(random, bool(integer))
        return problem, projcut.Benders(second), problem
    problem = random_problem(random, integer=integer, bounded=True)
    width = len(problem.cost)
    if kind == 1:
        family = Narrowable(random.integers(-2, 4, (6, width)), count=(0, 3))
        return problem, family, with_columns(problem, [family])
    matrix, rhs = random_rows(random, width)
    return problem, Listed(matrix, rhs), with_rows(problem, matrix, rhs)


@settings(max_examples=60)
@given(seeds)
def test_the_report_of_any_other_model_does_no_harm(seed):
    random = np.random.default_rng(seed)
    earlier = projcut.solve(*_any_model(random)[:2])
    problem, family, reference = _any_model(random)
    assert_agrees(projcut.solve(problem, family, start=earlier), reference)


def test_a_stopped_solve_can_be_continued():
    problem, family = catalogue(0, False)
    stopped = projcut.solve(problem, Catalogue(family.table), max_iterations=4)
    report = projcut.solve(problem, Catalogue(family.table), start=stopped)
    assert report.objective == pytest.approx(truth(with_columns(problem, [family]))[1])


@pytest.mark.parametrize("integer", [False, True])
def test_an_oracle_is_only_shown_points_within_todays_rows(integer):
    class Inside(Ball):
        def separate(self, x):
            assert x[0] <= self.cap + 1e-6 and x[1] + x[2] == pytest.approx(self.cap / 2)
            return super().separate(x)

    def solved(cap, **options):
        family = Inside(range(4), radius=9)
        family.cap, rows = cap, [[1, 0, 0, 0], [0, 1, 1, 0]]
        sides = [-np.inf, cap / 2], [cap, cap / 2]
        problem = Problem([-3, -1, -2, -2], rows, *sides, lower=-20, upper=20, integer=integer)
        return projcut.solve(problem, family, **options)

    assert solved(2, start=solved(8)).objective == pytest.approx(solved(2).objective, rel=1e-5)
