"""These run under every supported PuLP."""

import numpy as np
import pulp
import pytest
from hypothesis import given

import projcut
from benchmarks.models import compact_robust, to_pulp
from pulp_projcut import PROJCUT, add_family, lazy_columns, lazy_constraints
from tests.pulp_plugin.older import rows_of
from tests.support import Ball, random_problem, seeds, truth

PULP4 = pulp.__version__.startswith("4")


def status_of(result):
    return result.status.name if PULP4 else pulp.LpStatus[result].replace(" ", "")


@pytest.fixture
def example():
    """Maximise x + 3 y with y <= 3 and, lazily, x + y <= 4: the optimum is 10 at (1, 3)."""
    prob = pulp.LpProblem("example", pulp.LpMaximize)
    x, y = prob.add_variable("x", 0, 10), prob.add_variable("y", 0, 10)
    prob += x + 3 * y
    prob += y <= 3, "demand"
    prob += x + y >= 1, "least"

    @lazy_constraints(prob)
    def capacity(prob):
        if x.value() + y.value() > 4:
            yield x + y <= 4, "full"

    return prob, x, y, capacity


@pytest.mark.filterwarnings("ignore:'GammaRobust' protects no row")
@given(seed=seeds)
def test_random_robust_models_agree_with_the_compact_model(seed):
    problem = random_problem(np.random.default_rng(seed), height=3)
    prob, _ = to_pulp(problem)
    add_family(prob, projcut.GammaRobust(gamma=1.5, deviation=0.1))
    solver = PROJCUT(msg=False)
    status, objective = truth(compact_robust(problem, 1.5, 0.1))
    assert status_of(prob.solve(solver)).lower() == status
    assert solver.report.objective == pytest.approx(objective, abs=1e-5)


def test_values_duals_and_slacks_are_set(example):
    prob, x, y, capacity = example
    solver = PROJCUT(msg=False)
    assert status_of(prob.solve(solver)) == "Optimal"
    assert (x.value(), y.value(), pulp.value(prob.objective)) == pytest.approx((1, 3, 10))
    assert [row.pi for row in rows_of(prob)] == pytest.approx([2, 0])
    assert [row.slack for row in rows_of(prob)] == pytest.approx([0, -3])
    assert [(cut.tag, cut.dual) for cut in solver.report.cuts(capacity)] == [("full", 1)]
    assert x.dj == 0


def test_a_limit_gives_a_point_that_is_not_called_optimal(example):
    prob, x, y, _ = example
    result = prob.solve(PROJCUT(msg=False), max_iterations=1)
    assert status_of(result) == ("IterationLimit" if PULP4 else "NotSolved")
    assert result.has_solution if PULP4 else prob.sol_status == pulp.LpSolutionIntegerFeasible
    assert x.value() + y.value() == pytest.approx(4)


def test_without_a_feasible_point_nothing_is_loaded(example):
    prob, x, y, _ = example
    prob += x >= 5
    assert status_of(prob.solve(PROJCUT(msg=False))) == "Infeasible"
    assert (x.value(), y.value()) == (None, None)


def test_the_projection_hook_is_used(example):
    prob, x, y, capacity = example
    rates = []

    @capacity.projection
    def _(prob, direction):
        rates.append(direction[x] + direction[y])
        return (4 - x.value() - y.value()) / rates[-1] if rates[-1] > 0 else 1, [x + y <= 4]

    prob.solve(PROJCUT(msg=False, strategy="projection"))
    assert rates and pulp.value(prob.objective) == pytest.approx(10)


@pytest.mark.parametrize("by", ["object", "name", "stored"])
def test_constraints_can_be_named_in_any_way(example, by):
    prob, x, y, _ = example
    room = x + y <= 3
    prob += room, "room"
    named = {"object": room, "name": "room", "stored": rows_of(prob)[-1]}[by]
    add_family(prob, projcut.GammaRobust([named], gamma=1, deviation=0.5))
    prob.solve(PROJCUT(msg=False))
    assert pulp.value(prob.objective) == pytest.approx(6)


def test_a_familys_variable_need_not_be_in_any_row(example):
    prob, _, y, _ = example
    z = prob.add_variable("z", 1.5, 2)
    add_family(prob, Ball({"first": y, "second": z}, radius=2.5))
    prob.solve(PROJCUT(msg=False))
    assert (y.value(), z.value()) == pytest.approx((2, 1.5), abs=1e-4)


def test_the_solver_is_registered_and_keeps_its_options(example, capsys):
    assert "PROJCUT" in pulp.listSolvers(onlyAvailable=True)
    solver = pulp.getSolver("PROJCUT", timeLimit=9, gapRel=0.01, strategy="kelley")
    again = pulp.getSolverFromDict(PROJCUT(solver="highs", timeLimit=9).toDict())
    assert (again.timeLimit, again.optionsDict) == (9, {"solver": "highs"})
    assert solver.copy().toDict() == solver.toDict()
    example[0].solve(solver)
    assert "objective" in capsys.readouterr().out
    with pytest.raises(projcut.OptionError, match="Did you mean 'timeLimit'"):
        PROJCUT(timeLimt=3)


def test_a_foreign_variable_is_named_and_the_problem_is_left_alone():
    prob, other = pulp.LpProblem("one"), pulp.LpProblem("other")
    x, stranger = prob.add_variable("x", 0, 1), other.add_variable("stranger", 0, 1)
    prob += x <= 1
    lazy_constraints(prob)(lambda prob: stranger <= -1)
    with pytest.raises(projcut.FamilyError, match="cut on 'stranger'"):
        prob.solve(PROJCUT(msg=False))
    assert (x.value(), prob.objective) == (None, None)


def test_sos_constraints_are_refused(example):
    prob, x, y, _ = example
    if PULP4:
        prob.add_sos_group(pulp._rustcore.SosKind.Sos1, "pair", {x: 1, y: 2})
    else:
        prob.sos1["pair"] = {x: 1, y: 2}
    with pytest.raises(projcut.ModelError, match="SOS"):
        prob.solve(PROJCUT(msg=False))


def test_a_second_problem_defines_a_family(example):
    prob, x, y, _ = example
    second = pulp.LpProblem("second")
    u, v = second.add_variable("u", 0, 1, "Integer"), second.add_variable("v", 0, 1)
    lazy_constraints(second)(lambda _: u + v <= 1 if u.value() + v.value() > 1 else None)
    add_family(prob, projcut.ForAll(second, [-1 - u, -1 - v], [x, y], at_least=u - 4))
    prob.solve(PROJCUT(msg=False))
    assert (x.value(), y.value(), u.value()) == (pytest.approx(0), pytest.approx(2), None)


def test_decorated_functions_can_be_checked(example):
    prob, x, y, capacity = example
    assert projcut.check_family(capacity) == []
    columns = lazy_columns(prob, [x, y], (1, 1))(lambda prob, prices: [[1, 1], [0, 2]])
    assert [fault.kind for fault in projcut.check_family(columns)] == ["not_minimum"]
    assert x.value() is None
