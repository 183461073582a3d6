"""`report.conflict` against SciPy: its members cannot all hold, and any fewer can."""

import itertools
import pickle

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given
from scipy.optimize import Bounds, LinearConstraint, milp

import projcut
import pulp_projcut
import pyomo_projcut
from tests.support import Ball, Catalogue, Listed, Narrowable, seeds


def can_hold(members, problem, lazy=None, integer=False):
    width = len(problem.cost)
    lower, upper, rows = np.full(width, -np.inf), np.full(width, np.inf), []
    for member in members:
        k = member.component
        if member.kind == "constraint":
            row = problem.matrix[[k]].toarray()
            rows.append(LinearConstraint(row, problem.row_lower[k], problem.row_upper[k]))
        elif member.kind == "cut":
            rows.append(LinearConstraint(lazy.matrix[member.tag], ub=lazy.rhs[member.tag]))
        else:
            lower[k] = lower[k] if member.side == "upper" else problem.lower[k]
            upper[k] = upper[k] if member.side == "lower" else problem.upper[k]
    integrality = problem.integer * integer
    status = milp(
        np.zeros(width), constraints=rows, bounds=Bounds(lower, upper), integrality=integrality
    )
    assert status.status in (0, 2)
    return status.status == 0


def assert_irreducible(conflict, problem, lazy=None):
    members, integer = list(conflict), conflict.needs_integrality
    assert conflict.is_irreducible and not can_hold(members, problem, lazy, integer)
    for rest in itertools.combinations(members, len(members) - 1):
        assert can_hold(rest, problem, lazy, integer)


def random_infeasible(random, integer=False):
    """Return a problem and lazy rows, which are most likely infeasible together."""
    width, height = random.integers(3, 9), random.integers(3, 12)
    draw = lambda rows: random.integers(-5, 6, (rows, width)) * (random.random((rows, width)) < 0.5)  # noqa: E731
    least = random.integers(-8, 4, height).astype(float)
    most = least + random.choice([0, 3, 20, np.inf], height, p=[0.1, 0.1, 0.4, 0.4])
    lower = random.choice([0, -3, -4 if integer else -np.inf], width)
    upper = np.maximum(lower, random.choice([0, 4, 5 if integer else np.inf], width))
    problem = projcut.Problem(
        random.random(width), draw(height), least, most, lower, upper, integer=integer
    )
    return problem, Listed(draw(10), random.integers(-6, 8, 10))


@pytest.mark.parametrize("integer", [False, True])
@given(seed=seeds)
def test_a_conflict_is_irreducible(integer, seed):
    problem, lazy = random_infeasible(np.random.default_rng(seed), integer)
    report = projcut.solve(problem, lazy, threads=1)
    assert (report.conflict is None) == (report.status != "infeasible")
    if report.conflict is not None:
        assert "report.conflict" in report.message
        assert_irreducible(report.conflict, problem, lazy)


@given(seed=seeds)
def test_a_conflict_is_irreducible_in_any_units(seed):
    random = np.random.default_rng(seed)
    problem, _ = random_infeasible(random)
    of_rows, of_columns = (10.0 ** random.integers(-4, 5, n) for n in problem.matrix.shape)
    scaled = projcut.Problem(
        problem.cost,
        problem.matrix.toarray() * of_rows[:, None] * of_columns,
        *(problem.row_lower * of_rows, problem.row_upper * of_rows),
        *(problem.lower / of_columns, problem.upper / of_columns),
    )
    if (conflict := projcut.solve(scaled, threads=1).conflict) is not None:
        assert_irreducible(conflict, problem)


@pytest.mark.parametrize(
    "family",
    [projcut.Benders([1, 2], groups=1), projcut.DantzigWolfe([[0], [1]])],
    ids=["Benders", "DantzigWolfe"],
)
@given(seed=seeds)
def test_a_decomposition_is_explained_by_the_models_own_rows(family, seed):
    problem, _ = random_infeasible(np.random.default_rng(seed))
    if (conflict := projcut.solve(problem, family, threads=1).conflict) is not None:
        assert not conflict.cuts
        assert_irreducible(conflict, problem)


def test_integrality_is_named_where_it_is_the_cause():
    problem = projcut.Problem([1, 1, 1], [[4, 0, 0], [1, 1, 1]], [1, 0], [3, 9], integer=True)
    conflict = projcut.solve(problem).conflict
    assert conflict.needs_integrality and "with integer variables" in str(conflict)
    assert (conflict.constraints, conflict.bounds) == (["row[0]"], [])


def test_crossed_bounds_are_a_conflict():
    conflict = projcut.solve(projcut.Problem([1, 1], [[1, 1]], 0, lower=[0, 3], upper=2)).conflict
    assert [member.statement for member in conflict] == ["x[1] >= 3", "x[1] <= 2"]


def test_a_long_chain_is_whole_and_prints_short():
    hours = 400  # a store that loses 1% an hour cannot stay half full
    rows = np.eye(hours)[1:] - 0.99 * np.eye(hours)[:-1]
    lower = np.append(np.zeros(hours - 1), 0.5)
    upper = np.append(1, np.full(hours - 1, np.inf))
    conflict = projcut.solve(projcut.Problem(np.ones(hours), rows, 0, 0, lower, upper)).conflict
    assert len(conflict.constraints) == hours - 1 and conflict.bounds == ["x[399]", "x[0]"]
    assert len(str(conflict).splitlines()) == 4 and "398 like it" in str(conflict)


def test_a_curved_family_is_explained_by_its_tangents():
    report = projcut.solve(projcut.Problem([1, 1, 1], [[1, 1, 0]], 2), Ball([0, 1]))
    assert report.conflict.constraints == ["row[0]"] and report.conflict.cuts[0] == ("Ball", None)
    assert len(pickle.loads(pickle.dumps(report)).conflict) == len(report.conflict)


@pytest.mark.parametrize("width", [4, 80])  # a long row gets an auxiliary variable
@pytest.mark.parametrize(
    ("kind", "size"), [(projcut.GammaRobust, "gamma"), (projcut.EllipsoidalRobust, "radius")]
)
def test_a_robust_row_is_named_by_its_tag(kind, size, width):
    rows = np.ones((2, width))
    problem = projcut.Problem(np.ones(width), rows, [-np.inf, 10], [10.001, 10], upper=10)
    conflict = projcut.solve(problem, kind([0], deviation=0.5, **{size: 2})).conflict
    assert set(conflict.cuts) == {(kind.__name__, 0)} and conflict.constraints == ["row[1]"]


def test_an_extension_is_named_by_its_tag():
    class Diamond(projcut.ConstraintFamily):
        def separate(self, x):
            return ()

        def initial_cuts(self):
            sizes = [
                projcut.Cut.at_most([sign, -1], 0, indices=[j, 2 + j])
                for j, sign in itertools.product((0, 1), (1, -1))
            ]
            total = projcut.Cut.at_most([0, 0, 1, 1], 1)
            return projcut.Extension(2, [*sizes, total], tag="norm")

    problem = projcut.Problem([1, 1], [[1, -1]], 2, lower=-9, upper=9)
    conflict = projcut.solve(problem, Diamond([0, 1])).conflict
    assert (conflict.constraints, conflict.cuts) == (["row[0]"], [("Diamond", "norm")])


def test_a_two_stage_robust_model_names_its_case():
    rows = [[1, 1, -1]]  # at most 3 now and 4 later, for a demand of up to 9
    problem = projcut.Problem([2, 3, 0], rows, row_lower=0, lower=[0, 0, 4], upper=[3, 4, 9])
    conflict = projcut.solve(problem, projcut.TwoStageRobust([1], [2])).conflict
    assert [(member.statement, member.scenario is not None) for member in conflict] == [
        ("x[0] <= 3", False),
        ("x[0] + x[1] - x[2] >= 0", True),
        ("x[2] == 9", True),
        ("x[1] <= 4", True),
    ]


@pytest.mark.parametrize("integer", [False, True])
def test_a_family_of_columns_is_named_with_the_rows_that_it_cannot_meet(integer):
    rows = [[0, 1, 0], [0, 0, 1]]
    problem = projcut.Problem([1, 0, 0], rows, [30, 1], integer=integer)
    conflict = projcut.solve(problem, Catalogue([[5, 4, 1], [11, 10, 1]], count=(0, 2))).conflict
    assert conflict.constraints == ["row[0]"] and not conflict.is_irreducible
    assert [member.name for member in conflict if member.kind == "columns"] == ["Catalogue"]


def test_a_proof_by_branching_on_columns_gives_all_that_is_linked_to_them():
    problem = projcut.Problem([1, 0, 1], [[0, 1, 0], [0, 0, 1]], 7, 7, integer=True)
    report = projcut.solve(problem, Narrowable([[5, 4], [11, 10]]))
    assert report.status == "infeasible" and not report.conflict.is_irreducible
    assert report.conflict.constraints == ["row[0]"] and "Narrowable" in str(report.conflict)


def test_pyomo_names_outlive_a_change_of_the_model():
    m = pyo.ConcreteModel()
    m.make = pyo.Var(["steel", "tin"], bounds=(0, 50))
    m.ordered = pyo.Param(initialize=30, mutable=True)
    m.order = pyo.Constraint(expr=m.make["steel"] >= m.ordered)
    m.mix = pyo.Constraint(expr=m.make["tin"] <= 45)
    m.cost = pyo.Objective(expr=sum(m.make.values()))

    @m.LazyConstraint(["north", "south"])
    def oven(m, site):
        if site == "south" and m.make["steel"].value + m.make["tin"].value > 20:
            yield m.make["steel"] + m.make["tin"] <= 20

    solver = pyo.SolverFactory("projcut")
    solver.solve(m, load_solutions=False)
    m.ordered = 0
    assert str(solver.report.conflict).splitlines() == [
        "These 3 cannot all hold:",
        "  constraint 'order': make[steel] >= 30",
        "  bound of 'make[tin]': make[tin] >= 0",
        "  cut of 'oven' tagged 'south': make[steel] + make[tin] <= 20",
    ]
    assert solver.report.conflict.members[0].component is m.order


@pytest.mark.parametrize("others", [3, 40])
def test_the_scenario_that_rules_out_a_fixed_first_stage_is_named(others):
    needs = {**{f"mild {k}": 10 + k / 2 for k in range(others)}, "arctic": 45, "wet": 30}

    def build(key):
        s = pyo.ConcreteModel()
        s.size, s.made = pyo.Var(), pyo.Var(bounds=(needs[key], None))
        s.room = pyo.Constraint(expr=s.made <= s.size)
        s.cost = pyo.Objective(expr=s.made)
        return s, s.size

    m = pyo.ConcreteModel()
    m.size = pyo.Var()
    m.size.fix(40)
    m.cost = pyo.Objective(expr=m.size)
    pyomo_projcut.add_family(m, projcut.Scenarios(m.size, build, list(needs)))
    solver = pyo.SolverFactory("projcut")
    solver.solve(m, threads=1, load_solutions=False)
    conflict = solver.report.conflict
    assert "'arctic'" in solver.report.message and conflict.scenarios == ["arctic"]
    assert (conflict.constraints, conflict.bounds) == (["room"], ["size", "made"])


def test_two_scenarios_that_contradict_each_other_are_both_named():
    def build(key):
        least, most = {"dry": (7, 9), "wet": (1, 5)}.get(key, (0, 9))
        return projcut.Problem([0, 1], [[1, -1]], 0, 0, lower=[0, least], upper=[9, most]), [0]

    family = projcut.Scenarios([0], build, ["a", "dry", "b", "c", "wet", "d"])
    conflict = projcut.solve(projcut.Problem([1]), family).conflict
    assert sorted(conflict.scenarios) == ["dry", "wet"] and len(conflict) == 4


def test_pulp_names():
    prob = pulp.LpProblem("diet")
    oats, milk = prob.add_variable("oats", 0, 2), prob.add_variable("milk", 0, 3)
    prob += oats + milk
    prob += 4 * oats + 8 * milk >= 55, "protein"
    prob += oats <= milk, "taste"
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False))
    assert solver.report.conflict.constraints[0] == "protein"
    assert "milk" in solver.report.conflict.bounds and len(solver.report.conflict) == 3


def test_a_robust_constraint_is_named_in_both_languages():
    m = pyo.ConcreteModel()
    m.coal = pyo.Var(bounds=(10, None))
    m.co2, m.cost = pyo.Constraint(expr=m.coal <= 10.5), pyo.Objective(expr=m.coal)
    pyomo_projcut.add_family(m, projcut.GammaRobust(m.co2, gamma=1, deviation=0.1))
    (first := pyo.SolverFactory("projcut")).solve(m, load_solutions=False)
    prob = pulp.LpProblem("plant")
    prob += (coal := prob.add_variable("coal", 10))
    prob += coal <= 10.5, "co2"
    pulp_projcut.add_family(prob, projcut.GammaRobust(gamma=1, deviation=0.1))
    prob.solve(second := pulp_projcut.PROJCUT(msg=False))
    for conflict in (first.report.conflict, second.report.conflict):
        assert conflict.constraints == ["co2"]
        assert "cut of 'GammaRobust' for constraint 'co2': 1.1 coal <= 10.5" in str(conflict)
