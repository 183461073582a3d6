"""The solver object does what programs and frameworks ask of Pyomo's `OptSolver`."""

import copy
import io

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.opt import OptSolver, check_available_solvers

import projcut
from benchmarks.models import to_pyomo
from pyomo_projcut import add_family
from tests.support import Ball


def test_it_describes_itself_as_an_optsolver_does(solver):
    assert isinstance(solver, OptSolver) and solver
    assert check_available_solvers("projcut") == ["projcut"]
    assert (solver.name, solver.type) == ("projcut", "projcut")
    assert pyo.SolverFactory("projcut", name="mine").name == "mine"
    able = [solver.has_capability(c) for c in ("linear", "integer", "sos1", "quadratic_objective")]
    assert able == [True, True, False, False]
    assert solver.problem_format() is None and solver.default_variable_value() is None


def test_a_reset_forgets_the_report_and_keeps_the_options(model):
    with pyo.SolverFactory("projcut", options={"max_iterations": 1}) as solver:
        solver.solve(model)
        solver.reset()
        assert solver.report is None
        twin = copy.deepcopy(solver)
        twin.solve(model)
        assert twin.report.status == "iteration_limit"


@pytest.mark.parametrize(
    "keywords",
    [
        {"solver_io": "lp", "executable": None, "validate": False},
        {"keepfiles": True, "symbolic_solver_labels": True, "solnfile": None, "logfile": None},
        {"suffixes": ["dual", "rc", "iis"], "select": 0, "available": True, "timelimit": None},
        {"io_options": {"file_determinism": 1}, "output_fixed_variable_bounds": True},
        {"options": None, "options_string": None, "save_results": False, "warmstart": False},
        {"options": {"time_limit": "60", "threads": "1", "strategy": "kelley", "unset": None}},
        {"options": "mipgap=0.0 timelimit=60"},
    ],
    ids=str,
)
def test_the_keywords_of_other_solvers_change_no_answer(model, solver, keywords):
    assert pyo.check_optimal_termination(solver.solve(model, **keywords))
    assert model.profit() == pytest.approx(7)


@pytest.mark.parametrize("name", ["executable", "warmstart_file", "select"])
def test_a_keyword_that_cannot_be_honoured_is_refused(model, name):
    with pytest.raises(projcut.OptionError, match=f"cannot take the option '{name}'"):
        pyo.SolverFactory("projcut", **{name: 1}).solve(model)


def test_a_named_callback_is_refused_with_the_alternative(solver):
    with pytest.raises(ApplicationError, match="pass callback="):
        solver.set_callback("cut-callback", print)


def test_the_log_goes_to_the_file_and_wherever_else_it_is_wanted(model, solver, tmp_path, capsys):
    path, stream = tmp_path / "solve.log", io.StringIO()
    solver.solve(model, logfile=str(path))
    assert "objective" in path.read_text() and not capsys.readouterr().out
    solver.solve(model, logfile=path, tee=True)
    assert path.read_text() == capsys.readouterr().out
    solver.solve(model, logfile=path, log=stream, report_timing=True)
    assert path.read_text() == stream.getvalue()
    assert "seconds required" in capsys.readouterr().out


def test_mipgap_is_the_relative_gap(solver):
    model = to_pyomo(projcut.Problem([1, 2, 3], lower=-1, upper=1))
    add_family(model, Ball(model.x))
    solver.solve(model, options={"mipgap": "0.1"})
    assert solver.report.status == "optimal" and 1e-4 < solver.report.gap <= 0.1


def test_later_options_win(model):
    solver = pyo.SolverFactory("projcut:no_such_solver")
    solver.set_options("solver=highs max_iterations=1")
    solver.solve(model)
    assert solver.report.status == "iteration_limit"
    solver.solve(model, options={"max_iterations": 1}, options_string="max_iterations=99")
    assert solver.report.status == "optimal"


@pytest.mark.parametrize("by_name", [False, True])
def test_a_solver_manager_runs_it(model, solver, by_name):
    with pyo.SolverManagerFactory("serial") as manager:
        handle = manager.queue(model, opt="projcut" if by_name else solver, load_solutions=False)
        results = manager.wait_for(handle)
    model.solutions.load_from(results)
    assert model.profit() == pytest.approx(7)
    assert (results.solver.return_code, results.problem.number_of_continuous_variables) == (0, 2)
