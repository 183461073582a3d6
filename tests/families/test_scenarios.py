import os
import time

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks.models import to_highs
from projcut import FamilyError, Problem, Scenarios

CHANCES = {40: 0.2, 70: 0.5, 100: 0.3}  # of a demand; ordering costs 1.5, and selling earns 3
BEST = -1.5 * 70 + 3 * (0.2 * 40 + 0.8 * 70)
ORDER = Problem([-1.5], upper=200, maximize=True)


def as_arrays(demand):
    return Problem([0, 3], [[-1, 1]], row_upper=0, upper=[np.inf, demand], maximize=True), [0]


def in_pyomo(demand):
    m = pyo.ConcreteModel()
    m.order, m.sold = pyo.Var(["spare", "paper"]), pyo.Var(bounds=(0, demand))
    m.stock = pyo.Constraint(expr=m.sold <= m.order["paper"])
    m.profit = pyo.Objective(expr=3 * m.sold - 1.5 * m.order["paper"] + 2, sense=pyo.maximize)
    return m, m.order


def in_pulp(demand):
    prob = pulp.LpProblem("sales", pulp.LpMaximize)
    order, sold = prob.add_variable("order"), prob.add_variable("sold", 0, demand)
    prob += 3 * sold
    prob += sold <= order
    return prob, [order]


def test_pyomo_copies_are_matched_by_key_and_may_have_costs():
    m = pyo.ConcreteModel()
    m.order = pyo.Var(["paper", "spare"], bounds=(0, 200))
    m.profit = pyo.Objective(expr=-m.order["spare"], sense=pyo.maximize)
    family = pyomo_projcut.add_family(m, Scenarios(m.order, in_pyomo, CHANCES))
    (solver := pyo.SolverFactory("projcut")).solve(m)
    assert solver.report.status == "optimal" and solver.report.objective == pytest.approx(BEST + 2)
    low = family.solution(40)
    assert [low.sold.value, low.order["paper"].value] == pytest.approx([40, 70])


def test_pulp_scenarios_come_back_with_their_values():
    prob = pulp.LpProblem("order", pulp.LpMaximize)
    order = prob.add_variable("order", 0, 200)
    prob += -1.5 * order
    family = pulp_projcut.add_family(prob, Scenarios([order], in_pulp, CHANCES))
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False))
    assert solver.report.objective == pytest.approx(BEST)
    assert pulp.value(family.solution(100).objective) == pytest.approx(210)


def test_second_stage_prices_come_back_in_both_languages():
    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, 200))
    m.sold = pyo.Var(list(CHANCES), bounds=lambda m, d: (0, d))
    m.stock = pyo.Constraint(list(CHANCES), rule=lambda m, d: m.sold[d] <= m.order)
    m.cost = pyo.Objective(expr=1.5 * m.order - sum(3 * p * m.sold[d] for d, p in CHANCES.items()))
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    pyomo_projcut.add_family(m, projcut.Benders(m.sold))
    pyo.SolverFactory("projcut").solve(m)
    assert [m.dual[row] for row in m.stock.values()] == pytest.approx([0, -0.6, -0.9])
    assert [m.rc[sold] for sold in m.sold.values()] == pytest.approx([-0.6, -0.9, 0])

    prob = pulp.LpProblem("whole")
    order = prob.add_variable("order", 0, 200)
    sold = {d: prob.add_variable(f"sold{d}", 0, d) for d in CHANCES}
    prob += 1.5 * order - pulp.lpSum(3 * p * sold[d] for d, p in CHANCES.items())
    for d in CHANCES:
        prob += sold[d] <= order
    pulp_projcut.add_family(prob, projcut.Benders(sold))
    prob.solve(pulp_projcut.PROJCUT(msg=False))
    assert [row.pi for row in prob.constraints()] == pytest.approx([0, -0.6, -0.9])
    assert [variable.dj for variable in sold.values()] == pytest.approx([-0.6, -0.9, 0])


def test_what_a_scenario_says_of_the_first_stage_alone_holds():
    def build(limit):
        return Problem([3], [[2]], row_upper=limit, lower=1, maximize=True), [0]

    report = projcut.solve(ORDER, Scenarios([0], build, [10, 6]))
    assert (report.objective, *report.values) == pytest.approx((4.5, 3))
    assert projcut.solve(ORDER, Scenarios([0], build, [10, 1])).status == "infeasible"


def test_building_keeps_the_time_limit():
    built = []

    def build(demand):
        built.append(time.sleep(0.05))
        return as_arrays(demand)

    family = Scenarios([0], build, range(1000))
    report = projcut.solve(ORDER, family, time_limit=0.2)
    assert (report.status, report.objective, report.bound) == ("time_limit", None, np.inf)
    assert len(built) < 100
    with pytest.raises(FamilyError, match="has no solution"):
        family.solution(0)


@pytest.mark.parametrize(
    ("build", "scenarios", "message"),
    [
        (lambda key: as_arrays(key)[0], [1], "Scenario '1': build returned a Problem. Return a"),
        (lambda key: (as_arrays(key)[0], [0, 1]), [1], "2 copies of 1"),
        (lambda key: (Problem([0, 1]), [0]), [1], "minimises, but the main model maximises"),
        (lambda key: (Problem([0], integer=True), [0]), [1], "integer copy"),
        (in_pyomo, [1], "same language"),
        (as_arrays, 100, r"range\(100\)"),
        (as_arrays, {1: -0.5}, "not negative"),
    ],
)
def test_mistakes_are_named(build, scenarios, message):
    with pytest.raises(FamilyError, match=message):
        projcut.solve(ORDER, Scenarios([0], build, scenarios))


def test_dask_builds_the_models_on_its_workers_and_again_when_one_is_killed():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    home, settings = os.getpid(), {"threads_per_worker": 1, "dashboard_address": None}

    def build(demand):
        assert os.getpid() != home
        return Problem([0, 3], [[-1, 1]], row_upper=0, upper=[999, demand], maximize=True), [0]

    with distributed.LocalCluster(host="127.0.0.1", n_workers=2, **settings) as cluster:

        def kill_a_worker(now):
            if now.number == 2:
                next(iter(cluster.workers.values())).process.process._process.kill()

        with distributed.Client(cluster) as client:
            family = Scenarios([0], build, range(10, 100, 10), groups=1)
            report = projcut.solve(ORDER, family, executor=client, callback=kill_a_worker)
    assert report.iterations > 2 and report.objective == pytest.approx(-75 + 350 / 3)


def test_crossed_bounds_in_a_scenario_are_infeasible():
    def build(demand):
        problem, copies = as_arrays(demand)
        problem.lower[1] = 50
        return problem, copies

    assert projcut.solve(ORDER, Scenarios([0], build, CHANCES)).status == "infeasible"


def test_integer_recourse_leaves_the_users_highs_working():
    def build(demand):
        rows = {"matrix": [[-99, 2]], "row_upper": 0, "upper": [1, demand]}
        return Problem([0, 3], **rows, integer=True, maximize=True), [0]

    def run_on_one_thread():
        highs = to_highs(ORDER)
        highs.setOptionValue("threads", 1)
        return highs.run()

    highspy.Highs.resetGlobalScheduler(True)
    run_on_one_thread()
    opening = Problem([-20], upper=1, integer=True, maximize=True)
    projcut.solve(opening, Scenarios([0], build, CHANCES), threads=1, strategy="kelley")
    assert run_on_one_thread() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
