"""Stages beside other families, and sampled solves that small details could mislead."""

import numpy as np
import pyomo.environ as pyo
import pytest

import projcut
import pyomo_projcut
from projcut import CVaR, Problem, ProjcutWarning, Stages
from tests.multistage.trees import Tree
from tests.support import truth

INF = np.inf


def warehouse(weeks, unit=1000.0, penalty=400.0, most=INF, chances=(1 / 3,) * 3, risk=None):
    """Orders arrive a week later. The variables: stock before, after, order, held and lacking."""
    outcomes, models = dict(zip((1, 4, 7), chances, strict=True)), {}
    for t in range(1, weeks + 1):
        for demand in outcomes:
            rows, side = [[-1, 1, -1, 0, 0], [-1, 0, 0, 1, -1]], -demand * unit
            cost, lower = [0, 0, 50 + 10 * np.sin(t), 3, penalty], [-INF, -INF, 0, 0, 0]
            models[t, demand] = Problem(cost, rows, side, side, lower), [0], [1]
    return Tree(Problem([50], upper=most), [0], models, [outcomes] * weeks, risk)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3, 1e6])
@pytest.mark.parametrize("order", [1, -1])
def test_convex_rows_keep_their_units_whichever_family_comes_first(unit, order):
    tree, model = warehouse(3, unit, most=6 * unit), pyo.ConcreteModel()
    model.order = pyo.Var(bounds=(0, None))
    model.room = pyo.Constraint(expr=model.order**2 <= (6 * unit) ** 2)
    model.cost = pyo.Objective(expr=50 * model.order)
    for family in [Stages(model.order, tree.build, tree.stages), projcut.Convex()][::order]:
        pyomo_projcut.add_family(model, family)
    solver = pyo.SolverFactory("projcut")
    solver.solve(model)
    assert solver.report.status == "optimal"
    assert solver.report.objective == pytest.approx(truth(tree.extensive())[1], rel=1e-5)


@pytest.mark.parametrize("count", [2, 6])
@pytest.mark.parametrize("sample", [False, True])
def test_the_costs_of_several_families_of_stages_add_up(count, sample):
    trees = [warehouse(3, unit=300.0 * (k + 1)) for k in range(count)]
    families = [Stages([k], x.build, x.stages, sample=sample) for k, x in enumerate(trees)]
    report = projcut.solve(Problem([50] * count), families, threads=1)
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert report.objective == pytest.approx(sum(truth(x.extensive())[1] for x in trees), rel=2e-6)


def test_a_master_that_steep_cuts_mislead_is_not_taken_as_settled():
    tree = warehouse(4, penalty=1e9, risk=CVaR(0.8, 0.5))
    report = projcut.solve(tree.main, tree.family(sample=True), rel_gap=1e-4)
    assert report.bound == pytest.approx(1_274_872.055, rel=1e-4)


def test_a_small_tree_that_is_sampled_learns_its_rare_scenarios_in_the_end():
    tree = warehouse(4, penalty=1e7, chances=(0.6, 0.3999, 0.0001))
    report = projcut.solve(tree.main, tree.family(sample=True))
    assert report.status == "optimal"
    assert report.objective == pytest.approx(truth(tree.extensive())[1], rel=2e-6)


def test_a_fixed_incoming_state_is_pointed_out():
    stage = Problem([0, 3], [[1, 1]], 5, lower=[2, 0], upper=[2, INF])
    with pytest.warns(ProjcutWarning, match=r"Stage 1, key '0': 'x\[0\]' is fixed") as caught:
        report = projcut.solve(Problem([1]), Stages([0], lambda t, key: (stage, [0], []), [[0, 1]]))
    assert (len(caught), report.objective) == (1, pytest.approx(2 + 3 * 3))
