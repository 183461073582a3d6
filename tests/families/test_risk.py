"""CVaR in two stages, and the test of a first stage on other scenarios."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import projcut
from projcut import CVaR, FamilyError, Problem, Scenarios
from projcut.core.arrays import Sparse
from projcut.families.risk import risk_weights
from tests.multistage.trees import disguised, draw, risk_of
from tests.support import seeds, truth


@given(seeds)
def test_the_weights_give_the_risk_of_each_row(seed):
    random = np.random.default_rng(seed)
    rows = [random.dirichlet(np.ones(n)) for n in random.integers(1, 6, 4)]
    chances = Sparse.of_lists([np.arange(len(row)) for row in rows], rows)
    costs, risk = random.integers(-3, 4, len(chances.value)), CVaR(*random.random(2))
    found = chances.reduce(np.add, risk_weights(risk, chances, costs) * costs)
    parts = np.split(costs, chances.start[1:-1])
    assert found == pytest.approx([risk_of(*x, risk) for x in zip(parts, rows, strict=True)])


@settings(max_examples=60)
@given(seeds)
def test_scenarios_under_a_risk_agree_with_the_extensive_form(seed):
    random = np.random.default_rng(seed)
    tame = draw(random, depth=1)
    tame.risk = CVaR(random.choice([0.3, 0.6, 0.9]), random.choice([0.3, 1.0]))
    status, optimum = truth(tame.extensive())
    tree, unit = disguised(tame, random, spread=random.choice([0, 0.5]))
    chances = tree.stages[0](None) if callable(tree.stages[0]) else tree.stages[0]
    family = Scenarios(tree.state, lambda key: tree.build(1, key)[:2], chances, risk=tree.risk)
    report = projcut.solve(tree.main, family, rel_gap=1e-7)
    if status == "optimal" and report.status == "unbounded":  # outside the tail
        assert tree.risk.weight == 1 and "The recourse of scenario" in report.message
        return
    assert report.status == status
    assert status != "optimal" or report.objective / unit == pytest.approx(optimum, 1e-5, 1e-6)


def sales(demand, integer=False):
    limits = {"row_upper": 0, "upper": [np.inf, demand], "integer": [False, integer]}
    return Problem([0, 3], [[-1, 1]], **limits, maximize=True, offset=-2), [0]


@pytest.mark.parametrize("count", [5, 200])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("risk", [CVaR(0.8), CVaR(0.5, 0.3), CVaR(0.9, 0)])
def test_a_cautious_newsvendor_still_sells_all_that_he_can(risk, integer, count):
    demands = (np.random.default_rng(count).integers(20, 100, count) + integer / 2).tolist()
    family = Scenarios([0], lambda key: sales(key, integer), demands, risk=risk)
    report = projcut.solve(Problem([-1], maximize=True), family, rel_gap=1e-7)
    chances, most = np.full(count, 1 / count), np.floor(demands)
    best = max(-x - 2 - risk_of(-3 * np.minimum(x, most), chances, risk) for x in range(101))
    assert report.status == "optimal" and report.objective == pytest.approx(best)
    sold = [family.solution(key).values[1] for key in demands[:5]]
    assert sold == pytest.approx(np.minimum(report.values[0], most[:5]))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: CVaR(95), "level 95"),
        (lambda: CVaR(1), "level 1"),
        (lambda: CVaR(0.9, 2), "weight 2"),
        (lambda: Scenarios([0], sales, [1], risk=0.9), "as risk"),
        (lambda: Scenarios([0], sales, {1: 2, 2: 3}, risk=CVaR(0.9)), "add up to 5"),
        (lambda: Scenarios([0], sales, [1]).evaluate([2]), "no solution"),
    ],
)
def test_mistakes_are_named(make, words):
    with pytest.raises(FamilyError, match=words):
        make()


def test_fresh_scenarios_give_their_profits_with_students_interval():
    family = Scenarios([0], sales, chances := {40: 0.2, 70: 0.5, 100: 0.3})
    report = projcut.solve(Problem([-1.5], maximize=True), family)
    assert family.evaluate(chances).mean == pytest.approx(report.objective)
    test, profits = family.evaluate(iter([10, 55, 90])), [-77, 58, 103]
    assert test.costs == pytest.approx(profits) and test.infeasible == []
    assert test.interval == pytest.approx(stats.t.interval(0.95, 2, 28, stats.sem(profits)))


def test_the_scenarios_that_a_first_stage_cannot_serve_are_named():
    def build(demand):
        return Problem([0, 1], [[0.3, -1]], 0, lower=[0, demand]), [0]

    family = Scenarios([0], build, [1e6 / 7, 2e6 / 7])
    projcut.solve(Problem([2]), family)
    test = family.evaluate([1e6 / 7, 2e6 / 7, 2.0001e6 / 7, 9e9])
    assert test.infeasible == [2.0001e6 / 7, 9e9] and test.mean == np.inf
    assert np.isfinite(test.costs).tolist() == [True, True, False, False]
