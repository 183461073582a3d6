"""Small models with untidy numbers, each of which once got a wrong answer."""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import projcut
import pyomo_projcut
from benchmarks.models import compact_robust
from projcut import Benders, Problem
from tests.support import STRATEGIES, Catalogue, truth

INF = np.inf


def solved(model, **options):
    solver = pyo.SolverFactory("projcut")
    solver.solve(model, **options)
    return solver.report


def assert_optimal(report, value, rel=1e-6):
    assert report.status == "optimal", report.message
    assert report.objective == pytest.approx(value, rel=rel, abs=0)
    assert report.bound == pytest.approx(value, rel=max(rel, 2e-4), abs=0)


def two_plants(demand):
    model = pyo.ConcreteModel()
    model.open = pyo.Var([0, 1], domain=pyo.Binary)
    model.make = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    model.demand = pyo.Constraint(expr=sum(model.make.values()) == demand)
    model.cost = pyo.Objective(
        expr=45 * model.open[0] + 40 * model.open[1] + 3 * model.make[0] + 4 * model.make[1]
    )
    return model


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize(("big", "demand"), [(1e5, 1), (1e6, 1), (1e6, 7), (1e7, 7), (1e9, 500)])
def test_a_closed_plant_makes_nothing(big, demand, decomposed):
    model = two_plants(demand)
    model.link = pyo.Constraint([0, 1], rule=lambda m, i: m.make[i] <= big * m.open[i])
    if decomposed:
        pyomo_projcut.add_family(model, Benders(model.make))
    best = min(45 + 3 * demand, 40 + 4 * demand)
    assert_optimal(solved(model), best)
    assert model.cost() == pytest.approx(best)
    assert all(round(model.open[i].value) or model.make[i].value <= 1e-6 for i in (0, 1))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("big", [1e5, 1e6, 1e7])
@pytest.mark.parametrize(("kind", "best"), [("link", 44), ("cover", 43)])
def test_a_big_m_row_holds_whether_lazy_or_written_out(kind, best, big, lazy):
    model = two_plants(1)
    if kind == "link":
        rows = [model.make[i] <= big * model.open[i] for i in (0, 1)]
    else:
        rows = [big * model.open[0] + big * model.open[1] >= 1]
    if lazy:
        model.rows = pyomo_projcut.LazyConstraint(
            rule=lambda _: [row for row in rows if not pyo.value(row)]
        )
    else:
        model.rows = pyo.Constraint(range(len(rows)), rule=lambda _, k: rows[k])
    assert_optimal(solved(model), best)
    assert model.cost() == pytest.approx(best)


def test_a_binary_that_is_nearly_zero_opens_no_row():
    rows = [[1, -1e9, 0], [1, 0, 1]], [-INF, 80], [0, INF]
    report = projcut.solve(Problem([1, 100, 3], *rows, upper=[INF, 1, INF], integer=[0, 1, 0]))
    assert_optimal(report, 180)
    assert report.values == pytest.approx([80, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("building", "shipping", "demand"),
    [
        ([0.018, 0.036], [-0.11, -0.14], 240_000),
        ([1.8, 3.6], [-11, -14], 240_000),
        ([2, 4], [10, 3], 240_000),
        ([2, 4], [10, 3], 5_000_000),
        ([3.8, 1.2, 3.1, 0], [-11, -0.2, 2.3, 10_000], 160_000),
    ],
)
def test_benders_by_projection_meets_a_large_demand(building, shipping, demand):
    model, plants = pyo.ConcreteModel(), range(len(building))
    model.size, model.ship = pyo.Var(plants, bounds=(0, None)), pyo.Var(plants, bounds=(0, None))
    model.demand = pyo.Constraint(expr=sum(model.ship.values()) == demand)
    model.fits = pyo.Constraint(plants, rule=lambda m, p: m.ship[p] <= m.size[p])
    model.cost = pyo.Objective(
        expr=sum(building[p] * model.size[p] + shipping[p] * model.ship[p] for p in plants)
    )
    pyomo_projcut.add_family(model, Benders(model.ship))
    best = demand * min(np.add(building, shipping))
    assert_optimal(solved(model, strategy="projection"), best, rel=2e-6)


@pytest.mark.parametrize(
    "options",
    [{}, {"time_limit": 4}, {"time_limit": 60}, {"max_iterations": 20}, {"strategy": "projection"}],
    ids=str,
)
@pytest.mark.parametrize("gain", [1, 0.018])
@pytest.mark.parametrize(("row", "least"), [([-1, 1], 0), ([1, 0], 2)], ids=["linked", "apart"])
def test_an_unbounded_second_stage_is_recognised(row, least, gain, options):
    problem = Problem([-1, -gain], [row], row_lower=least, upper=[10, INF])
    assert projcut.solve(problem, Benders([1]), **options).status == "unbounded"


def test_a_small_cost_on_a_free_second_stage_is_unbounded():
    problem = Problem([-0.001, 0.1, -7e-5], lower=[-1000, -10, -INF], upper=[1000, 10, INF])
    assert projcut.solve(problem, Benders([2]), time_limit=4).status == "unbounded"


def test_an_unbounded_second_stage_is_recognised_beside_a_large_first_stage():
    problem = Problem([-1.9e-5, -0.018], [[510, 0]], row_lower=9.3e6, upper=[1e5, INF])
    assert projcut.solve(problem, Benders([1]), strategy="projection").status == "unbounded"


def test_a_ray_through_both_stages_is_recognised():
    matrix = [[-1, 2, -2, 3, 3, 1], [-1, -2, -1, 1, -2, 1], [0, -2, -1, 3, 3, 3]]
    sides = [-5, -3, -INF], [-3, -2, 7]
    bounds = [0, 0, 0, 0, -INF, 0], [9, INF, 9, 9, 9, INF]
    problem = Problem([-3, 3, -4, 2, -1, -2], matrix, *sides, *bounds, maximize=True)
    assert truth(problem)[0] == "unbounded"
    assert projcut.solve(problem, Benders([3, 4, 5])).status == "unbounded"


@pytest.mark.parametrize("price", [1, 1e-5, 1e-6, 1e-8])
def test_columns_with_tiny_costs_reach_the_optimum(price):
    lengths, demand = np.array([7, 11, 13, 19, 23]), np.array([31, 17, 25, 9, 12])
    every = np.array(list(product(*(range(most + 1) for most in 50 // lengths))))
    patterns = every[every @ lengths <= 50][1:]
    rolls = linprog(np.ones(len(patterns)), -patterns.T, -demand).fun
    family = Catalogue(np.c_[np.full(len(patterns), price), patterns])
    report = projcut.solve(Problem([1, 0, 0, 0, 0, 0], lower=[0, *demand]), family)
    assert_optimal(report, rolls * price, rel=2e-6)


@pytest.mark.parametrize("side", [whole + 0.1 for whole in range(1, 30)])
def test_an_equality_without_a_tolerance_hides_no_later_row(side):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 100))
    model.profit = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)

    @model.LazyConstraint()
    def first_violated(m):
        if 0.3 * m.x.value + 0.7 * m.y.value != side:
            return 0.3 * m.x + 0.7 * m.y == side
        return m.x <= 1 if m.x.value > 1 else None

    assert_optimal(solved(model), 1 + (side - 0.3) / 0.7, rel=1e-5)
    assert model.x.value <= 1 + 1e-6


@pytest.mark.parametrize(
    ("whole", "strategy", "box"),
    [
        (True, "auto", None),
        (False, "projection", None),
        (False, "auto", (-50, 50)),
        (True, "auto", (-50, 50)),
    ],
)
def test_tangents_of_exp_are_asked_for_at_sensible_points(whole, strategy, box):
    def height(a, b):
        return math.exp(a) - 3 * a + math.exp(-b) + 2 * b

    model, domain = pyo.ConcreteModel(), pyo.Integers if whole else pyo.Reals
    model.a, model.b = pyo.Var(domain=domain, bounds=box), pyo.Var(domain=domain, bounds=box)
    model.top = pyo.Var()
    model.least = pyo.Objective(expr=model.top)

    @model.LazyConstraint()
    def tangent(m):
        a, b = m.a.value, m.b.value
        if m.top.value < height(a, b):
            rise = (math.exp(a) - 3) * (m.a - a) + (2 - math.exp(-b)) * (m.b - b)
            yield m.top >= height(a, b) + rise

    best = height(1, -1) if whole else height(math.log(3), -math.log(2))
    assert_optimal(solved(model, strategy=strategy, time_limit=10), best, rel=2e-5)


@pytest.mark.parametrize("solver", [None, "highs"])
def test_a_tiny_coefficient_counts_in_an_integer_model(solver):
    kinds = {"upper": [9, 9, 1e10], "integer": [1, 1, 0], "maximize": True}
    problem = Problem([7, 5, 0], [[4, 3, -1e-9]], row_upper=0, **kinds)
    assert_optimal(projcut.solve(problem, solver=solver), 7 + 2 * 5)


@pytest.mark.parametrize(("solver", "unit"), [(None, 1e-12), ("scip", 1e-8)])
def test_a_tiny_coefficient_counts_in_a_linear_model(solver, unit):
    rows = [[1, -unit, 0], [0, 1, 1]], -INF, [0, 5.5 / unit]
    problem = Problem([1, 0, 0], *rows, upper=[100, INF, INF], maximize=True)
    assert_optimal(projcut.solve(problem, solver=solver), 5.5)


GAMMA, DEVIATION = 3, 0.005


def transport(size, room):
    """Return a balanced transport problem in which each supply is larger by the share `room`."""
    cost = np.add.outer(range(size), range(size)).ravel() % 3 + 1
    matrix = np.vstack([np.kron(np.eye(size), np.ones(size)), np.tile(np.eye(size), size)])
    sides = [-INF] * size + [60] * size, [60 * (1 + room)] * size + [60] * size
    return Problem(cost, matrix, *sides)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("size", [3, 6, 12])
def test_a_transport_with_too_little_room_for_its_deviations_is_infeasible(size, strategy):
    needed = DEVIATION * GAMMA / size  # with each supply spread evenly over its routes
    family = projcut.GammaRobust(gamma=GAMMA, deviation=DEVIATION)
    short, enough = transport(size, 0.95 * needed), transport(size, 1.05 * needed)
    assert projcut.solve(short, family, strategy=strategy).status == "infeasible"
    best = truth(compact_robust(enough, GAMMA, DEVIATION))[1]
    assert_optimal(projcut.solve(enough, family, strategy=strategy), best, rel=1e-5)


def shortfall(problem):
    """Return the least amount by which every side must give way for a point to exist."""
    matrix = np.vstack([problem.matrix.toarray(), -problem.matrix.toarray()])
    sides = np.append(problem.row_upper, -problem.row_lower)
    matrix = np.pad(matrix[np.isfinite(sides)], ((0, 0), (0, 1)), constant_values=-1)
    return linprog(np.eye(matrix.shape[1])[-1], matrix, sides[np.isfinite(sides)]).fun


@pytest.mark.parametrize("wide", [False, True], ids=["unit coefficients", "wide coefficients"])
@pytest.mark.parametrize("seed", range(10))
def test_a_degenerate_model_that_only_its_deviations_break_is_infeasible(seed, wide):
    random, shape = np.random.default_rng(seed), (50, 60)
    matrix = random.choice([-1.0, 1, 1], shape) * (random.random(shape) < 0.15)
    matrix *= np.round(10 ** random.uniform(-2, 3, shape), 2) if wide else 1
    matrix[-1] = -matrix[-4:-1].sum(axis=0)  # so these four rows can only hold with equality
    point = random.integers(0, 3, shape[1]) * (random.random(shape[1]) < 0.6)
    side = matrix @ point  # every row is tight there
    lower = np.where(np.arange(len(side)) < 20, side, -INF)
    problem = Problem(random.integers(1, 9, shape[1]), matrix, lower, side)
    assert shortfall(problem) <= 1e-9 < 1e-4 < shortfall(compact_robust(problem, GAMMA, DEVIATION))
    report = projcut.solve(problem, projcut.GammaRobust(gamma=GAMMA, deviation=DEVIATION))
    assert report.status == "infeasible", report.message


def in_units(seed):
    """Return a well-scaled LP, and the same in other units with 1e9 for its missing bounds."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-4, 9, (8, 7)) * (random.random((8, 7)) < 0.55)
    cost, rhs = random.integers(-9, 4, 7), random.integers(0, 30, 8)
    lower, upper = random.choice([0, 0, -np.inf, -5], 7), random.choice([np.inf, np.inf, 10], 7)
    lower[-1] = upper[-1] = 0
    twin = projcut.Problem(cost, matrix, -np.inf, rhs, lower, upper)
    units, rows = (10.0 ** random.choice([-6, -3, 0, 3], size) for size in (7, 8))
    bounds = np.clip([lower * units, upper * units], -1e9, 1e9)
    scaled = matrix * rows[:, None] / units
    return twin, projcut.Problem(cost / units, scaled, -np.inf, rhs * rows, *bounds)


@pytest.mark.parametrize("strategy", ["auto", "in_out", "projection"])
@pytest.mark.parametrize(
    "family", [projcut.Benders([3, 4, 5, 6]), projcut.DantzigWolfe([range(4)])]
)
def test_a_billion_for_no_limit_changes_no_optimum(family, strategy):
    solved = 0
    for twin, problem in map(in_units, range(40)):
        status, best = truth(twin)
        if status == "optimal":
            report = projcut.solve(problem, family, strategy=strategy)
            assert (report.status, report.objective) == (status, pytest.approx(best, 1e-5, 1e-6))
            solved += 1
    assert solved > 20


@pytest.mark.parametrize("price", [1e-6, 1, 1e7])
def test_a_bound_is_rounded_up_to_whole_rolls_at_any_price(price):
    order = projcut.Problem([0, 0, 1], lower=[4, 3, 0], integer=[1, 1, 0])
    report = projcut.solve(order, projcut.PatternColumns([0, 1], 2, [4, 3], [(10, price)]))
    assert (report.status, report.bound) == ("optimal", pytest.approx(3 * price))
