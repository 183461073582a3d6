import subprocess

import numpy as np
import pulp
import pytest

import projcut
from benchmarks.models import to_pulp
from projcut.contracts.backend import Settings
from projcut.core.arrays import Sparse
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock
from pulp_projcut import PROJCUT, add_family
from pulp_projcut.backend import master_solver
from tests.backend_cases import column_cases, row_cases
from tests.knapsacks import HalfTheItems, ctrl_c_soon, hard_knapsack, knapsack, optimum
from tests.support import Ball, truth

NAMES = ("COIN_CMD", "GLPK_CMD", "HiGHS", "SCIP_PY", "GUROBI", "CPLEX_PY", "XPRESS_PY")


@pytest.fixture(params=NAMES)
def master(request):
    return named(request.param)


def named(name, **own):
    solver = pulp.getSolver(name, msg=False, **own)
    if not solver.available():
        pytest.skip(f"{name} is not installed")
    return solver


def solve(master, problem, make_family=None, timeLimit=100, **options):
    prob, x = to_pulp(problem)
    if make_family is not None:
        add_family(prob, make_family(x))
    solver = PROJCUT(solver=master, msg=False, timeLimit=timeLimit, **options)
    prob.solve(solver)
    return solver.report


def check(master, problem, make_family, whole):
    report = solve(master, problem, make_family)
    status, objective = truth(whole)
    assert report.status == status, report.message
    assert report.objective == (None if objective is None else pytest.approx(objective, 1e-4, 1e-5))


def test_lazy_rows(master):
    before = master.toDict()
    for case in row_cases(True):
        check(master, *case)
    assert master.toDict() == before


def test_lazy_columns_work_or_name_the_missing_duals(master):
    for case in column_cases():
        try:
            check(master, *case)
        except projcut.SolverError as error:
            assert master.name == "SCIP_PY"
            assert "dual values" in str(error)


def test_an_unknown_solver_lists_the_available_ones():
    with pytest.raises(projcut.SolverError, match=r"'nothing' is unknown.*HiGHS"):
        solve("nothing", projcut.Problem([1]), Ball)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [("dies", "OSError: core dumped"), ("lies", "violates"), ("idles", "optimal that is not")],
)
def test_a_faulty_solver_leaves_the_best_proven_result(fault, complaint):
    calls = iter(range(1000))

    class Faulty(pulp.HiGHS):
        def actualSolve(self, lp, **keywords):
            result = super().actualSolve(lp, **keywords)
            if next(calls) >= 2:
                if fault == "dies":
                    raise OSError("core dumped")
                for variable in lp.variables():
                    variable.varValue = 1.0 if fault == "lies" else 0.0
            return result

    problem = projcut.Problem([1, 2, 2], upper=1, maximize=True)
    report = solve(Faulty(msg=False), problem, Ball, strategy="projection")
    assert report.status == "stalled" and complaint in report.message
    assert 2 < report.objective <= 3 + 1e-6 <= report.bound + 1e-6 < 5


@pytest.mark.parametrize(
    ("name", "own", "options"),
    [
        ("GLPK_CMD", {"options": ["--mipgap", "0.2"]}, {}),
        ("COIN_CMD", {"options": ["allow 100"]}, {}),
        ("COIN_CMD", {"options": ["log 0", "RATIO=0.2"]}, {}),
        ("COIN_CMD", {"gapAbs": 100}, {}),
        ("HiGHS", {}, {"mip_rel_gap": 0.2}),
        ("HiGHS", {"mip_abs_gap": 100}, {}),
        ("SCIP_PY", {"options": ["limits/absgap=100"]}, {}),
        ("SCIP_PY", {}, {"limits/gap": 0.2}),
        ("GUROBI", {"gapRel": 0.2}, {}),
        ("CPLEX_PY", {}, {"mip.tolerances.absmipgap": 100}),
        ("XPRESS_PY", {"options": ["MIPABSSTOP=100"]}, {}),
    ],
    ids=str,
)
def test_a_gap_in_any_spelling_leaves_a_true_bound(name, own, options):
    report = solve(named(name, **own), knapsack(), solver_options=options)
    assert report.status == "feasible", report.message
    assert report.objective <= optimum() <= report.bound < 1.2 * optimum()


@pytest.mark.parametrize("options", [[], ["--mipgap", "0.2"]], ids=str)
def test_without_a_bound_to_read_only_known_options_prove_one(options):
    class Opaque(pulp.GLPK_CMD):
        def actualSolve(self, lp, **keywords):
            return super().actualSolve(lp, **keywords)

    named("GLPK_CMD")
    report = solve(Opaque(msg=False, options=options), knapsack())
    assert (report.status == "optimal") == (not options)
    assert report.objective <= optimum() <= report.bound


def test_scip_stopping_at_its_gap_is_no_failure():
    report = solve(named("SCIP_PY"), knapsack(), HalfTheItems)
    assert report.status == "optimal", report.message
    assert report.objective == solve(None, knapsack(), HalfTheItems).objective


@pytest.mark.parametrize("name", ["COIN_CMD", "HiGHS", "CPLEX_PY", "XPRESS_PY"])
def test_a_default_absolute_gap_does_not_hide_a_better_point(name):
    report = solve(named(name), knapsack(unit=1e-6), abs_gap=0)
    assert report.bound >= optimum() * 1e-6 * (1 - 1e-9)


@pytest.mark.parametrize("name", ["COIN_CMD", "GLPK_CMD", "HiGHS", "CPLEX_PY", "XPRESS_PY"])
def test_small_coefficients_and_all_digits_reach_the_solver_and_come_back(name):
    problem = projcut.Problem(
        [1, 0], [[1, -1e-11]], row_upper=1 / 3, upper=[10, 1e11], maximize=True
    )
    assert solve(named(name), problem).objective == pytest.approx(4 / 3, abs=1e-13)


def test_a_coefficient_that_the_solver_drops_is_not_lost_silently():
    program = Program(
        cost=np.array([-1.0, 0.0]),
        lower=np.zeros(2),
        upper=np.array([10, 1e11]),
        integer=np.zeros(2, bool),
        rows=Sparse.of_dense(np.array([[1, -1e-11]])),
        row_lower=np.array([-np.inf]),
        row_upper=np.ones(1),
    )
    backend = master_solver(named("SCIP_PY")).open(program, Settings(Clock()))
    with pytest.warns(UserWarning, match="ignores coefficients below 1e-09"):
        assert backend.solve().bound <= -2


def test_the_log_of_cbc_goes_where_the_user_asked(tmp_path):
    solve(named("COIN_CMD", logPath=str(tmp_path / "log")), projcut.Problem([1], [[2]], 1))
    assert "Optimal" in (tmp_path / "log").read_text()


@pytest.mark.parametrize(
    ("name", "seconds"), [("GLPK_CMD", 1), ("GUROBI", 0.2), ("XPRESS_PY", 0.2), ("SCIP_PY", 0.2)]
)
def test_the_solvers_own_time_limit_ends_the_solve_and_proves_no_optimum(name, seconds):
    report = solve(named(name, timeLimit=seconds), hard_knapsack())
    assert report.status == "time_limit" and "limit of its own" in report.message
    assert report.seconds < 50 and report.bound >= 3100


def test_highs_takes_another_number_of_threads_in_each_solve():
    problem = projcut.Problem([1], [[1]], row_upper=4, maximize=True)
    for threads in (None, 1, 3, 2):
        assert solve("HiGHS", problem, threads=threads).objective == 4


@pytest.mark.parametrize("name", ["COIN_CMD", "HiGHS", "XPRESS_PY"])
def test_ctrl_c_ends_the_solver(name, monkeypatch):
    master, processes = named(name), []

    class Watched(subprocess.Popen):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            processes.append(self)

    with ctrl_c_soon() as callback:
        monkeypatch.setattr(subprocess, "Popen", Watched)
        report = solve(master, hard_knapsack(), timeLimit=20, callback=callback)
    assert report.status == "interrupted"
    assert report.seconds < 15 and report.bound >= 3100
    assert all(process.poll() is not None for process in processes)
