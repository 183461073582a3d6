from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import projcut
from benchmarks.hulls import budget_rows, defective_sets
from projcut import ForAll, Problem
from tests.support import STRATEGIES, Ball, assert_agrees, seeds, with_rows


@given(seed=seeds)
def test_a_budget_set_equals_gamma_robust(seed):
    random = np.random.default_rng(seed)
    matrix, strategy = random.integers(-5, 6, (3, 4)), STRATEGIES[seed % len(STRATEGIES)]
    problem = Problem(random.integers(-5, 6, 4), matrix, row_upper=8, lower=-9, upper=9)
    robust = projcut.solve(problem, projcut.GammaRobust(gamma=1.5, deviation=0.3))
    report = projcut.solve(problem, budget_rows(problem, 1.5, 0.3), strategy=strategy)
    assert report.objective == pytest.approx(robust.objective, rel=3e-6, abs=1e-6)


@pytest.mark.parametrize("allowed", [0, 1, 2])
@pytest.mark.parametrize("strategy", ["auto", "projection"])
def test_defective_colouring_equals_enumeration(allowed, strategy):
    graph = nx.gnp_random_graph(7, 0.6, seed=allowed)
    every, joined = np.array(list(product([0, 1], repeat=7))), nx.to_numpy_array(graph)
    sets = every[(every * (every @ joined)).max(axis=1) <= allowed]
    problem = Problem(np.arange(1, 8), maximize=True)
    report = projcut.solve(problem, defective_sets(graph, allowed), strategy=strategy)
    assert_agrees(report, with_rows(problem, sets, np.ones(len(sets))))


def test_the_second_model_may_have_families_and_a_variable_bound():
    # For all u in the unit disc and b in [1, 3]: u @ x <= b. That is the unit disc again.
    second = Problem([0, 0, 0], lower=[-2, -2, 1], upper=3)
    family = ForAll(second, [0, 1], [0, 1], at_most={2: 1.0}, families=[Ball([0, 1])])
    report = projcut.solve(Problem([3, 4], maximize=True), family, rel_gap=1e-4)
    assert report.objective == pytest.approx(5, rel=2e-4)


@pytest.mark.parametrize(
    ("second", "complaint"),
    [(Problem([0], [[1]], row_upper=-1), "is empty"), (Problem([0]), "is unbounded"), ("m", "str")],
)
def test_a_bad_second_model_is_named(second, complaint):
    with pytest.raises(projcut.FamilyError, match=complaint):
        projcut.solve(Problem([1]), ForAll(second, [0], [0], at_most=1))


def test_one_side_must_be_given():
    with pytest.raises(projcut.FamilyError, match="exactly one"):
        ForAll(Problem([0]), [0], [0])
