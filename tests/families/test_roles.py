"""What a constraint or a variable is for does not depend on today's values."""

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog
from scipy.sparse import bsr_array, coo_array

import projcut
import pulp_projcut
import pyomo_projcut
from projcut import EllipsoidalRobust, FamilyError, GammaRobust, Problem, TwoStageRobust
from tests.support import seeds


def solved(m, family, **options):
    pyomo_projcut.add_family(m, family, replace=True)
    (solver := pyo.SolverFactory("projcut", **options)).solve(m)
    return solver.report


def reserves():
    """A rush of up to 1 costs up to 30."""
    m = pyo.ConcreteModel()
    m.reserve, m.late, m.rush = pyo.Var(bounds=(0, 20)), pyo.Var(), pyo.Var(bounds=(0, 1))
    m.other, m.zero = pyo.Var(), pyo.Param(initialize=0, mutable=True)
    m.other.fix(2)
    m.served = pyo.Constraint(expr=m.late >= 10 * m.rush)
    m.cost = pyo.Objective(expr=3 * m.late)
    return m


def fixed(variable, value):
    variable.fix(value)
    return variable


def pinned(variable, value):
    variable.bounds = value, value
    return variable


@pytest.mark.parametrize("limit", [0.5, 1])
@pytest.mark.parametrize(
    "row",
    [
        lambda m, limit: m.rush <= fixed(m.reserve, limit),
        lambda m, limit: m.rush <= pinned(m.reserve, limit),
        lambda m, limit: (0, m.rush, fixed(m.reserve, limit)),
        lambda m, limit: m.rush <= limit + m.zero * m.reserve,
        lambda m, limit: m.rush <= limit + m.zero * (m.reserve + 1),
        lambda m, limit: m.rush <= limit + m.zero * m.late,
        lambda m, limit: m.rush <= limit + m.reserve - m.reserve,
        lambda m, limit: m.other * m.rush <= 2 * limit,
        lambda m, limit: m.rush / m.other <= limit / 2,
        lambda m, limit: m.rush <= limit * m.other**2 / 4,
    ],
)
def test_a_row_that_names_a_decision_holds_in_every_case(row, limit):
    m = reserves()
    m.covered = pyo.Constraint(expr=row(m, limit))
    report = solved(m, TwoStageRobust(m.late, m.rush))
    assert report.status == ("optimal" if limit == 1 else "infeasible")
    assert report.objective == (pytest.approx(30) if limit == 1 else None)
    assert "'covered' names" in report.message


def test_a_fixed_recourse_variable_does_not_limit_the_cases():
    m = reserves()
    m.covered = pyo.Constraint(expr=m.other * m.rush <= 1)
    assert solved(m, TwoStageRobust([m.late, m.other], m.rush)).status == "infeasible"


@pytest.mark.parametrize("row", [lambda m: m.other * m.rush <= 1, lambda m: 4 * m.rush <= m.other])
def test_a_fixed_uncertain_variable_is_part_of_the_set(row):
    m = reserves()
    m.budget = pyo.Constraint(expr=row(m))
    assert solved(m, TwoStageRobust(m.late, [m.rush, m.other])).objective == pytest.approx(15)


def test_a_row_of_the_set_without_terms_can_make_it_empty():
    m = reserves()
    m.floor = pyo.Constraint(expr=m.zero * m.rush >= 1)
    with pytest.raises(FamilyError, match=r"empty.*'floor'"):
        solved(m, TwoStageRobust(m.late, m.rush))


@pytest.mark.parametrize(("bounds", "factor"), [((0.5, 0.5), 1), ((0, 9), 0)])
def test_pulp_rows_keep_their_role(bounds, factor):
    prob = pulp.LpProblem("reserves")
    ranges = {"reserve": bounds, "late": (0, None), "rush": (0, 1)}
    reserve, late, rush = (prob.add_variable(name, *ends) for name, ends in ranges.items())
    prob += 3 * late + reserve
    prob += late >= 10 * rush
    prob += rush + reserve - (1 + factor) * reserve <= 0.25
    pulp_projcut.add_family(prob, TwoStageRobust([late], [rush]))
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False))
    assert solver.report.status == "infeasible"


def test_only_a_stored_zero_names_a_variable():
    stored = coo_array(([1.0, -10, 0, 1], ([0, 0, 1, 1], [1, 2, 0, 2])))
    for matrix, objective in [
        (stored, None),
        (stored.toarray(), pytest.approx(15)),
        (bsr_array(stored, blocksize=(2, 3)), pytest.approx(15)),
    ]:
        problem = Problem([0, 3, 0], matrix, [0, -np.inf], [np.inf, 0.5], upper=[9, 99, 1])
        assert projcut.solve(problem, TwoStageRobust([1], [2])).objective == objective


@settings(max_examples=15)
@given(seed=seeds)
def test_fixed_variables_agree_with_the_model_over_all_corners(seed):
    """Two variables each of the first stage, the recourse and a box, with some of them fixed."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-3, 4, (4, 6)) * (random.random((4, 6)) < 0.5)
    matrix[np.arange(4), random.integers(4, size=4)] = -2  # no row is one of the set
    cost, rhs = np.append(random.integers(1, 5, 4), [0, 0]), random.integers(-3, 4, 4)
    upper = np.array([4, 4, 4, 4, 1, 1.0])
    lower = np.where(random.random(6) < 0.5, upper, 0)
    corners = [(u, v) for u in (lower[4], 1) for v in (lower[5], 1)]
    rows, costs = np.vstack([matrix, cost * [0, 0, 1, 1, 0, 0]]), -np.eye(5)[:, 4:]
    shared = np.tile(np.hstack([rows[:, :2], costs]), (4, 1))
    ends = list(zip(lower, upper, strict=True))
    right = linprog(
        [*cost[:2], 1, *[0] * 8],
        np.hstack([shared, np.kron(np.eye(4), rows[:, 2:4])]),
        np.concatenate([np.append(rhs, 0) - rows[:, 4:] @ corner for corner in corners]),
        bounds=[*ends[:2], (None, None), *ends[2:4] * 4],
    )
    order = random.permutation(6)
    place = order.argsort()
    problem = Problem(cost[order], matrix[:, order], -np.inf, rhs, lower[order], upper[order])
    report = projcut.solve(problem, TwoStageRobust(place[2:4], place[4:]))
    assert report.status == ("optimal" if right.success else "infeasible")
    assert report.objective == (pytest.approx(right.fun) if right.success else None)


ROBUST = [
    lambda rows, deviation: GammaRobust(rows, gamma=1, deviation=deviation),
    lambda rows, deviation: EllipsoidalRobust(rows, radius=1, deviation=deviation),
]


def products():
    m = reserves()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(4, 4))
    m.served.deactivate()
    m.cost.expr = -m.x - m.y
    return m


def of_y(constraint, variable, coefficient):
    return float(variable.name == "y")


@pytest.mark.parametrize("make", ROBUST)
@pytest.mark.parametrize("deviation", [{"y": 1}, of_y])
@pytest.mark.parametrize(
    ("term", "x"),
    [
        (lambda m: m.zero * m.y, 2),
        (lambda m: (m.y + 1) * m.zero / 2, 2),
        (lambda m: fixed(m.other, 0) * m.y, 2),
        (lambda m: pyo.Expr_if(m.zero >= 0, fixed(m.y, 4), 0) - 4, 2),
    ],
)
def test_a_coefficient_deviates_whatever_its_value(make, deviation, term, x):
    m = products()
    m.room = pyo.Constraint(expr=m.x + term(m) <= 6)
    solved(m, make(None, deviation))
    assert m.x.value == pytest.approx(x)


@pytest.mark.parametrize("make", ROBUST)
def test_a_literal_zero_is_certain_and_a_stored_one_is_not(make):
    m = products()
    m.room = pyo.Constraint(expr=m.x + 0 * m.y <= 6)
    solved(m, make(None, lambda row, variable, a: {"x": 1}[variable.name]))
    assert m.x.value == pytest.approx(3)
    stored = coo_array(([1.0, 0], ([0, 0], [0, 1])))
    problem = Problem([1, 0], stored, row_upper=6, lower=[0, 4], maximize=True)
    assert projcut.solve(problem, make(None, {1: 1})).objective == pytest.approx(2)


@pytest.mark.parametrize("make", ROBUST)
def test_a_cost_that_is_zero_today_deviates(make):
    m = products()
    m.cost.expr = -m.x + m.zero * m.y
    assert solved(m, make(m.cost, of_y)).objective == pytest.approx(-6)


@pytest.mark.parametrize("make", ROBUST)
def test_a_range_is_protected_while_its_bounds_are_equal(make):
    m = products()
    m.w = pyo.Var(bounds=(0, 10))
    m.room = pyo.Constraint(expr=(m.zero + 6, m.x + m.w, 6))
    m.tie = pyo.Constraint(expr=(4, m.y, 4.0))
    for rows in (None, m.room):
        solved(m, make(rows, {"x": 0.5}))
        assert [m.x.value, m.w.value] == pytest.approx([0, 6], abs=1e-5)


def test_a_fixed_integer_demand_still_asks_for_integer_patterns():
    m = pyo.ConcreteModel()
    m.cut, m.rolls = pyo.Var(range(2), domain=pyo.NonNegativeIntegers), pyo.Var()
    m.cost = pyo.Objective(expr=m.rolls)
    m.cut[0].fix(4), m.cut[1].fix(3)
    family = projcut.PatternColumns(m.cut, m.rolls, [4, 3], 10)
    assert solved(m, family).objective == pytest.approx(3)
    assert solved(m, family, relax=True).objective == pytest.approx(2.75)


@pytest.mark.parametrize("hold", [fixed, pinned])
@pytest.mark.parametrize("held", ["open", "sold[0]"])
@pytest.mark.parametrize(
    "make", [lambda m: projcut.Benders(m.sold, groups=2), lambda m: projcut.DantzigWolfe(m.room)]
)
def test_a_decomposition_keeps_the_optimum_of_fixed_variables_and_zeros(make, held, hold):
    m = reserves()
    m.served.deactivate()
    m.open, m.sold = pyo.Var(domain=pyo.Binary), pyo.Var(range(3), bounds=(0, 9))
    sizes = [1, 2, m.zero]
    m.room = pyo.Constraint(range(3), rule=lambda m, k: sizes[k] * m.sold[k] <= 4 * m.open)
    m.cost.expr = 8 * m.open - sum(m.sold.values())
    hold(m.find_component(held), 1)
    assert solved(m, make(m)).objective == pytest.approx(-7 if held == "open" else -4)


def test_for_all_covers_a_fixed_variable_and_a_zero_parameter():
    m, world = products(), pyo.ConcreteModel()
    world.u = pyo.Var(bounds=(0, 1))
    m.y.fix(4)
    solved(m, projcut.ForAll(world, [1, world.u + m.zero], [m.x, m.y], at_most=6))
    assert m.x.value == pytest.approx(2)
