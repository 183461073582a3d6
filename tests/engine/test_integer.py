import os
import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given

import projcut
import pyomo_projcut
from benchmarks.models import compact_robust, to_pyomo
from projcut import Cut, Problem
from projcut.backends import scip
from tests.support import (
    STRATEGIES,
    Listed,
    assert_agrees,
    assert_honest,
    family_of,
    random_problem,
    random_rows,
    seeds,
    truth,
    with_rows,
)

both_methods = pytest.mark.parametrize("solver", [None, "highs"], ids=["tree", "repeated"])


def knapsacks(width=14, count=40):
    random = np.random.default_rng(0)
    matrix = random.integers(1, 20, (count, width))
    problem = Problem(random.integers(5, 30, width), upper=1, integer=True, maximize=True)
    return problem, matrix, np.full(count, 4.0 * min(width, 14))


@both_methods
@pytest.mark.parametrize("integer_only", [False, True])
@given(seed=seeds)
def test_lazy_equals_enumerated(solver, integer_only, seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, integer=0.7)
    matrix, rhs = random_rows(random, len(problem.cost))
    listed = Listed(matrix, rhs)

    def separate(x):
        assert not integer_only or np.array_equal(x[problem.integer], np.round(x[problem.integer]))
        return listed.separate(x)

    family = family_of(separate, len(problem.cost))
    family.integer_only = integer_only
    strategy = STRATEGIES[seed % len(STRATEGIES)]
    report = projcut.solve(problem, family, solver=solver, strategy=strategy, rel_gap=1e-7)
    assert_agrees(report, with_rows(problem, matrix, rhs))


@both_methods
@given(seed=seeds)
def test_robust_integer_programs_agree_with_the_compact_model(solver, seed):
    problem = random_problem(np.random.default_rng(seed), height=3, integer=0.7, bounded=True)
    family = projcut.GammaRobust(gamma=1.5, deviation=0.1)
    report = projcut.solve(problem, family, solver=solver, rel_gap=1e-7)
    assert_agrees(report, compact_robust(problem, 1.5, 0.1))


@both_methods
def test_variables_that_look_alike_to_the_solver_are_not_merged(solver):
    # Without the lazy rows, all variables are symmetric and only the objective holds them.
    family = Listed(np.eye(6)[[0, 1, 4]], [0, 0, 0])
    family.integer_only = True
    problem = Problem([-1] * 6, [[1] * 6], row_upper=3, upper=1, integer=True)
    assert projcut.solve(problem, family, solver=solver).values == pytest.approx([0, 0, 1, 1, 0, 1])


@both_methods
def test_a_wide_model_finds_an_optimum_outside_its_first_core(solver):
    family = Listed(np.eye(400)[:390], np.zeros(390), most=400)
    family.integer_only = True
    problem = Problem(np.arange(1, 401), [[1] * 400], row_lower=2, upper=1, integer=True)
    assert projcut.solve(problem, family, solver=solver).objective == 391 + 392


@both_methods
def test_every_stop_is_honest(solver):
    problem, matrix, rhs = knapsacks()
    monolithic = with_rows(problem, matrix, rhs)
    optimum, statuses = truth(monolithic)[1], set()
    for limit in (1, 2, 4, 8, 12, 16, 24, 1000):
        report = projcut.solve(problem, Listed(matrix, rhs), solver=solver, max_iterations=limit)
        assert report.objective is not None and report.iterations <= limit
        assert_honest(report, monolithic, optimum)
        statuses.add(str(report.status))
    assert statuses == {"iteration_limit", "optimal"}


@both_methods
@pytest.mark.parametrize("event", ["error", "signal"])
def test_errors_and_ctrl_c_leave_the_tree(solver, event):
    problem, matrix, rhs = knapsacks()
    calls = iter(range(10**6))

    def separate(x):
        if next(calls) == 6:
            os.kill(os.getpid(), signal.SIGINT) if event == "signal" else {}["key"]
        return Listed(matrix, rhs).separate(x)

    family = family_of(separate, 14)
    family.integer_only = True
    if event == "error":
        with pytest.raises(KeyError):
            projcut.solve(problem, family, solver=solver)
    else:
        report = projcut.solve(problem, family, solver=solver)
        assert report.status == "interrupted"
        assert_honest(
            report, with_rows(problem, matrix, rhs), truth(with_rows(problem, matrix, rhs))[1]
        )


@both_methods
def test_useless_cuts_end_the_search(solver):
    family = family_of(lambda x: Cut.at_most([1, 1], 100))
    family.integer_only = True
    report = projcut.solve(Problem([1, 1], upper=3, integer=True), family, solver=solver)
    assert (report.status, report.objective) == ("stalled", None)


def test_relaxing_says_that_it_omits_an_integer_only_family():
    family = Listed([[1]], [1])
    family.integer_only = True
    report = projcut.solve(Problem([-1], upper=2.5, integer=True), family, relax=True)
    assert report.objective == -2.5 and "omits 'Listed'" in report.message


def test_a_linear_solver_refuses_integers():
    pytest.importorskip("ortools", reason="needs the ortools extra")
    with pytest.raises(projcut.SolverError, match=r"'x\[0\]' is integer, but .* 'glop'"):
        projcut.solve(Problem([1], integer=True), solver="glop")


def test_a_tree_that_starts_again_with_all_its_plug_ins_keeps_its_cuts_and_its_answer(monkeypatch):
    monkeypatch.setattr(scip, "_SMALL_NODES", 3)
    random = np.random.default_rng(1)
    problem = Problem(random.integers(5, 30, 16), upper=1, integer=True, maximize=True)
    matrix, rhs = random.integers(1, 20, (25, 16)), np.full(25, 70)
    assert_agrees(projcut.solve(problem, Listed(matrix, rhs)), with_rows(problem, matrix, rhs))


def test_gurobi_solves_the_root_and_the_tree():
    pytest.importorskip("gurobipy")
    random = np.random.default_rng(2)
    integer = np.arange(12) < 7
    problem = Problem(random.integers(5, 30, 12), upper=2, integer=integer, maximize=True)
    matrix, rhs = random.integers(1, 20, (25, 12)), np.full(25, 70)
    model = to_pyomo(problem)
    pyomo_projcut.add_family(model, Listed(matrix, rhs, list(model.x.values())))
    (solver := pyo.SolverFactory("projcut", solver="gurobi", rel_gap=1e-7)).solve(model)
    assert_agrees(solver.report, with_rows(problem, matrix, rhs))
