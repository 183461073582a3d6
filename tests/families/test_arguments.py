"""Every family reads its arguments at each solve."""

import networkx as nx
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

import projcut
import pulp_projcut
import pyomo_projcut
from projcut import FamilyError, Problem
from projcut.contracts.reduction import Family

CASES = {}


def case(make):
    """Register a function that fills a model and returns a maker of its family, and changes.

    A change may return attributes to assign; the maker takes those as keywords too.
    """
    CASES[make.__name__] = make
    return make


def items(m, lower=0, upper=None, domain=pyo.Reals, sense=pyo.maximize, size=3):
    """Give the model variables x with gains, and return a function that adds one."""
    m.keys_ = pyo.Set(initialize=range(size))
    m.x = pyo.Var(m.keys_, bounds=(lower, upper), domain=domain)
    m.goal = pyo.Objective(expr=sum((k + 2) * m.x[k] for k in m.keys_), sense=sense)

    def grow():
        m.keys_.add(size)
        m.goal.expr += (size + 2) * m.x[size]

    return grow


def param(m, value):
    m.p = pyo.Param(initialize=value, mutable=True)
    m.named = pyo.Expression(expr=1 * m.p)
    return m.p


def maker(kind, **given):
    return lambda **changed: kind(**{**given, **changed})


def put(collection, key, value):
    return lambda: collection.__setitem__(key, value)


def both(*changes):
    return lambda: [change() for change in changes] and None


def sales(demand):
    s = pyo.ConcreteModel()
    s.x, s.sold = pyo.Var(), pyo.Var(bounds=(0, demand))
    s.stock, s.cost = pyo.Constraint(expr=s.sold <= s.x), pyo.Objective(expr=-3 * s.sold)
    return s, s.x


@case
def scenarios(m):
    items(m, sense=pyo.minimize, size=1)
    chances = {4: param(m, 0.2), 7: m.named, 9: 0.8}
    m.demands = pyo.Set(initialize=[3, 5])
    m.chance = pyo.Param([3, 5], initialize=0.5, mutable=True)
    return maker(projcut.Scenarios, variables=m.x[:], build=sales, scenarios=chances), [
        lambda: m.p.set_value(0.1),
        put(chances, 20, 0.9),
        lambda: {"scenarios": m.demands},
        lambda: m.demands.add(2) and None,
        lambda: {"scenarios": m.chance},
        lambda: m.chance[5].set_value(0.9),
        lambda: {"scenarios": (2, 6), "build": lambda key: sales(5 * key)},
    ]


@case
def stages(m):
    items(m, sense=pyo.minimize, size=1)
    chances = {4: param(m, 0.2), 7: 1 - m.named}
    outcomes = [chances]

    def build(stage, demand):
        return *(made := sales(demand)), made[1]

    return maker(projcut.Stages, variables=m.x[:], build=build, stages=outcomes), [
        lambda: m.p.set_value(0.1),
        lambda: outcomes.append([2, 9]),
        lambda: {"risk": projcut.CVaR(m.p)},
        lambda: m.p.set_value(0.6),
        lambda: {"build": lambda stage, key: build(stage, 5 * key)},
    ]


def patterns(m, kind, grow, **variables):
    lengths, stock, most = {0: 3, 1: param(m, 4), 2: 5}, [(10, 1)], dict.fromkeys(range(4), 9)
    return maker(kind, **variables, lengths=lengths, stock=stock, max_copies=most), [
        lambda: m.p.set_value(6),
        both(grow, put(lengths, 3, 7)),
        lambda: stock.append((13, 1.1)),
        put(most, 2, 1),
        lambda: {"stock": m.named + 10},
        lambda: {"lengths": np.array([2, 2, 3, 9])},
    ]


@case
def knapsack_patterns(m):
    return patterns(m, projcut.KnapsackPatterns, items(m), variables=m.x)


def covering(m):
    grow = items(m, lower=1, sense=pyo.minimize)
    m.total = pyo.Var()
    m.goal.expr = 100 * m.total + m.goal.expr
    return grow


@case
def pattern_columns(m):
    return patterns(m, projcut.PatternColumns, covering(m), produced=m.x, cost=m.total)


def graph(m, kind, grow, **variables):
    edges, network = [(0, 1)], nx.path_graph(4)
    return maker(kind, **variables, edges=edges), [
        lambda: edges.extend([(1, 2), (0, 2)]),
        both(grow, lambda: edges.extend((k, 3) for k in range(3))),
        lambda: {"edges": network},
        lambda: network.add_edge(1, 3),
    ]


@case
def stable_sets(m):
    return graph(m, projcut.StableSets, items(m), variables=m.x)


@case
def stable_set_columns(m):
    return graph(m, projcut.StableSetColumns, covering(m), covered=m.x, colors=m.total)


@case
def subtours(m):
    m.x = pyo.Var(range(4), range(4), bounds=(0, 1))
    m.goal = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    edges = {(0, 1): m.x[0, 1], (1, 2): m.x[1, 2], (0, 2): m.x[0, 2]}
    return maker(projcut.Subtours, edge_variables=edges), [
        put(edges, (2, 3), m.x[2, 3]),
        lambda: {"edge_variables": m.x, "directed": True},
    ]


@case
def bilinear(m):
    grow, weights = items(m, upper=4, domain=pyo.Integers, sense=pyo.minimize), np.ones(3)
    m.y = pyo.Var(m.keys_, bounds=(0, None))
    m.goal.expr += sum(m.y.values())
    given = {"x": m.x, "y": m.y, "rhs": param(m, 20), "weights": weights}
    return maker(projcut.BilinearCovering, **given), [
        lambda: m.p.set_value(30),
        put(weights, 0, 3),
        lambda: {"weights": None},
        both(grow, lambda: m.goal.set_value(m.goal.expr + m.y[3] / 9)),
        lambda: {"rhs": 0.5, "x": [m.x[1]], "y": [m.y[1]]},
    ]


@case
def for_all(m):
    grow, world = items(m, upper=9), pyo.ConcreteModel()
    world.u = pyo.Var(bounds=(0, 1))
    terms = [1 + world.u, 2, 3 - world.u]
    given = {"model": world, "coefficients": terms, "variables": m.x, "at_most": param(m, 6)}
    return maker(projcut.ForAll, **given), [
        lambda: m.p.set_value(7),
        put(terms, 1, 1),
        both(grow, lambda: terms.append(world.u)),
        lambda: world.u.setub(2),
        lambda: {"at_most": 3},
        lambda: {"at_most": None, "at_least": 1},
    ]


def robust(m, kind, size):
    items(m, upper=9)
    m.rows, table = pyo.ConstraintList(), {"x[2]": 0.5}
    m.rows.add(sum(m.x.values()) <= 12)
    given = {"constraints": m.rows[:], "deviation": table, size: param(m, 0.5)}
    return maker(kind, **given), [
        lambda: m.p.set_value(0.7),
        put(table, "x[2]", m.named),
        lambda: m.rows.add(m.x[2] <= 1) is None or None,
        lambda: {size: m.named / 2},
        lambda: {"deviation": 0.1, "constraints": ["objective"]},
    ]


@case
def gamma_robust(m):
    return robust(m, projcut.GammaRobust, "gamma")


@case
def ellipsoidal_robust(m):
    return robust(m, projcut.EllipsoidalRobust, "radius")


@case
def two_stage_robust(m):
    m.stock, m.rows = pyo.Var(bounds=(0, 2)), pyo.ConstraintList()
    m.late, m.rush = pyo.VarList(bounds=(0, None)), pyo.VarList(bounds=(0, 1))
    m.goal = pyo.Objective(expr=m.stock)

    def grow():
        m.rows.add(m.stock + (late := m.late.add()) >= 5 * m.rush.add())
        m.goal.expr += 3 * late

    grow()
    return maker(projcut.TwoStageRobust, recourse=m.late, uncertain=m.rush), [
        grow,
        lambda: {"uncertain": [m.rush[1]]},
    ]


@case
def benders(m):
    grow = items(m, upper=3)
    m.size = pyo.Var(bounds=(0, 2))
    m.room = pyo.Constraint(m.keys_, rule=lambda m, k: m.x[k] <= m.size)
    return maker(projcut.Benders, variables=m.x, groups=9), [
        both(grow, lambda: m.room.add(3, m.x[3] <= m.size)),
        lambda: {"variables": [m.x[0]]},
        lambda: {"variables": None},
    ]


@case
def dantzig_wolfe(m):
    items(m, upper=5, domain=pyo.Integers, size=4)
    m.room = pyo.Constraint(m.keys_, rule=lambda m, k: 2 * m.x[k] <= 3)
    blocks = [[m.room[0]], []]
    return maker(projcut.DantzigWolfe, blocks=blocks), [
        lambda: blocks[1].append(m.room[1]),
        lambda: blocks.append(m.room[2]),
        lambda: {"blocks": m.room},
    ]


@case
def convex(m):
    items(m, upper=9)
    m.rows = pyo.ConstraintList()
    named = [m.rows.add(m.x[2] ** 2 <= param(m, 4))]
    return maker(projcut.Convex, constraints=named), [
        lambda: m.p.set_value(9),
        lambda: named.append(m.rows.add(m.x[1] ** 2 <= 4)),
        lambda: m.rows.add(m.x[0] ** 2 <= 1) is None or {"constraints": None},
    ]


@case
def convex_constraint(m):
    grow = items(m, upper=9)
    given = {"variables": m.x, "function": lambda x: (x @ x, 2 * x), "upper": param(m, 4)}
    return maker(projcut.ConvexConstraint, **given), [
        lambda: m.p.set_value(9),
        grow,
        lambda: {"upper": 1},
        lambda: {"function": lambda x: (x.sum(), np.ones(len(x)))},
    ]


class Simplex(projcut.ConstraintFamily):
    def separate(self, x):
        yield projcut.Cut.at_most(np.ones(len(self.variables)), 1)


class Units(projcut.ColumnFamily):
    def price(self, prices):
        yield np.eye(len(self.variables))[prices.argmin()]


@case
def own_rows(m):
    grow = items(m, upper=9)
    return maker(Simplex, variables=m.x), [grow, lambda: {"variables": [m.x[0]]}]


@case
def own_columns(m):
    grow = items(m, upper=9)
    count = (0, param(m, 2))
    return maker(Units, variables=m.x, count=count), [grow, lambda: m.p.set_value(3)]


def outcome(m, family, capsys):
    """Return the objective, and for Benders, which leaves it alone, the split in the log."""
    pyomo_projcut.add_family(m, family, "family", replace=True)
    (solver := pyo.SolverFactory("projcut", relax=True, log=True)).solve(m)
    assert solver.report.status == "optimal"
    split = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Benders")]
    return round(solver.report.objective, 4), split[:1]


@pytest.mark.parametrize("name", CASES)
def test_a_second_solve_agrees_with_a_fresh_model(name, capsys):
    make, changes = CASES[name](m := pyo.ConcreteModel())
    family = make()
    before = outcome(m, family, capsys)
    for done, change in enumerate(changes, 1):
        for attribute, value in (change() or {}).items():
            setattr(family, attribute, value)
        make, again = CASES[name](fresh := pyo.ConcreteModel())
        keywords = {k: v for step in again[:done] for k, v in (step() or {}).items()}
        now = outcome(m, family, capsys)
        assert now == outcome(fresh, make(**keywords), capsys), f"after change {done}"
        assert now != before, f"change {done} shows nothing"
        before = now
    clone = m.clone()
    assert outcome(clone, clone.family.rule, capsys) == before


def test_a_heuristic_sees_a_variable_that_was_added_later():
    grow, widths = items(m := pyo.ConcreteModel(), upper=9, domain=pyo.Integers), []
    pyomo_projcut.add_family(m, Simplex(m.x))
    pyomo_projcut.add_family(m, projcut.Heuristic(m.x, lambda x: widths.append(len(x))))
    pyo.SolverFactory("projcut").solve(m)
    grow()
    pyo.SolverFactory("projcut").solve(m)
    assert (widths[0], widths[-1]) == (3, 4)


def test_every_built_in_family_has_a_case():
    public = (getattr(projcut, name) for name in projcut.__all__)
    kinds = {kind for kind in public if isinstance(kind, type) and issubclass(kind, Family)}
    kinds.remove(projcut.Heuristic)  # which changes no optimum, and is tested above
    tested = [make(pyo.ConcreteModel())[0]() for make in CASES.values()]
    assert [k for k in kinds if not any(isinstance(family, k) for family in tested)] == []


CYCLE = [(v, (v + 1) % 5) for v in range(5)]
MOST = Problem([1] * 5, upper=9, maximize=True)
HALVES = Problem([1, 1], 2 * np.eye(2), row_upper=3, integer=True, maximize=True)
STOCK = Problem([2, 3, 0], [[1, 1, -1]], row_lower=0, lower=[0, 0, 4], upper=[7, 99, 9])


def sale(demand):
    return Problem([0, 4], [[-1, 1]], row_upper=0, upper=[9, demand], maximize=True), iter([0])


@pytest.mark.parametrize(
    ("problem", "make"),
    [
        (MOST, lambda f: projcut.StableSets(f(range(5)), f(map(f, CYCLE)))),
        (MOST, lambda f: projcut.KnapsackPatterns(f(range(2)), f([4, 3]), f([(9, 1)]), f([1, 2]))),
        (
            MOST,
            lambda f: projcut.ForAll(Problem([0], upper=2), f([0, 1.0]), [f([0, 1])], at_most=2),
        ),
        (MOST, lambda f: Simplex({"a": f([0, 1]), "b": (f([2]),)})),
        (Problem([-1], maximize=True), lambda f: projcut.Scenarios(f([0]), sale, f([2, 6]))),
        (HALVES, lambda f: projcut.DantzigWolfe({"a": f([0]), "b": f([1])})),
        (HALVES, lambda f: projcut.GammaRobust([f([0])], gamma=1, deviation=0.5)),
        (STOCK, lambda f: projcut.TwoStageRobust(f([1]), [f([2])])),
    ],
)
def test_iterators_serve_for_every_solve(problem, make):
    family, right = make(iter), projcut.solve(problem, make(list), relax=True).objective
    assert [projcut.solve(problem, family, relax=True).objective for _ in "12"] == [right] * 2


def test_a_view_follows_its_dict_and_survives_a_clone():
    items(m := pyo.ConcreteModel(), upper=9)
    chosen = {0: m.x[0]}
    pyomo_projcut.add_family(m, Simplex(chosen.values()))
    chosen[2] = m.x[2]
    for model in (m, m.clone()):
        pyo.SolverFactory("projcut").solve(model)
        assert model.goal() == pytest.approx(3 * 9 + 4)


def test_an_edited_list_of_variables_stands():
    family = Simplex([0])
    family.variables.extend([1, 2])
    assert projcut.solve(MOST, family).objective == pytest.approx(1 + 2 * 9)


def test_a_pulp_dict_may_grow():
    prob = pulp.LpProblem("prices", pulp.LpMaximize)
    x, lengths = {"a": prob.add_variable("a", 0)}, {"b": 5, "a": 4}
    pulp_projcut.add_family(prob, projcut.KnapsackPatterns(x, lengths, 10))
    x["b"] = prob.add_variable("b", 0)
    prob += x["a"] + 3 * x["b"]
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False))
    assert solver.report.objective == pytest.approx(2)


def test_a_solution_belongs_to_the_scenarios_that_were_solved():
    family = projcut.Scenarios([0], sale, demands := [2, 6])
    projcut.solve(Problem([-1], maximize=True), family)
    demands.reverse()
    assert family.solution(2).values == pytest.approx([6, 2])


@pytest.mark.parametrize(
    ("make", "attribute", "value", "words"),
    [
        (maker(projcut.Scenarios, variables=[0], build=sale, scenarios=[1]), "groups", 0, "groups"),
        (maker(projcut.Benders, variables=[0]), "groups", 0, "groups"),
        (maker(projcut.DantzigWolfe), "blocks", "model.dec", "read_dec"),
        (maker(projcut.StableSets, variables=[0], edges=[]), "edges", [(0, 0)], "self-loop"),
        (
            maker(projcut.KnapsackPatterns, variables=[0], lengths=[4], stock=9),
            "stock",
            3,
            "longer",
        ),
        (maker(projcut.TwoStageRobust, recourse=[0], uncertain=[1]), "uncertain", [], "no uncert"),
        (maker(projcut.Subtours, edge_variables={}), "edge_variables", {0: 0}, "the key 0"),
    ],
)
def test_bad_input_is_refused_at_once_and_also_when_it_comes_later(make, attribute, value, words):
    with pytest.raises(FamilyError, match=words):
        make(**{attribute: value})
    setattr(family := make(), attribute, value)
    with pytest.raises(FamilyError, match=words):
        projcut.solve(MOST, family)


def test_a_family_with_keys_can_be_checked_without_its_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a", "b", "c"])
    edges = {("a", "b"): m.x["a"], ("b", "c"): m.x["b"]}
    for family in (projcut.StableSets(m.x, edges), projcut.Subtours(edges)):
        assert projcut.check_family(family, solves=2) == []
