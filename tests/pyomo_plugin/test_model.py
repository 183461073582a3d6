import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from pyomo.gdp import Disjunction

import projcut
from benchmarks.models import compact_robust, to_pyomo
from pyomo_projcut import LazyConstraint, add_family
from tests.support import Ball, assert_agrees, random_problem, seeds


@pytest.mark.filterwarnings("ignore:'GammaRobust' protects no row")
@given(seed=seeds)
def test_random_robust_models_agree_with_the_compact_model(seed):
    problem = random_problem(np.random.default_rng(seed), height=3)
    model, solver = to_pyomo(problem), pyo.SolverFactory("projcut")
    add_family(model, projcut.GammaRobust(gamma=1.5, deviation=0.1))
    solver.solve(model)
    assert_agrees(solver.report, compact_robust(problem, 1.5, 0.1))


def test_a_changed_model_is_solved_afresh(model, solver):
    before = [component.name for component in model.component_objects()]
    solver.solve(model)
    assert (model.x.value, model.y.value) == pytest.approx((1, 3))
    model.size = 6
    solver.solve(model)
    assert model.profit() == pytest.approx(9)
    model.y.fix(1)
    solver.solve(model)
    assert model.profit() == pytest.approx(7)
    model.capacity.deactivate()
    solver.solve(model)
    assert model.profit() == pytest.approx(12)
    assert [component.name for component in model.component_objects()] == before


def test_a_clone_has_its_own_families(model, solver):
    add_family(model, Ball([model.y], radius=2))
    clone = model.clone()
    clone.size = 5
    solver.solve(clone)
    assert (clone.profit(), model.x.value) == (pytest.approx(7), None)
    clone.Ball.deactivate()
    solver.solve(clone)
    assert clone.profit() == pytest.approx(8)


def test_abstract_models_with_indexed_rules_on_blocks(solver, capsys):
    m = pyo.AbstractModel()
    m.K = pyo.Set(dimen=2)

    @m.Block([1, 2])
    def part(b, size):
        b.x = pyo.Var(b.model().K, bounds=(0, 50))

        @b.LazyConstraint(b.model().K)
        def cap(b, i, j):
            return b.x[i, j] <= size * i * j if b.x[i, j].value > size * i * j else None

    m.total = pyo.Objective(rule=lambda m: -sum(sum(b.x.values()) for b in m.part.values()))
    with pytest.raises(projcut.ModelError, match="abstract"):
        solver.solve(m)
    instance = m.create_instance({None: {"K": {None: [(1, 2), (3, 4)]}}})
    instance.part[2].cap[3, 4].deactivate()
    solver.solve(instance)
    assert instance.total() == pytest.approx(-(2 + 12 + 4 + 50))
    assert [cut.tag for cut in solver.report.cuts(instance.part[1].cap)] == [(1, 2), (3, 4)]
    instance.pprint()
    assert "LazyConstraint Declarations" in capsys.readouterr().out


@pytest.mark.parametrize(
    "form",
    [
        lambda m: m.x <= 0.5,
        lambda m: [m.x <= 0.5, None, pyo.Constraint.Skip],
        lambda m: (m.x <= 0.5, m.x <= 20),
        lambda m: (0, m.x, 0.5),
        lambda m: pyo.inequality(0, 2 * m.x + 1, 2),
        lambda m: m.x == 0.5,
        lambda m: m.y + 0.5 >= m.x + m.y,
    ],
)
def test_a_rule_may_return_any_form_of_constraint(model, solver, form):
    model.more = LazyConstraint(rule=lambda m: form(m) if m.x.value > 0.5 else None)
    solver.solve(model)
    assert model.profit() == pytest.approx(6.5)


def test_a_cut_may_use_a_variable_that_appears_nowhere_else(model, solver):
    model.z = pyo.Var(bounds=(0, 0.25))
    model.tied = LazyConstraint(rule=lambda m: m.x <= m.z if m.x.value > m.z.value else None)
    solver.solve(model)
    assert (model.x.value, model.z.value) == pytest.approx((0.25, 0.25))


def test_the_projection_hook_sees_the_inner_point_and_the_direction(model, solver):
    steps = []

    @model.capacity.projection
    def _(m, direction):
        rate = direction[m.x] + direction[m.y]
        steps.append((4 - m.x.value - m.y.value) / rate if rate > 0 else 1)
        return steps[-1], [m.x + m.y <= 4]

    solver.solve(model, strategy="projection")
    assert steps[0] == pytest.approx(4 / 13)
    assert solver.report.history[0].objective == pytest.approx(16 * 4 / 13)
    assert model.profit() == pytest.approx(7)


def test_linear_expressions_of_every_shape_are_read(solver):
    m = pyo.ConcreteModel()
    m.x, m.f = pyo.Var(), pyo.Var(domain=pyo.Integers)
    m.f.fix(2)
    m.p = pyo.Param(initialize=4, mutable=True)
    m.e = pyo.Expression(expr=3 * (m.x + 1))
    m.row = pyo.Constraint(
        expr=m.f * m.x + m.e / m.p - (m.x - m.f) * m.p + m.f**2 + m.x ** (m.p - 3) + 0 * m.x**2 >= 0
    )
    m.most = pyo.Objective(expr=-(3 - m.x), sense=pyo.maximize)
    solver.solve(m)
    assert m.x.value == pytest.approx(51)


def test_a_fixed_variable_keeps_its_uncertain_coefficient(model, solver):
    model.capacity.deactivate()
    model.x.fix(2)
    model.room = pyo.Constraint(expr=model.x + model.y <= 4)
    add_family(model, projcut.GammaRobust(model.room, gamma=1, deviation=0.5))
    solver.solve(model)
    assert model.y.value == pytest.approx(1)


def foreign():
    other = pyo.ConcreteModel()
    other.z = pyo.Var()
    foreign.alive = other
    return other.z


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "'bad' has the nonlinear term 'x.y'"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x) <= 1), "'bad' has the nonlinear term"),
        (lambda m: pyo.Constraint(expr=float("nan") * m.x <= 1), "'bad' has the coefficient NaN"),
        (lambda m: pyo.Constraint(expr=m.x <= float("nan")), "'bad' cannot be evaluated"),
        (lambda m: pyo.Constraint(expr=m.x <= foreign()), "'bad' uses 'z'"),
        (lambda m: pyo.Objective(expr=m.x), "'profit' and 'bad' are both active"),
        (lambda m: pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1), "'bad' is a SOSConstraint"),
        (lambda m: Disjunction(expr=[[m.x == 0], [m.y == 0]]), "'bad.*' is a Disjunct"),
        (lambda m: LazyConstraint(rule=lambda m: m.x * m.y <= 1), "'bad' .* nonlinear"),
        (lambda m: LazyConstraint(rule=lambda m: foreign() <= 1), "'bad' returned a cut on 'z'"),
        (lambda m: LazyConstraint(rule=lambda m: m.x + 1), "'bad' .* not a linear constraint"),
        (lambda m: LazyConstraint(rule=lambda m: m.x < 1), "'bad' .* strict"),
        (lambda m: LazyConstraint(rule=lambda m: m.x <= float("nan")), "'bad' .* NaN"),
    ],
)
def test_bad_input_is_named_and_leaves_the_model_alone(model, solver, make, complaint):
    model.x.value = 0.125
    model.bad = make(model)
    with pytest.raises(projcut.ProjcutError, match=complaint):
        solver.solve(model)
    assert (model.x.value, model.y.value) == (0.125, None)


def test_without_an_objective_any_feasible_point_will_do(model, solver):
    model.profit.deactivate()
    model.least = pyo.Constraint(expr=model.x >= 4)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert (model.x.value, model.y.value) == pytest.approx((4, 0))


def test_indexed_columns_have_their_own_variables_and_counts(solver):
    m = pyo.ConcreteModel()
    m.cost, m.made = pyo.Var(["a", "b"]), pyo.Var(["a", "b"])
    m.enough = pyo.Constraint(expr=sum(m.made.values()) >= 10)
    m.least = pyo.Objective(expr=sum(m.cost.values()))

    @m.LazyColumns(["a", "b"], variables=lambda m, k: [m.cost[k], m.made[k]], count=(0, 2))
    def batches(m, k, prices):
        return [3, 4] if k == "a" else [5, 4]

    clone = m.clone()
    solver.solve(clone)
    assert clone.least() == pytest.approx(8.5)
    assert [column.weight for column in solver.report.columns(clone.batches)] == [2, 0.5]
    assert [column.weight for column in solver.report.columns(clone.batches["b"])] == [0.5]


def test_lengths_are_matched_to_variables_by_key(solver):
    m = pyo.ConcreteModel()
    m.length = pyo.Param(["short", "long"], initialize={"short": 2, "long": 9}, mutable=True)
    m.x = pyo.Var(["long", "short"], bounds=(0, None))
    m.most = pyo.Objective(expr=m.x["long"] + 10 * m.x["short"], sense=pyo.maximize)
    add_family(m, projcut.KnapsackPatterns(m.x, m.length, 10))
    solver.solve(m)
    assert m.most() == pytest.approx(3)


def test_a_rule_works_on_the_first_stage_of_a_decomposition(model, solver):
    model.sold = pyo.Var(bounds=(0, None))
    model.stock = pyo.Constraint(expr=model.sold <= model.x)
    model.profit.expr += 3 * model.sold
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    add_family(model, projcut.Benders(model.sold))
    solver.solve(model)
    assert (model.sold.value, model.profit()) == pytest.approx((4, 16))
    assert list(model.dual) == [model.demand, model.stock] and model.dual[model.stock] == 3
    model.wrong = LazyConstraint(rule=lambda m: m.sold <= 1)
    with pytest.raises(projcut.FamilyError, match="'wrong' returned a cut on 'sold'"):
        solver.solve(model)


def test_a_second_model_may_have_expressions_and_rules_of_its_own(model, solver):
    second = pyo.ConcreteModel()
    second.u = pyo.Var([0, 1], bounds=(0, 1))
    second.ignored = pyo.Objective(expr=second.u[0] ** 2)

    @second.LazyConstraint()
    def budget(s):
        return s.u[0] + s.u[1] <= 1 if s.u[0].value + s.u[1].value > 1 else None

    coefficients = [1 + second.u[0], 1 + second.u[1]]
    add_family(model, projcut.ForAll(second, coefficients, [model.x, model.y], at_most=3))
    solver.solve(model)
    assert model.profit() == pytest.approx(3) and second.u[0].value is None
    add_family(model, projcut.ForAll(second, [model.y], [model.x], at_most=3))
    with pytest.raises(projcut.FamilyError, match="has the term 'y'"):
        solver.solve(model)


def test_a_rule_and_its_projection_can_be_checked(model):
    assert projcut.check_family(model.capacity) == []
    assert projcut.check_family(Ball([model.x, model.y]), model) == []
    model.capacity.projection(lambda m, direction: (1, []))
    (fault,) = projcut.check_family(model.capacity)
    assert fault.kind == "long_step" and "'capacity'" in str(fault) and "y = " in str(fault)
    assert model.x.value is None
