"""No solver writes to the process's descriptors unasked, and all that the user writes arrives."""

import ctypes
import io
import logging
import os
import platform
import subprocess
import sys
import threading

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import projcut
import pyomo_projcut  # noqa: F401
from benchmarks.models import to_pyomo
from tests.knapsacks import HalfTheItems, knapsack

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")
STRAY = "HighsMipSolverData::transformNewIntegerFeasibleSolution tmpSolver.run();"


def native_print(text):
    ctypes.CDLL(None).puts(text.encode())


@pytest.fixture
def terminal(capfd):
    def read():
        ctypes.CDLL(None).fflush(None)
        return "".join(capfd.readouterr())

    read()
    return read


def during_highs(monkeypatch, action):
    run = highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda model: (action(), run(model))[1])


def test_a_stray_line_of_highs_goes_to_the_log_once(terminal, monkeypatch):
    during_highs(monkeypatch, lambda: native_print(STRAY))
    log = io.StringIO()
    projcut.solve(knapsack(8), HalfTheItems(range(8)), solver="highs", log=log)
    assert terminal() == "" and log.getvalue().count(STRAY) == 1


def test_scip_in_numerical_trouble_is_silent(terminal):
    rows = [[1e-4, 1e-3, -2e-4, 0, 0, 100, -1e-4, -1e-3], [-2e-4, 0, 2e-3, 0, 0, 3e4, 2e-4, 0]]
    lower = [0, -np.inf, -np.inf, -np.inf, -4, -np.inf, -4, 0]
    upper, integer = [0, 9, 9, 0, 0, np.inf, np.inf, 9], np.isin(range(8), (0, 2, 3, 4))
    cost = [-1, -3, 2, -1, -1, -3, 1, 3]
    problem = projcut.Problem(cost, rows, 0, [5, 0], lower, upper, integer=integer)
    assert projcut.solve(problem, solver="scip").status == "unbounded"
    assert terminal() == ""


def test_scips_reason_for_refusing_an_option_is_in_the_error(terminal):
    with pytest.raises(projcut.OptionError, match="Must be in range"):
        projcut.solve(knapsack(8), solver="scip", solver_options={"limits/gap": -1})
    assert terminal() == ""


def test_glop_refuses_an_option_in_silence(terminal):
    pytest.importorskip("ortools", reason="needs the ortools extra")
    with pytest.raises(projcut.OptionError, match="nonsense"):
        projcut.solve(knapsack(8), solver="glop", relax=True, solver_options={"nonsense": 1})
    assert terminal() == ""


def test_a_log_that_was_asked_for_is_shown(terminal):
    projcut.solve(knapsack(8), solver="highs", solver_options={"output_flag": True})
    assert "Presolv" in terminal()


@pytest.mark.parametrize("solver", [None, "highs", "scip"])
def test_rules_and_callbacks_are_heard(terminal, solver):
    said = []

    def speak(*_):
        said.append(1)
        print("python", flush=True)
        os.write(2, b"descriptor\n")
        native_print("native")

    class Talkative(HalfTheItems):
        def separate(self, x):
            speak()
            return super().separate(x)

    projcut.solve(knapsack(), Talkative(range(20)), solver=solver, callback=speak)
    assert sorted(terminal().split()) == sorted(["python", "descriptor", "native"] * len(said))


def test_another_thread_is_heard_while_a_solver_runs(terminal, monkeypatch):
    meeting, runs = threading.Barrier(2, timeout=60), []

    def speak():
        meeting.wait()
        print("python", flush=True)
        native_print("native")
        meeting.wait()
        meeting.wait()

    def let_it_speak():
        native_print(STRAY)
        if not runs:
            runs.append([meeting.wait(), meeting.wait()])

    during_highs(monkeypatch, let_it_speak)
    (thread := threading.Thread(target=speak)).start()
    projcut.solve(knapsack(8), relax=True)
    meeting.wait()
    thread.join()
    assert terminal().split() == ["python", "native"]


def test_pyomos_warnings_about_the_master_go_to_the_log(caplog, monkeypatch):
    during_highs(monkeypatch, lambda: logging.getLogger("pyomo.opt").warning("of the master"))
    master, log = pyo.SolverFactory("appsi_highs"), io.StringIO()

    def callback(_):
        monkeypatch.undo()
        logging.getLogger("pyomo.core").warning("of the user")

    solver = pyo.SolverFactory("projcut", solver=master, relax=True, log=log, callback=callback)
    solver.solve(to_pyomo(knapsack(8)))
    assert set(caplog.messages) == {"of the user"} and "of the master" in log.getvalue()


FIRST_SOLVES = """
import gc, projcut, pulp, pulp_projcut, pyomo.environ as pyo, pyomo_projcut
import tests.pulp_plugin.older
from importlib.util import find_spec
from benchmarks.models import to_pulp, to_pyomo
from tests.knapsacks import HalfTheItems, knapsack

NAMES = {
    "highspy": ("HiGHS", "appsi_highs"),
    "gurobipy": ("GUROBI", "gurobi_direct"),
    "xpress": ("XPRESS_PY", "xpress_persistent"),
    "cplex": ("CPLEX_PY", "cplex_direct"),
}
for package in filter(find_spec, NAMES):
    for relax in (True, False):
        model, (prob, x) = to_pyomo(knapsack(8)), to_pulp(knapsack(8))
        pulp_projcut.add_family(prob, HalfTheItems(x))
        pyomo_projcut.add_family(model, HalfTheItems(model.x))
        if HOST == "pulp":
            solver = pulp_projcut.PROJCUT(solver=NAMES[package][0], msg=False, relax=relax)
            prob.solve(solver)
        else:
            solver = pyo.SolverFactory("projcut", solver=NAMES[package][1], relax=relax)
            solver.solve(model)
        assert solver.report.status == "optimal", (package, solver.report.message)
try:
    pyo.SolverFactory("projcut", solver="unheard of").solve(model)
except projcut.SolverError:
    gc.collect()
"""


@pytest.mark.parametrize("host", ["pulp", "pyomo"])
def test_a_fresh_process_shows_no_banner(host):
    script = f"HOST = {host!r}{FIRST_SOLVES}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
