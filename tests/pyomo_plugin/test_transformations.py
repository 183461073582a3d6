"""After one of Pyomo's transformations, a family is right or the user is told."""

import pickle

import pyomo.environ as pyo
import pytest

import projcut
from pyomo_projcut import LazyColumns, LazyConstraint, add_family
from tests.support import Listed

pytestmark = pytest.mark.filterwarnings("error::projcut.ProjcutWarning")
transformation = pyo.TransformationFactory


@pytest.fixture
def m():
    """With x + y <= 6 the optimum is 15, and without it 25."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(bounds=(0, 9)) for _ in range(3))
    m.profit = pyo.Objective(expr=2 * m.x + m.y + m.z, sense=pyo.maximize)
    m.cap = pyo.Constraint(expr=2 * m.y <= 8)
    m.rest = pyo.Constraint(expr=m.z <= 3)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    return m


def pair(block):
    m = block.model()
    if m.x.value + m.y.value > 6:
        yield m.x + m.y <= 6


def in_a_block(m):
    m.inner = pyo.Block()
    m.inner.pair = LazyConstraint(rule=pair)


FAMILIES = {
    "rule": lambda m: m.add_component("pair", LazyConstraint(rule=pair)),
    "rule in a block": in_a_block,
    "object": lambda m: add_family(m, Listed([[1, 1]], [6], [m.x, m.y])),
    "assigned": lambda m: setattr(m, "pair", Listed([[1, 1]], [6], [m.x, m.y])),
    "columns": lambda m: m.add_component(
        "corners",
        LazyColumns(
            rule=lambda _, prices: [min([[6, 0], [0, 6]], key=prices.dot)],
            variables=[m.x, m.y],
            count=(0, 1),
        ),
    ),
}


def optimum(model):
    solver = pyo.SolverFactory("projcut")
    assert pyo.check_optimal_termination(solver.solve(model))
    return pytest.approx(solver.report.objective)


def scaled(m, in_place=False, rename=False):
    if not in_place:
        return transformation("core.scale_model").create_using(m, rename=rename)
    transformation("core.scale_model").apply_to(m, rename=rename)
    return m


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("rename", [False, True])
def test_a_family_on_a_scaled_variable_is_refused(m, kind, in_place, rename):
    FAMILIES[kind](m)
    assert optimum(m) == 15
    m.scaling_factor[m.x] = 10
    with pytest.raises(projcut.FamilyError, match=r"core\.scale_model .* '(scaled_)?x'"):
        optimum(scaled(m, in_place, rename))
    assert in_place or optimum(m) == 15


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_family_declared_after_scaling_is_in_the_new_units(m, kind):
    m.scaling_factor[m.x] = 0.5
    FAMILIES[kind](scaled(m, in_place=True))
    for model in (m, m.clone()):
        assert optimum(model) == 4 * 4.5 + 1.5 + 3


@pytest.mark.parametrize("rename", [False, True])
def test_a_family_object_is_right_if_its_own_variables_are_not_scaled(m, rename):
    FAMILIES["object"](m)
    m.scaling_factor[m.z], m.scaling_factor[m.cap], m.scaling_factor[m.profit] = 10, 7, 2
    assert optimum(scaled(m, rename=rename)) == 30


def test_a_decomposition_is_right_in_any_units(m):
    add_family(m, projcut.Benders(m.z))
    m.scaling_factor[m.x], m.scaling_factor[m.z] = 10, 0.1
    assert optimum(scaled(m, rename=True)) == 25


def test_a_rule_is_warned_of_scaled_rows_and_refused_new_names(m):
    FAMILIES["rule"](m)
    assert optimum(scaled(m)) == 15
    m.scaling_factor[m.cap] = 10
    with pytest.warns(projcut.ProjcutWarning, match="'pair', but it changed 'cap'"):
        assert optimum(scaled(m)) == 15
    with pytest.raises(projcut.FamilyError, match="scaled_x"):
        optimum(scaled(m, rename=True))


def test_a_family_on_a_scaled_row_is_refused(m):
    add_family(m, projcut.GammaRobust(m.cap, gamma=1, deviation=0.5))
    m.scaling_factor[m.cap] = 10
    with pytest.raises(projcut.FamilyError, match="'GammaRobust', but it changed 'cap'"):
        optimum(scaled(m))


def test_the_refusal_outlasts_copies_and_a_second_scaling_but_not_the_family(m):
    FAMILIES["rule"](m)
    m.scaling_factor[m.x] = 10
    once = scaled(m)
    for model in (once.clone(), pickle.loads(pickle.dumps(once)), scaled(once)):
        with pytest.raises(projcut.FamilyError, match="scale_model"):
            optimum(model)
    with pytest.raises(projcut.FamilyError, match="scale_model"):
        projcut.check_family(once.pair)
    once.pair.deactivate()
    assert optimum(once) == 25


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_family_on_an_aggregated_variable_is_refused(m, kind):
    m.twin = pyo.Var()
    m.same = pyo.Constraint(expr=m.twin == m.x)
    FAMILIES[kind](m)
    with pytest.raises(projcut.FamilyError, match="aggregate_vars"):
        optimum(transformation("contrib.aggregate_vars").create_using(m))


@pytest.mark.parametrize(
    "name", ["constraints_to_var_bounds", "remove_zero_terms", "deactivate_trivial_constraints"]
)
def test_dropping_rows_suits_a_rule_but_not_a_family_of_rows(m, name):
    FAMILIES["rule"](m)
    assert optimum(transformation(f"contrib.{name}").create_using(m)) == 15
    add_family(m, projcut.GammaRobust(m.cap, gamma=1, deviation=0.5))
    with pytest.warns(projcut.ProjcutWarning, match=f"{name} may drop .* 'GammaRobust'"):
        transformation(f"contrib.{name}").apply_to(m)


@pytest.mark.skipif("core.kkt" not in transformation, reason="this Pyomo has no core.kkt")
def test_optimality_conditions_without_the_family_are_warned_of(m):
    FAMILIES["rule"](m)
    with pytest.warns(projcut.ProjcutWarning, match="kkt ignores the lazy family 'pair'"):
        transformation("core.kkt").apply_to(m)


def test_a_rule_in_a_scaled_scenario_is_refused(m):
    FAMILIES["rule"](m)
    m.scaling_factor[m.x] = 10
    first = pyo.ConcreteModel()
    first.z = pyo.Var(bounds=(0, 3))
    first.profit = pyo.Objective(expr=first.z, sense=pyo.maximize)

    def build(_):
        scenario = scaled(m)
        return scenario, scenario.z

    add_family(first, projcut.Scenarios(first.z, build, [0, 1]))
    with pytest.raises(projcut.FamilyError, match="scale_model"):
        optimum(first)
