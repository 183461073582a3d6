from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

import projcut
import pyomo_projcut
from benchmarks import two_stage_robust
from projcut import FamilyError, Problem, TwoStageRobust
from projcut.core.status import Failure
from projcut.families.two_stage_robust.linear import WarmLp
from projcut.families.two_stage_robust.local_search import LocalSearch
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.sets import UncertaintySet
from projcut.runtime.clock import Clock
from tests.support import program_of, seeds
from tests.two_stage_robust.trial import verdict, vertices

INF = np.inf


def three_sites():
    """The example of Zeng and Zhao."""
    m, n = pyo.ConcreteModel(), range(3)
    m.open, m.size = pyo.Var(n, domain=pyo.Binary), pyo.Var(n, bounds=(0, None))
    m.ship, m.g = pyo.Var(n, n, bounds=(0, None)), pyo.Var(n, bounds=(0, 1))
    m.set = pyo.ConstraintList()
    m.set.add(sum(m.g[:]) <= 1.8), m.set.add(m.g[0] + m.g[1] <= 1.2)
    m.room = pyo.Constraint(n, rule=lambda m, i: m.size[i] <= 800 * m.open[i])
    m.supply = pyo.Constraint(n, rule=lambda m, i: sum(m.ship[i, :]) <= m.size[i])
    demand, fare = (206, 274, 220), np.array([[22, 33, 24], [33, 23, 30], [20, 25, 27]])
    m.serve = pyo.Constraint(n, rule=lambda m, j: sum(m.ship[:, j]) >= demand[j] + 40 * m.g[j])
    now = sum((400, 414, 326)[i] * m.open[i] + (18, 25, 20)[i] * m.size[i] for i in n)
    m.cost = pyo.Objective(expr=now + sum(fare[k] * m.ship[k] for k in m.ship))
    return m


def solved(m, recourse, uncertain, **options):
    pyomo_projcut.add_family(m, TwoStageRobust(recourse, uncertain))
    solver = pyo.SolverFactory("projcut", **options)
    solver.solve(m)
    return solver.report


@pytest.mark.parametrize("solver", [None, "highs", "appsi_highs"])
def test_the_published_example_is_solved_and_its_worst_case_loaded(solver):
    m = three_sites()
    assert solved(m, m.ship, m.g, solver=solver).status == "optimal"
    assert m.cost() == pytest.approx(33680)
    assert all(
        min(c.lslack(), c.uslack()) > -1e-6 for c in m.component_data_objects(pyo.Constraint)
    )


@settings(max_examples=25)
@given(seed=seeds)
def test_random_models_agree_with_the_model_over_all_vertices(seed):
    kind, line = verdict(seed)
    assert kind not in ("weak", "wrong"), line


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_search_needs_no_help_from_the_local_one(seed, monkeypatch):
    monkeypatch.setitem(vars(WORST_CASE), "enumerated_size", 0)
    monkeypatch.setitem(vars(WORST_CASE), "few_coordinates", 0)
    monkeypatch.setattr(LocalSearch, "climb", lambda _, recourse, z, seen=None: recourse.at(z))
    monkeypatch.setattr(LocalSearch, "perturbed", lambda _, __, worst, ___: worst)
    kind, line = verdict(seed)
    assert kind not in ("weak", "wrong"), line


@given(seed=seeds)
def test_the_enumerated_points_of_budgets_hold_all_vertices(seed):
    random = np.random.default_rng(seed)
    rows = np.vstack([np.ones(4), random.random((random.integers(3), 4)) < 0.5])
    budgets = random.integers(1, 3, len(rows)) + random.choice([0, 0, 0.3], len(rows))
    problem = Problem(np.zeros(4), rows, row_upper=budgets, upper=1)
    points = UncertaintySet.of(program_of(problem), np.zeros(4), np.ones(4)).enumerated(100)
    if points is None:
        assert len(rows) > 1
    else:
        assert (np.array(points) @ rows.T <= budgets + 1e-9).all()
        assert all(np.isclose(points, z).all(axis=1).any() for z in vertices(problem))


def test_a_location_model_agrees_with_the_textbook_loop():
    data = two_stage_robust.instance(10, 4, seed=1)
    assert two_stage_robust.declared(data).objective == pytest.approx(
        two_stage_robust.textbook(data), 2e-4
    )


def test_independent_second_stages_run_on_the_executor():
    """Each of three shops stocks at 2 or buys at 3, for a demand up to 9, 8 and 7."""
    matrix = np.hstack([np.eye(3), np.eye(3), -np.eye(3)])
    problem = Problem([2] * 3 + [3] * 3 + [0] * 3, matrix, 0, upper=[7] * 3 + [INF] * 3 + [9, 8, 7])
    with ThreadPoolExecutor(2) as pool:
        jobs, submit = [], pool.submit
        pool.submit = lambda *job: jobs.append(job) or submit(*job)
        report = projcut.solve(problem, TwoStageRobust(range(3, 6), range(6, 9)), executor=pool)
    assert report.values == pytest.approx([7, 7, 7, 2, 1, 0, 9, 8, 7]) and jobs


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: m.set.add(sum(m.g[:]) >= 2), r"set\[\d\].*empty|empty.*set\[\d\]"),
        (lambda m: m.g[2].setlb(None), r"g\[2\].*unbounded|unbounded.*g\[2\]"),
        (lambda m: setattr(m.ship[1, 2], "domain", pyo.Integers), r"ship\[1,2\].*integer"),
    ],
)
def test_a_bad_model_gets_an_error_that_names_the_component(spoil, words):
    spoil(m := three_sites())
    with pytest.raises(FamilyError, match=words):
        solved(m, m.ship, m.g)


def test_a_variable_in_both_lists_is_named():
    m = three_sites()
    with pytest.raises(FamilyError, match=r"g\[1\].*both"):
        solved(m, [m.ship, m.g[1]], m.g)


def test_a_solve_that_is_stopped_early_has_a_solution_with_its_true_worst_case():
    m = three_sites()
    report = solved(m, m.ship, m.g, callback=lambda progress: progress.objective is not None)
    assert report.bound <= 33680 + 1e-4 <= report.objective + 2e-4
    m.open.fix(), m.size.fix()
    pyo.SolverFactory("projcut").solve(m)
    assert m.cost() == pytest.approx(report.objective)


def test_a_failure_in_the_set_up_is_not_blamed_on_the_model(monkeypatch):
    def fail(*_):
        raise Failure("A second stage could not be solved.")

    monkeypatch.setattr(WarmLp, "ranges", fail)
    m = three_sites()
    with pytest.raises(projcut.SolverError, match=r"could not be solved.*no error in the model"):
        solved(m, m.ship, m.g)


@given(seed=seeds)
def test_the_ranges_of_a_set_agree_with_an_lp_for_each(seed):
    random = np.random.default_rng(seed)
    rows, point = random.integers(-2, 4, (2, 4)), random.integers(0, 3, 4) / 2
    sides = rows @ point + random.integers(0, 4, 2)
    program = program_of(Problem(np.zeros(4), rows, row_upper=sides, upper=1))
    ends = [
        [s * linprog(s * e, rows, sides, bounds=(0, 1)).fun for e in np.eye(4)] for s in (1, -1)
    ]
    assert WarmLp(program, Clock()).ranges(point) == pytest.approx(np.array(ends), abs=1e-9)
