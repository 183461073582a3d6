import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import projcut
from benchmarks.models import to_pyomo
from pyomo_projcut import add_family
from pyomo_projcut.catalogue import _available
from tests.backends import column_cases, row_cases
from tests.support import Ball, truth

NAMES = (
    *("highs", "scip", "glop", "glpk", "cbc", "appsi_highs", "appsi_cbc", "appsi_gurobi"),
    *("gurobi", "gurobi_direct", "gurobi_persistent", "gurobi_persistent_v2", "cplex_direct"),
    *("cplex_persistent", "xpress_direct", "xpress_persistent", "xpress_persistent_v2"),
    *("scip_direct", "scip_persistent"),
)
OBJECTS = {"new highs": lambda: NewFactory("highs"), "appsi object": appsi.solvers.Highs}


@pytest.fixture(params=[*NAMES, *OBJECTS])
def master(request):
    if request.param == "glop":
        pytest.importorskip("ortools", reason="needs the ortools extra")
    elif request.param in NAMES[3:] and _available(request.param) is None:
        pytest.skip(f"{request.param} is not installed")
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
    elif name != "scip" and _available(name) is None:
        pytest.skip(f"{name} is not installed")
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
    solver.solve(model, solver=NewFactory("highs"), solver_options=log)
    assert solver.report.status == "stalled"
    assert "limit of its own" in solver.report.message
