import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import projcut
from benchmarks import data
from benchmarks.models import compact_robust
from projcut import GammaRobust, Problem
from tests.support import STRATEGIES, assert_agrees, needs_data, random_problem, seeds, truth


def worst_case(row, x, gamma, deviation):
    harm = np.sort(deviation * np.abs(row * x))[::-1]
    return row @ x + harm @ np.clip(gamma - np.arange(len(x)), 0, 1)


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(seed=seeds)
def test_any_rows_and_budgets_agree_with_the_compact_model(strategy, seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, height=random.integers(1, 5))
    gamma = random.choice([0, 0.4, 1, 1.5, 2, 9], problem.matrix.shape[0])
    family = GammaRobust(gamma=lambda row: gamma[row], deviation=0.1)
    report = projcut.solve(problem, family, strategy=strategy)
    assert_agrees(report, compact_robust(problem, gamma, 0.1))


@given(seed=seeds)
def test_an_uncertain_objective_agrees_with_an_uncertain_row(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    height = problem.matrix.shape[0]
    sides = (0, np.inf) if problem.maximize else (-np.inf, 0)
    epigraph = Problem(
        np.append(0 * problem.cost, 1),
        sparse.block_array([[problem.matrix, None], [problem.cost[None, :], [[-1e-6]]]]),
        *map(np.append, (problem.row_lower, problem.row_upper), sides),
        np.append(problem.lower, -np.inf),
        np.append(problem.upper, np.inf),
        maximize=problem.maximize,
        offset=problem.offset,
    )
    compact = compact_robust(epigraph, [0] * height + [1.5], 0.3)
    # The epigraph variable itself is certain: remove its deviation, and restore its size.
    column = compact.matrix[:, [len(problem.cost)]].toarray().ravel()
    matrix = compact.matrix.tolil()
    matrix[:, len(problem.cost)] = -1.0 * (column == -1e-6)[:, None]
    compact.matrix = matrix.tocsr()
    assert_agrees(
        projcut.solve(problem, GammaRobust("objective", gamma=1.5, deviation=0.3)), compact
    )


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(("height", "width", "density"), [(6, 90, 1.0), (30, 60, 0.3)])
def test_long_rows_and_lifted_rows_agree_in_value_and_duals(strategy, height, width, density):
    random = np.random.default_rng(3)
    matrix = random.uniform(1, 9, (height, width)) * (random.random((height, width)) < density)
    sign = random.choice([-1, 1], height)

    def problem(rhs):
        sides = np.where(sign > 0, -np.inf, -rhs), np.where(sign > 0, rhs, np.inf)
        return Problem(-matrix.sum(axis=0), sign[:, None] * matrix, *sides, lower=-0.01)

    rhs = random.uniform(90, 110, height)
    family = GammaRobust(gamma=3.5, deviation=0.2)
    report = projcut.solve(problem(rhs), family, strategy=strategy, rel_gap=1e-9)
    assert_agrees(report, compact_robust(problem(rhs), 3.5, 0.2))
    shift = random.uniform(0, 1e-3, height)
    moved = truth(compact_robust(problem(rhs + shift), 3.5, 0.2))[1]
    assert report.duals @ (sign * shift) == pytest.approx(moved - report.objective, rel=1e-3)


def test_a_stopped_solve_reports_the_worst_case_of_its_point():
    random = np.random.default_rng(0)
    cost, matrix = random.uniform(1, 2, 30), random.uniform(1, 9, (8, 30))
    problem = Problem(cost, matrix, row_upper=100, maximize=True)
    family = GammaRobust([*range(8), "objective"], gamma=3, deviation=0.4)
    report = projcut.solve(problem, family, max_iterations=2)
    assert report.status == "iteration_limit"
    assert report.objective == pytest.approx(-worst_case(-cost, report.values, 3, 0.4))
    assert max(worst_case(row, report.values, 3, 0.4) for row in matrix) <= 100 + 1e-6


def test_a_deviation_rule_gives_absolute_sizes():
    problem = Problem([1, 1], [[1, 2], [1, 0]], row_upper=[12, 2], maximize=True)
    family = GammaRobust([0], gamma=np.inf, deviation=lambda row, j, a: [1.0, a][j])
    assert projcut.solve(problem, family).values == pytest.approx([2, 2])


def test_two_families_on_one_row_both_hold():
    problem = Problem([1, 1], [[1, 1]], row_upper=12, maximize=True)
    families = [GammaRobust(gamma=1, deviation=1.0), GammaRobust(gamma=2, deviation=0.2)]
    assert projcut.solve(problem, families).objective == pytest.approx(8)
    assert projcut.solve(problem, families[::-1]).objective == pytest.approx(8)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"gamma": -1}, "gamma is -1"),
        ({"gamma": np.nan}, "gamma is nan"),
        ({"gamma": lambda row: -2}, r"gamma is -2 for 'row\[0\]'"),
        ({"deviation": "1%"}, "deviation is '1%'"),
        ({"deviation": lambda *_: np.nan}, r"deviation is nan for 'x\[0\]' in 'row\[0\]'"),
        ({"constraints": [1]}, r"'row\[1\]', which is an equality"),
        ({"constraints": [2]}, "not a constraint"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    problem = Problem([1, 1], [[1, 1], [1, -1]], [1, 0], [5, 0])
    with pytest.raises(projcut.FamilyError, match=complaint):
        projcut.solve(problem, GammaRobust(**{"gamma": 1, "deviation": 0.1, **arguments}))


@needs_data
@pytest.mark.parametrize("name", ["czprob", "ganges", "maros", "scfxm2", "sctap2"])
def test_netlib_models_have_their_published_values(name):
    problem = data.netlib(name)
    cases = [case for case in data.reference("netlib") if case["instance"] == name]
    values = [
        projcut.solve(problem, GammaRobust(gamma=int(case["gamma"]), deviation=0.01)).objective
        for case in cases
    ]
    assert len(values) == 3
    assert values == pytest.approx([float(case["robust"]) for case in cases], rel=1e-6)
