"""What a new user writes first. These run under both PuLP 3.3 and PuLP 4."""

import copy
import pickle

import numpy as np
import pulp
import pytest

from projcut import Benders, Extension, FamilyError, GammaRobust, ProjcutWarning
from pulp_projcut import PROJCUT, add_family, lazy_columns, lazy_constraints, remove_family

PULP4 = pulp.__version__.startswith("4")
pytestmark = pytest.mark.filterwarnings("error::projcut.ProjcutWarning")


@pytest.fixture
def example():
    """Maximise x + y with x + y <= 10."""
    prob = pulp.LpProblem("example", pulp.LpMaximize)
    x, y = prob.add_variable("x", 0, 10), prob.add_variable("y", 0, 10)
    prob += x + y, "profit"
    prob += x + y <= 10, "room[1]"
    prob += x <= 9
    return prob, x, y


def solved(prob):
    solver = PROJCUT(msg=False)
    prob.solve(solver)
    return solver.report


def when_violated(example, act):
    prob, x, y = example

    @lazy_constraints(prob)
    def rule(prob):
        return act(prob, x, y) if x.value() + y.value() > 4 else None

    return rule


def add(prob, x, y):
    prob += x + y <= 4, "full"


def extend(prob, x, y):
    prob.extend([x + y <= 4])


@pytest.mark.parametrize("act", [add] if PULP4 else [add, extend])
def test_rows_that_a_rule_adds_are_cuts_and_leave_no_trace(example, act):
    prob, x, _ = example
    when_violated(example, act)
    before, report = str(prob), solved(prob)
    assert report.objective == pytest.approx(4) and str(prob) == before
    assert act is extend or str(report.cuts()) == "[Cut(1 x + 1 y <= 4, tag='full', dual=1)]"
    prob += x <= 8
    assert prob.numConstraints() == 3


def test_rows_are_taken_out_when_the_rule_raises(example):
    prob, x, _ = example
    when_violated(example, lambda *given: [add(*given), 1 / 0])
    with pytest.raises(ZeroDivisionError):
        solved(prob)
    prob += x <= 8
    assert prob.numConstraints() == 3


def add_variable(prob, x, y):
    prob += x <= prob.add_variable("z")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda prob, x, y: setattr(x, "upBound", 2), "changed a bound of 'x'"),
        (lambda prob, x, y: prob.setObjective(2 * x), "changed the objective"),
        (add_variable, "'z'"),
    ],
)
def test_other_changes_are_undone_and_named(example, change, message):
    prob, x, _ = example
    rule = when_violated(example, change)
    with pytest.raises(FamilyError, match=message):
        solved(prob)
    remove_family(prob, rule)
    assert (x.upBound, prob.numConstraints(), solved(prob).objective) == (10, 2, 10)


def test_a_pricing_rule_cannot_add_rows(example):
    prob, x, y = example

    @lazy_columns(prob, [x, y])
    def columns(prob, prices):
        prob += x <= 8
        yield [1, 1]

    with pytest.raises(FamilyError, match="added a constraint"):
        solved(prob)


@pytest.mark.parametrize("false", [False, np.False_, [(False, "name")]])
def test_a_comparison_of_numbers_is_an_error(example, false):
    when_violated(example, lambda *_: false)
    with pytest.raises(FamilyError, match="variables themselves"):
        solved(example[0])


def test_a_sum_without_variables_holds_with_a_warning(example):
    when_violated(example, lambda *_: pulp.lpSum([]) >= 1)
    with pytest.warns(ProjcutWarning, match="without variables"):
        assert solved(example[0]).status == "infeasible"


def test_another_solver_warns_while_there_is_a_family(example):
    prob, _, y = example
    when_violated(example, add)
    with pytest.warns(ProjcutWarning, match="HiGHS ignores the lazy family 'rule'") as caught:
        prob.solve(pulp.HiGHS(msg=False))
    assert caught[0].filename == __file__
    remove_family(prob, "rule")
    add_family(prob, Benders(y))  # which does not change the optimum
    prob.solve(pulp.HiGHS(msg=False))
    assert prob.objective.value() == pytest.approx(10)


@pytest.mark.skipif(PULP4, reason="PuLP 4 cannot pickle a problem")
def test_a_problem_with_a_family_can_be_copied(example):
    prob = example[0]
    add_family(prob, GammaRobust("room[1]", gamma=2, deviation=1))
    for twin in (pickle.loads(pickle.dumps(prob)), copy.deepcopy(prob), copy.copy(prob)):
        assert isinstance(twin, pulp.LpProblem) and solved(twin).objective == pytest.approx(5)


def test_a_problem_keeps_its_class_and_a_copy_solves_itself(example):
    prob = example[0]
    add_family(prob, GammaRobust("room[1]", gamma=2, deviation=1))
    twins = [copy.copy(prob)]
    if not PULP4:
        twins += [copy.deepcopy(prob), pickle.loads(pickle.dumps(prob))]
    for twin in twins:
        solver = pulp.HiGHS(msg=False)
        with pytest.warns(ProjcutWarning, match="ignores the lazy family"):
            twin.solve(solver)
        assert twin.solver is solver and prob.solver is None
        assert type(twin) is type(prob) is pulp.LpProblem


def test_a_sweep_warns_unless_it_replaces(example):
    prob = example[0]
    for gamma in (2, 0):
        add_family(prob, GammaRobust(gamma=gamma, deviation=1))
    with pytest.warns(ProjcutWarning, match="replace=True"):
        assert solved(prob).objective == pytest.approx(5)
    for gamma, right in ((0, 10), (2, 5)):
        prob.handle = add_family(prob, GammaRobust(gamma=gamma, deviation=1), replace=True)
        assert solved(prob).objective == pytest.approx(right)
    remove_family(prob, prob.handle)
    assert solved(prob).objective == pytest.approx(10)
    prob.robust = GammaRobust(gamma=2, deviation=1)
    assert solved(prob).objective == pytest.approx(5)


def test_a_rule_that_is_defined_anew_warns(example):
    when_violated(example, add)
    when_violated(example, add)  # the same code, as in a loop
    with pytest.warns(ProjcutWarning, match="already has a rule called 'rule'"):

        @lazy_constraints(example[0])
        def rule(prob): ...


@pytest.mark.parametrize(("name", "right"), [("room[1]", 5), ("room_1_", 5), ("profit", 0)])
def test_names_stand_for_constraints(example, name, right):
    add_family(example[0], GammaRobust([name], gamma=2, deviation=1))
    assert solved(example[0]).objective == pytest.approx(right)


def test_deviations_may_be_a_mapping(example):
    prob, x, _ = example
    add_family(prob, GammaRobust("room[1]", gamma=2, deviation={x: 3, ("room[1]", "y"): 1}))
    assert solved(prob).objective == pytest.approx(5)


def new_variable(prob):
    return prob.add_variable("spare", 1) if PULP4 else pulp.LpVariable("spare", 1)


def test_an_extension_brings_its_variable_and_leaves_no_row(example):
    def act(prob, x, y):
        spare = new_variable(prob)
        return Extension(spare, [x + y + spare <= 5])

    when_violated(example, act)
    prob = example[0]
    for _ in range(2):
        assert solved(prob).objective == pytest.approx(4) and prob.numConstraints() == 2
    assert PULP4 or len(prob.variables()) == 2


def test_a_new_variable_outside_an_extension_is_refused(example):
    when_violated(example, lambda prob, x, y: x + y + new_variable(prob) <= 5)
    with pytest.raises(FamilyError, match="Extension"):
        solved(example[0])
