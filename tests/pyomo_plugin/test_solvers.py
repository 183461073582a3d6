import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pyomo.environ as pyo
import pytest

import projcut
from pyomo_projcut.versions import NoOptimalSolutionError, SolutionStatus, TerminationCondition
from pyomo_projcut.versions import SolverFactory as NewFactory


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
@pytest.mark.parametrize("sign", [1, -1])
def test_duals_are_the_objectives_rates_of_change(model, factory, sign):
    model.z = pyo.Var(bounds=(0, 2))
    model.profit.expr = sign * (model.x + 3 * model.y + 5 * model.z)
    model.profit.sense = pyo.maximize if sign > 0 else pyo.minimize
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = factory("projcut")
    solver.solve(model)
    (cut,) = solver.report.cuts(model.capacity)
    assert model.dual[model.demand] == pytest.approx(2 * sign)
    assert model.rc[model.z] == pytest.approx(5 * sign)
    assert cut.dual == pytest.approx(sign)
    assert [variable.name for variable in cut.variables] == ["x", "y"]


def test_the_legacy_results_hold_both_bounds(model, solver):
    results = solver.solve(model)
    assert pyo.check_optimal_termination(results)
    assert (results.problem.lower_bound, results.problem.upper_bound) == pytest.approx((7, 7))
    results = solver.solve(model, max_iterations=1)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert results.problem.lower_bound == pytest.approx(model.profit())
    assert results.problem.upper_bound == pytest.approx(16)


def test_loading_can_wait(model, solver):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solver.solve(model, load_solutions=False)
    assert model.x.value is None
    model.solutions.load_from(results)
    assert (model.profit(), model.dual[model.demand]) == pytest.approx((7, 1))


def test_without_a_feasible_point_nothing_is_loaded(model, solver):
    model.size, model.x.value = -1, 0.5
    results = solver.solve(model)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert (model.x.value, model.y.value) == (0.5, None)


def test_options_of_a_call_hold_for_that_call_alone(model, capsys):
    solver = pyo.SolverFactory("projcut", solver="highs", strategy="kelley")
    solver.solve(model, tee=True, options={"max_iterations": 1, "presolve": "off"})
    assert (solver.report.status, solver.report.objective) == ("iteration_limit", None)
    assert "objective" in capsys.readouterr().out
    solver.solve(model, timelimit=60, keepfiles=False, warmstart=True)
    assert (solver.report.status, capsys.readouterr().out) == ("optimal", "")


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory])
def test_a_misspelt_option_is_corrected(model, factory):
    with pytest.raises(projcut.OptionError, match="Did you mean 'strategy'"):
        factory("projcut", stratgy="kelley").solve(model)
    with pytest.raises(projcut.OptionError, match="Did you mean 'max_iterations'"):
        factory("projcut").solve(model, max_iteration=3)


def test_the_new_interface_keeps_its_conventions(model):
    seen = []
    solver = NewFactory(
        "projcut", strategy=projcut.strategies.Projection(0.5), callback=seen.append
    )
    results = solver.solve(model, load_solutions=False)
    assert results.solution_status == SolutionStatus.optimal
    assert results.solution_loader.get_vars()[model.x] == pytest.approx(1)
    assert model.x.value is None and len(seen) == solver.report.iterations
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(model, max_iterations=1)
    results = solver.solve(model, max_iterations=1, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition == TerminationCondition.iterationLimit
    assert results.incumbent_objective == pytest.approx(model.profit())


def test_the_pyomo_command_finds_the_solver(tmp_path):
    if "pkg_resources" in Path(find_spec("pyomo.scripting.pyomo_main").origin).read_text():
        pytest.importorskip("pkg_resources", reason="this Pyomo finds plugins through setuptools")
    (tmp_path / "small.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = pyo.ConcreteModel()\n"
        "model.x = pyo.Var(bounds=(2.5, 9))\n"
        "model.cost = pyo.Objective(expr=model.x)\n"
    )
    command = [Path(sys.executable).with_name("pyomo"), "solve", "--solver=projcut", "small.py"]
    assert "Function Value: 2.5" in subprocess.check_output(command, cwd=tmp_path, text=True)
