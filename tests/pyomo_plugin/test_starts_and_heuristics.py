import numpy as np
import pyomo.environ as pyo
import pytest

import projcut
import pyomo_projcut


def test_a_report_starts_a_changed_clone_by_name(model, solver):
    solver.solve(model)
    other = model.clone()
    other.size = 5
    other.z = pyo.Var(bounds=(0, 1))
    other.profit.expr = other.z + 2 * other.y + other.x  # which numbers the variables anew
    solver.solve(other, start=solver.report, max_iterations=0)
    assert [other.x.value, other.y.value, other.z.value] == pytest.approx([1, 3, 1])
    factory = pytest.importorskip("pyomo.contrib.solver.common.factory", reason="needs Pyomo 6.9.2")
    factory.SolverFactory("projcut").solve(other, start=solver.report)
    assert other.profit() == pytest.approx(9)


def test_the_report_of_an_unrelated_model_is_refused(model, solver):
    solver.solve(model)
    other = pyo.ConcreteModel()
    other.a = pyo.Var(bounds=(0, 1))
    other.cost = pyo.Objective(expr=other.a)
    with pytest.raises(projcut.OptionError, match="matched by name"):
        solver.solve(other, start=solver.report)
    with pytest.raises(projcut.OptionError, match="warmstart=True"):
        solver.solve(other, start={"a": 1})


def test_a_heuristic_gets_its_own_variables_in_their_order(model, solver):
    seen = []
    heuristic = projcut.Heuristic([model.y, model.x], lambda v: seen.append(v) or [2, np.nan])
    pyomo_projcut.add_family(model, heuristic)
    solver.solve(model)
    assert seen[0].tolist() == [3, 10]
    assert solver.report.history[0].objective >= 6 - 1e-6
    assert model.profit() == pytest.approx(7)
