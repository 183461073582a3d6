import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pyomo.version
import pytest
from pyomo.contrib import appsi

import projcut
from benchmarks.models import to_pyomo
from pyomo_projcut import add_family
from pyomo_projcut.versions import SolverFactory as NewFactory
from tests.backend_cases import column_cases, row_cases
from tests.knapsacks import HalfTheItems, hard_knapsack, knapsack, optimum
from tests.pyomo_plugin.installed import installed
from tests.support import Ball, truth

NAMES = (
    *("highs", "scip", "glop", "glpk", "cbc", "appsi_highs", "appsi_cbc", "appsi_gurobi"),
    *("gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_persistent_v2", "cplex_direct"),
    *("cplex_persistent", "xpress_direct", "xpress_persistent", "xpress_persistent_v2"),
    *("scip_direct", "scip_persistent"),
)


def new_highs():
    return NewFactory("highs") or pytest.skip("Pyomo has this interface to HiGHS from 6.9.2 on")


OBJECTS = {"new highs": new_highs, "appsi object": appsi.solvers.Highs}


@pytest.fixture(params=[*NAMES, *OBJECTS])
def master(request):
    if request.param == "glop":
        pytest.importorskip("ortools", reason="needs the ortools extra")
    elif request.param in NAMES[3:]:
        installed(request.param)
    return OBJECTS[request.param]() if request.param in OBJECTS else request.param


def check(master, problem, make_family, whole):
    model = to_pyomo(problem)
    add_family(model, make_family(model.x))
    solver = pyo.SolverFactory("projcut", solver=master, time_limit=100)
    solver.solve(model)
    status, objective = truth(whole)
    assert solver.report.status == status, solver.report.message
    assert solver.report.objective == (
        None if objective is None else pytest.approx(objective, 1e-4, 1e-5)
    )
    return solver.report


def test_lazy_rows(master):
    statuses = {str(check(master, *case).status) for case in row_cases(master != "glop")}
    assert statuses >= {"optimal", "infeasible", "unbounded"}


def test_freeing_unused_solvers_does_not_close_gurobi_within_a_solve(monkeypatch):
    installed("gurobi_persistent_v2")
    solver = NewFactory("gurobi_persistent")
    if not hasattr(solver, "env"):
        pytest.skip("this Pyomo shares no environment between its Gurobi solvers")
    solve, survived = type(solver).solve, []

    def solve_after_freeing(self, model, **options):
        environment, unused = self.env(), [NewFactory("gurobi_persistent") for _ in range(20)]
        unused.clear()
        gc.collect()
        survived.append(self.env() is environment)
        return solve(self, model, **options)

    monkeypatch.setattr(type(solver), "solve", solve_after_freeing)
    check(solver, *next(iter(row_cases(True))))
    assert survived and all(survived)


def test_lazy_columns(master):
    for case in column_cases():
        if str(master).startswith("scip_"):
            with pytest.raises(projcut.SolverError, match="dual values"):
                check(master, *case)
        else:
            assert check(master, *case).duals == pytest.approx(check(None, *case).duals, abs=1e-6)


@pytest.mark.parametrize("name", ["gurobi_persistent", "appsi_highs", "scip", "glop"])
def test_purged_rows_leave_a_warm_solver(name):
    if name == "glop":
        pytest.importorskip("ortools", reason="needs the ortools extra")
    elif name != "scip":
        installed(name)
    model = to_pyomo(projcut.Problem(np.arange(1, 7), lower=-1, upper=1))
    add_family(model, Ball(model.x))
    solver = pyo.SolverFactory("projcut", solver=name, strategy="kelley")
    solver.solve(model)
    assert model.cost() == pytest.approx(-np.sqrt(91), rel=1e-5)
    assert len(solver.report.cuts()) < solver.report.iterations - 10


def test_an_unknown_solver_lists_the_available_ones(model):
    with pytest.raises(projcut.SolverError, match=r"'higs' is unknown.*appsi_highs.*mean 'highs'"):
        pyo.SolverFactory("projcut", solver="higs").solve(model)


def test_options_reach_the_wrapped_solver(model, solver):
    log = {"log_file": "", "simplex_iteration_limit": 0, "presolve": "off"}
    solver.solve(model, solver=new_highs(), solver_options=log)
    assert solver.report.status == "stalled"
    assert "limit of its own" in solver.report.message


def solve(name, problem, family=None, own=None, **options):
    """Return the report of a solve whose master is Pyomo's solver object with `own` options."""
    master = installed(name)
    for option, value in (own or {}).items():
        master.options[option] = value
    model = to_pyomo(problem)
    if family is not None:
        add_family(model, family(model.x))
    solver = pyo.SolverFactory("projcut", solver=master)
    solver.solve(model, **options)
    return solver.report


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("cbc", {"allow": 100}),
        ("cbc", {"inc": 50}),
        ("appsi_cbc", {"ratio": 0.2}),
        ("glpk", {"mipgap": 0.2}),
        ("highs", {"mip_abs_gap": 100}),
        ("appsi_highs", {"mip_rel_gap": 0.2}),
        ("gurobi_direct", {"mip_gap_abs": "100"}),
        ("cplex_direct", {"mipgap": 0.2}),
        ("cplex_persistent", {"mip_tolerances_objdifference": 50}),
        ("appsi_cplex", {"mip_tolerances_absmipgap": 100}),
        ("xpress_direct", {"MIPRELSTOP": 0.2}),
        ("xpress_persistent_v2", {"mipaddcutoff": -50}),
        ("scip_direct", {"limits/absgap": 100}),
    ],
    ids=str,
)
def test_a_gap_in_any_spelling_leaves_a_true_bound(name, own):
    report = solve(name, knapsack(), own=own)
    assert report.status == "feasible", report.message
    assert report.objective <= optimum() <= report.bound < 1.2 * optimum()


@pytest.mark.parametrize("options", [{"maxIterations": 10**8}, {"allowableGap": 0.5}], ids=str)
def test_other_options_are_not_read_as_a_relative_gap(options):
    problem = projcut.Problem([7, 5], [[40, 31]], row_upper=1030, integer=True, maximize=True)
    report = solve("cbc", problem, solver_options=options)
    assert (report.status, report.objective, report.bound) == ("optimal", 178, 178)


def test_a_cutoff_does_not_make_a_model_infeasible():
    report = solve("cbc", knapsack(), own={"cutoff": -1e9})
    assert report.status != "infeasible" and report.bound >= optimum()


def test_persistent_scip_solves_again_after_stopping_at_a_gap():
    report = solve("scip_persistent", knapsack(), HalfTheItems)
    assert report.status == "optimal", report.message
    assert report.objective == solve("glpk", knapsack(), HalfTheItems).objective


@pytest.mark.parametrize("name", ["cbc", "glpk", "gurobi_direct", "cplex_direct", "xpress_direct"])
def test_a_fixed_variable_outside_all_rows_keeps_its_value(name):
    class Floor(projcut.ConstraintFamily):
        def separate(self, x):
            if x[0] < x[1]:
                yield projcut.Cut.at_least([1, -1], 0)

    report = solve(name, projcut.Problem([1, 2], lower=[-np.inf, 3], upper=[np.inf, 3]), Floor)
    assert (report.status, report.objective) == ("optimal", pytest.approx(9))


@pytest.mark.parametrize("name", ["cbc", "appsi_cbc", "glpk", "highs", "appsi_highs"])
def test_small_coefficients_and_all_digits_reach_the_solver_and_come_back(name):
    problem = projcut.Problem(
        [1, 0], [[1, -1e-11]], row_upper=1 / 3, upper=[10, 1e11], maximize=True
    )
    assert solve(name, problem).objective == pytest.approx(4 / 3, abs=1e-13)


@pytest.mark.parametrize("name", ["gurobi_persistent", "cplex_direct", "scip_direct", "glpk"])
@pytest.mark.parametrize("integer", [False, True])
def test_an_option_that_the_solver_refuses_ends_the_solve_with_a_message(name, integer):
    problem = projcut.Problem([1, 1], [[2, 2]], row_lower=1, integer=integer)
    report = solve(name, problem, solver_options={"Method": "nonsense"})
    assert report.status == "stalled" and "failed" in report.message


@pytest.mark.parametrize(
    ("name", "own", "ours"),
    [
        ("cbc", {"sec": 60}, 0.2),
        ("appsi_highs", {"time_limit": 60}, 0.2),
        ("highs", {"time_limit": 0.2}, 60),
        ("cplex_direct", {"timelimit": 0.2}, 60),
    ],
    ids=str,
)
def test_the_first_time_limit_ends_the_solve(name, own, ours):
    report = solve(name, hard_knapsack(), own=own, time_limit=ours)
    assert report.status == "time_limit"
    assert report.seconds < 30 and report.bound >= 3100


@pytest.mark.parametrize(
    ("name", "own"),
    [
        *(
            (name, {"lpiterlimit": 1})
            for name in ("xpress", "xpress_persistent", "xpress_direct_v2")
        ),
        ("xpress_direct", {"timelimit": 0.001}),
        *((name, {"IterationLimit": 1}) for name in ("gurobi", "gurobi_direct", "appsi_gurobi")),
        ("gurobi_persistent", {"WorkLimit": 1e-6}),
        ("cplex_direct", {"simplex_limits_iterations": 1}),
        ("cplex_persistent", {"dettimelimit": 0.001}),
        ("appsi_highs", {"simplex_iteration_limit": 1}),
        ("scip_direct", {"limits/nodes": 0}),
        ("cbc", {"maxIterations": 1}),
    ],
    ids=str,
)
def test_a_solvers_own_limit_is_not_taken_for_ctrl_c(name, own):
    rows = np.random.default_rng(0).random((120, 120))
    problem = projcut.Problem(np.ones(120), rows, row_upper=9, upper=1, maximize=True)
    report = solve(name, problem, own=own, threads=1)
    assert report.status in ("stalled", "time_limit") and "limit of its own" in report.message


def test_a_solver_of_a_later_pyomo_says_so(model, solver):
    if pyomo.version.version_info >= (6, 10, 1):
        pytest.skip("this Pyomo has scip_direct")
    with pytest.raises(projcut.SolverError, match=r"needs Pyomo 6\.10\.1 or later"):
        solver.solve(model, solver="scip_direct")


def test_the_time_of_earlier_masters_does_not_count_against_highs_own_limit():
    problem = projcut.Problem(np.arange(1, 7), lower=-1, upper=1)
    master, model = new_highs(), to_pyomo(problem)
    add_family(model, Ball(model.x))
    limits = []

    def look(_):
        highs = master._solver_model
        limits.append(highs.getOptionValue("time_limit")[1])

    options = {"solver_options": {"time_limit": 50}, "max_iterations": 5, "callback": look}
    pyo.SolverFactory("projcut", solver=master, strategy="kelley").solve(model, **options)
    assert 50 <= limits[0] < limits[-1]


@pytest.mark.parametrize("name", ["cbc", "appsi_highs"])
def test_solves_in_several_threads_leave_the_streams_alone(name):
    def most(cap):
        problem = projcut.Problem([1], [[1]], row_upper=cap + 0.5, integer=True, maximize=True)
        model, solver = to_pyomo(problem), pyo.SolverFactory("projcut", solver=name)
        solver.solve(model, threads=1 + cap % 2)
        return solver.report.objective

    solve(name, projcut.Problem([1]))
    streams = sys.stdout, sys.stderr
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(most, range(8))) == list(range(8))
    assert (sys.stdout, sys.stderr) == streams
