"""Convex models: the rules, the answers against closed forms and SCIP, and what is refused."""

import csv
import math
import runpy

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks.data import DATA
from projcut import Convex, ConvexConstraint, Problem
from projcut.families.convex.tape import Tape
from pyomo_projcut.nonlinear import translated
from tests.convex.trial import Terms, verdict
from tests.support import needs_data, seeds

TRUST = "on trust"


def model_of(objective, *rows, bounds=(None, None), integer=False, sense=pyo.minimize, count=2):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=bounds, domain=pyo.Integers if integer else pyo.Reals)
    m.cost = pyo.Objective(expr=objective(*m.x.values()), sense=sense)
    m.rule = pyo.Constraint(range(len(rows)), rule=lambda m, k: rows[k](*m.x.values()))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyomo_projcut.add_family(m, Convex())
    return m


def solved(m, **options):
    solver = pyo.SolverFactory("projcut")
    solver.solve(m, **options)
    return solver.report


@pytest.mark.parametrize("seed", [*range(40), 1344, 2067, 2128, 2228, 2459, 4024, 11897])
def test_random_models_in_real_units_agree_with_scip(seed):
    kind, line = verdict(seed)
    assert kind not in ("weak", "wrong"), line


@settings(max_examples=30)
@given(seeds)
def test_the_tape_agrees_with_pyomo_and_with_differences(seed):
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=lambda *_: random.uniform(0.5, 2))
    terms = Terms(random, m.x, np.arange(4), pyo)
    expressions = [terms.convex() * terms.convex() + 2 ** terms.affine() for _ in range(3)]
    tape = Tape([translated(e, lambda v: v.index()) for e in expressions])
    x, way = np.array([v.value for v in m.x.values()]), random.normal(size=4)
    values, slopes = tape.evaluate(x[tape.pattern.index])
    assert values == pytest.approx([pyo.value(e) for e in expressions])
    differences = (tape.values(x + 1e-7 * way) - tape.values(x - 1e-7 * way)) / 2e-7
    assert tape.pattern.with_values(slopes).dot(way) == pytest.approx(
        differences, rel=1e-4, abs=1e-5
    )


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "optimum", "point"),
    [
        (lambda x, y: (x - 1) ** 2 + (y + 2e6) ** 2, [], (None, None), 0, [1, -2e6]),
        (lambda x, y: x * x - 2 * x + 1 + y * y + x * y - y, [], (None, None), 0, [1, 0]),
        (
            lambda x, y: 3 * x + 4 * y,
            [lambda x, y: x**2 + y**2 <= 1],
            (None, None),
            -5,
            [-0.6, -0.8],
        ),
        (lambda x, y: x + y, [lambda x, y: pyo.log(x) + pyo.log(y) >= 0], (None, None), 2, [1, 1]),
        (lambda x, y: x + 4 * y, [lambda x, y: pyo.sqrt(x * y) >= 1], (0, None), 4, [2, 0.5]),
        (
            lambda x, y: x * pyo.log(x) + y * pyo.log(y),
            [],
            (0, None),
            -2 / math.e,
            [1 / math.e] * 2,
        ),
        (lambda x, y: abs(x - 1) + 2 * abs(x + y), [], (None, None), 0, [1, -1]),
        (lambda x, y: pyo.sqrt(x**2 + y**2) + 0.1 * x, [], (None, None), 0, [0, 0]),
        (lambda x, y: 4 / x + x + 1e-9 * y**2 - 2e-3 * y, [], (0, None), -996, [2, 1e6]),
        (
            lambda x, y: pyo.exp(x) + pyo.exp(-x) + 2**y - y,
            [],
            (-1e9, 1e9),
            2.91392867,
            [0, 0.52876637],
        ),
        (lambda x, y: (x - y) ** 1.5 + x + (y - 1) ** 2, [], (None, None), 0.75, [0.5, 0.5]),
        (lambda x, y: x**2 / y + y, [lambda x, y: x >= 3], (0, None), 6, [3, 3]),
    ],
)
def test_continuous_models_are_proven_convex_and_solved_to_many_digits(
    objective, rows, bounds, optimum, point
):
    report = solved(m := model_of(objective, *rows, bounds=bounds))
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert TRUST not in report.message
    assert report.objective == pytest.approx(optimum, rel=1e-7, abs=1e-9)
    assert [v.value for v in m.x.values()] == pytest.approx(point, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("count", [1, 2])
def test_duals_are_the_rates_at_which_the_optimum_moves(sign, count):
    def optimum(size, share):
        def disc(*x):
            return (
                sum(v**2 for v in x[:count]) <= size
                if sign > 0
                else -sum(v**2 for v in x[:count]) >= -size
            )

        rows = disc, lambda x, y, z: y + z <= share
        m = model_of(lambda x, y, z: 3 * x + 4 * y + pyo.log(z), *rows, sense=pyo.maximize, count=3)
        return solved(m).objective, m

    base, m = optimum(4, 3)
    assert sign * m.dual[m.rule[0]] == pytest.approx((optimum(4.001, 3)[0] - base) / 1e-3, rel=1e-3)
    assert m.dual[m.rule[1]] == pytest.approx((optimum(4, 3.001)[0] - base) / 1e-3, rel=1e-3)


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize("solver", [None, "highs"])
def test_switched_terms_get_perspective_cuts_only_with_integers(solver, relax):
    m, fixed, rates = pyo.ConcreteModel(), [9, 5, 7, 12], [1.0, 3.0, 2.0, 0.5]
    m.on, m.x = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(4), bounds=(0, None))
    m.link = pyo.Constraint(range(4), rule=lambda m, k: m.x[k] <= 50 * m.on[k])
    m.demand = pyo.Constraint(expr=sum(m.x.values()) == 6)
    m.cost = pyo.Objective(expr=sum(fixed[k] * m.on[k] + rates[k] * m.x[k] ** 2 for k in m.x))
    pyomo_projcut.add_family(m, Convex())
    report = solved(m, solver=solver, relax=relax)
    subsets = [np.array([k >> j & 1 for j in range(4)]) for k in range(1, 16)]
    best = min(on @ fixed + 36 / (on / rates).sum() for on in subsets)
    relaxed = minimize(
        lambda x: x @ fixed / 50 + x**2 @ rates,
        np.ones(4),
        constraints={"type": "eq", "fun": lambda x: x.sum() - 6},
    )
    assert report.objective == pytest.approx(relaxed.fun if relax else best, rel=1e-5)
    assert report.objective == pytest.approx(m.cost())


def test_a_large_sparse_quadratic_is_factorised():
    count, m = 260, pyo.ConcreteModel()
    m.x = pyo.Var(range(count))
    m.cost = pyo.Objective(
        expr=sum(3 * m.x[j] ** 2 - (j % 7) * m.x[j] for j in m.x)
        - sum(2 * m.x[j] * m.x[j - 1] for j in range(1, count))
    )
    pyomo_projcut.add_family(m, Convex())
    matrix = 6 * np.eye(count) - 2 * np.eye(count, k=1) - 2 * np.eye(count, k=-1)
    assert solved(m).status == "optimal"
    assert [v.value for v in m.x.values()] == pytest.approx(
        np.linalg.solve(matrix, np.arange(count) % 7)
    )


def test_the_report_names_what_it_took_on_trust():
    m = model_of(
        lambda x, y: -x - y,
        lambda x, y: x * pyo.exp(x) <= math.e,
        lambda x, y: y**2 <= 4,
        bounds=(0, 900),
    )
    report = solved(m)
    assert report.objective == pytest.approx(-3)
    assert "on trust: constraint 'rule[0]'." in report.message


def test_an_equality_may_define_the_objective():
    m = model_of(lambda z, x: z, lambda z, x: 2 * z == (x - 3) ** 2 + x, bounds=(0, None))
    assert solved(m).objective == pytest.approx(1.375)
    assert m.x[0].value == pytest.approx(1.375)
    m = model_of(lambda z, x: z, lambda z, x: z == (x - 3) ** 2 - 1, bounds=(0, None))
    with pytest.raises(projcut.ModelError, match=r"'rule\[0\]'.*past its bound 0"):
        solved(m)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (lambda x, y: x * y <= 1, "not positive semidefinite"),
        (lambda x, y: x**2 + 3 * x * y + y**2 <= 1, "not positive semidefinite"),
        (lambda x, y: x**2 + y**2 >= 1, "not positive semidefinite"),
        (lambda x, y: pyo.inequality(1, x**2, 4), "bounded below"),
        (lambda x, y: pyo.log(x + 9) + y <= 1, "a concave term"),
        (lambda x, y: abs(x) >= 1, "a concave term"),
        (lambda x, y: x**3 <= y, "a tangent rises above"),
        (lambda x, y: x * pyo.exp(y) <= 1, "a tangent rises above"),
        (lambda x, y: 1 / x <= y, "a tangent rises above"),
        (lambda x, y: x**2 + y**2 == 1, "nonlinear equality"),
        (lambda x, y: pyo.sin(x) <= y, "operator 'sin'"),
    ],
)
def test_what_is_not_convex_is_refused_by_name(row, cause):
    m = model_of(lambda x, y: x + y, row, bounds=(-3, 3))
    with pytest.raises(projcut.ModelError, match=rf"Constraint 'rule\[0\]'.*{cause}"):
        solved(m)
    assert m.x[0].value is None


def test_a_nonlinear_term_needs_the_family_and_its_name():
    m = model_of(lambda x, y: x**2, lambda x, y: y**2 <= 1 + x)
    pyomo_projcut.add_family(m, Convex([m.cost]), replace=True)
    with pytest.raises(projcut.ModelError, match=r"'rule\[0\]' is nonlinear, but Convex does not"):
        solved(m)
    pyomo_projcut.add_family(m, Convex([m.cost, m.rule]), replace=True)
    assert solved(m).objective == pytest.approx(0, abs=1e-9)
    pyomo_projcut.remove_family(m, Convex)
    with pytest.raises(projcut.ModelError, match=r"projcut\.Convex\(\)"):
        solved(m)


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_and_unbounded_models_are_recognised(integer):
    rows = lambda x, y: x**2 + y**2 <= 1, lambda x, y: x + y >= 1.5
    report = solved(model_of(lambda x, y: x, *rows, integer=integer))
    assert report.status == "infeasible"
    assert "rule[1]" in str(report.conflict)
    report = solved(model_of(lambda x, y: x - y, lambda x, y: x**2 <= y, integer=integer))
    assert report.status == "unbounded"


def test_an_optimum_that_is_never_reached_is_not_called_optimal():
    report = solved(model_of(lambda x, y: y**2 - pyo.log(x), bounds=(1, None)), time_limit=20)
    assert report.status in ("unbounded", "feasible")


@pytest.mark.parametrize("degree", [2, 3])
def test_a_regression_on_powers_of_the_year_keeps_all_its_curvature(degree):
    years = np.arange(1990.0, 2025.0)
    sales = 1e3 + 0.02 * (years - 2000) ** 3 + np.random.default_rng(0).normal(size=len(years))

    def squares(*b):
        fits = [sum(year**k * x for k, x in enumerate(b)) for year in years.tolist()]
        return sum((fit - y) ** 2 for fit, y in zip(fits, sales.tolist(), strict=True))

    least = np.polyfit(years - years.mean(), sales, degree, full=True)[1][0]
    report = solved(model_of(squares, count=degree + 1))
    assert (report.status, report.objective) == ("optimal", pytest.approx(least, rel=1e-5))


def test_a_flat_direction_is_neither_dropped_nor_forgiven():
    report = solved(model_of(lambda x, y: 1e8 * (x - y) ** 2 + 1e-4 * (x + y) ** 2 - x - y))
    assert [report.bound, report.objective] == pytest.approx([-2500, -2500], rel=1e-3)
    with pytest.raises(projcut.ModelError, match="not positive semidefinite"):
        solved(model_of(lambda x, y: 1e6 * (x - y) ** 2 - 1e-4 * y**2, bounds=(-1e3, 1e4)))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("best", [3, 100, 50_000])
def test_the_economic_order_quantity(best, integer):
    m = model_of(lambda x: best**2 / x + x, bounds=(1, None), integer=integer, count=1)
    report = solved(m)
    assert (report.status, report.objective) == ("optimal", pytest.approx(2 * best, rel=1e-4))


@pytest.mark.parametrize("budget", [1e-4, 1, 1e8])
def test_logarithmic_utilities_share_a_budget_by_their_weights(budget):
    weights = np.random.default_rng(1).uniform(1, 5, 8)
    m = model_of(
        lambda *x: sum(float(w) * pyo.log(v) for w, v in zip(weights, x, strict=True)),
        lambda *x: sum(x) <= budget,
        bounds=(0, None),
        sense=pyo.maximize,
        count=8,
    )
    solved(m)
    assert [x.value for x in m.x.values()] == pytest.approx(budget * weights / weights.sum())
    assert m.dual[m.rule[0]] == pytest.approx(weights.sum() / budget)


@pytest.mark.parametrize("integer", [False, True])
def test_an_infinite_objective_is_never_optimal(integer):
    def utility(x, y):
        return -pyo.log(x) - pyo.log(y)

    m = model_of(utility, lambda x, y: x + y <= int(integer), bounds=(0, None), integer=integer)
    assert solved(m).status == "infeasible"
    m = model_of(utility, lambda x, y: x + y <= 1, lambda x, y: x - y >= 1, bounds=(0, None))
    assert solved(m).status in ("infeasible", "stalled")


def test_sums_of_exponentials_do_not_overflow():
    m = model_of(lambda x, y: pyo.log(pyo.exp(x) + pyo.exp(y)), lambda x, y: x + y == 2000)
    assert solved(m).objective == pytest.approx(1000 + math.log(2))
    signs = [1, 1, 1, -1]
    m = model_of(lambda x: -sum(pyo.log(1 / (1 + pyo.exp(-99 * s * x))) for s in signs), count=1)
    assert TRUST not in solved(m).message
    assert m.x[0].value == pytest.approx(math.log(3) / 99, rel=1e-2)


@pytest.mark.parametrize("number", [math.nan, math.inf])
def test_a_factor_that_is_no_number_is_refused(number):
    with pytest.raises(projcut.ModelError, match=r"'rule\[0\]' has NaN or infinity"):
        solved(model_of(lambda x, y: x, lambda x, y: number * pyo.exp(x) <= y))


def test_a_quadratic_first_stage_over_scenarios():
    def build(demand):
        s = pyo.ConcreteModel()
        s.capacity, s.sold = pyo.Var(), pyo.Var(bounds=(0, demand))
        s.limit = pyo.Constraint(expr=s.sold <= s.capacity)
        s.cost = pyo.Objective(expr=-12 * s.sold)
        return s, [s.capacity]

    m = model_of(lambda x: x**2, bounds=(0, None), count=1)
    pyomo_projcut.add_family(m, projcut.Scenarios(m.x, build, [1, 2, 9, 10]))
    assert solved(m).objective == pytest.approx(9 - 3 * (1 + 2 + 3 + 3))
    assert m.x[0].value == pytest.approx(3)


def test_a_convex_objective_under_robust_rows():
    m = model_of(
        lambda x, y: (x - 9) ** 2 + (y - 9) ** 2, lambda x, y: x + y <= 10, bounds=(0, None)
    )
    pyomo_projcut.add_family(m, projcut.GammaRobust(gamma=1, deviation=0.5))
    assert solved(m).objective == pytest.approx(50)


def test_with_benders_a_heuristic_and_a_warm_start():
    m = model_of(
        lambda x, y, z: (x - 4.4) ** 2 + 3 * y + 5 * z,
        lambda x, y, z: y + z >= x,
        bounds=(0, 9),
        count=3,
    )
    m.x[0].domain = pyo.Integers
    pyomo_projcut.add_family(m, projcut.Benders([m.x[1], m.x[2]]))
    pyomo_projcut.add_family(m, projcut.Heuristic([m.x[0]], np.round))
    first = solved(m)
    assert first.objective == pytest.approx(1.4**2 + 9)
    m.cost.expr = (m.x[0] - 6.4) ** 2 + 3 * m.x[1] + 5 * m.x[2]
    assert solved(m, start=first).objective == pytest.approx(1.4**2 + 15)


def soft_maximum(x):
    weights = np.exp(x - x.max())
    return x.max() + np.log(weights.sum()), weights / weights.sum()


@pytest.mark.parametrize("strategy", ["auto", "kelley", "projection"])
def test_a_black_box_on_arrays(strategy):
    problem = Problem([1, 2, 1], lower=-9, maximize=True)
    report = projcut.solve(problem, ConvexConstraint(range(3), soft_maximum, 1), strategy=strategy)
    assert report.objective == pytest.approx(
        4 + 2 * math.log(1 / 4) + 2 * math.log(1 / 2), abs=1e-5
    )
    assert "on trust: the ConvexConstraint 'soft_maximum'" in report.message
    assert sum(cut.dual for cut in report.cuts()) == pytest.approx(4, rel=1e-2)


def test_a_black_box_in_pulp_with_a_domain_and_an_overflow():
    def barrier(x):
        if x[0] <= 0:
            return math.inf, None
        return math.exp(x[1]) - math.log(x[0]), [-1 / x[0], math.exp(x[1])]

    prob = pulp.LpProblem("barrier")
    x, y = prob.add_variable("x", -5, 1e6), prob.add_variable("y", 0, 1e6, cat="Integer")
    prob += x - 20 * y
    pulp_projcut.add_family(prob, ConvexConstraint([x, y], barrier, upper=1))
    prob.solve(pulp_projcut.PROJCUT(msg=False))
    assert [x.value(), y.value()] == pytest.approx([math.exp(math.e - 1), 1], rel=1e-3)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: (math.nan, x), "NaN in its value"),
        (lambda x: (1.0, x * math.nan), "NaN in its gradient"),
        (lambda x: (1.0, [1, 2, 3]), "gradient of shape"),
        (lambda x: 1.0, "Return a pair"),
    ],
)
def test_a_bad_answer_of_a_black_box_is_an_error(function, cause):
    function.__name__ = "risk"
    with pytest.raises(projcut.FamilyError, match=f"'risk'.*{cause}"):
        projcut.solve(Problem([1, 1], upper=5, maximize=True), ConvexConstraint([0, 1], function))


def test_a_black_box_that_contradicts_itself_is_refused():
    family = ConvexConstraint([0, 1], lambda x: (np.sqrt(x + 1).sum(), 0.5 / np.sqrt(x + 1)), 4)
    with pytest.raises(projcut.ModelError, match="not convex"):
        projcut.solve(Problem([1, 2], upper=50, maximize=True), family)


@pytest.mark.parametrize(
    ("function", "kinds"),
    [
        (soft_maximum, []),
        (
            lambda x: (
                np.abs(x - 5).max(),
                np.sign(x - 5) * (np.abs(x - 5) == np.abs(x - 5).max()),
            ),
            [],
        ),
        (lambda x: (x @ x, x), ["wrong_gradient"]),
        (lambda x: (x[0] * x[1], x[::-1]), ["not_convex"]),
    ],
)
def test_check_family_tests_gradient_and_convexity(function, kinds):
    assert [f.kind for f in projcut.check_family(ConvexConstraint([0, 1], function))] == kinds


@needs_data
@pytest.mark.parametrize(
    "name", ["alan", "synthes3", "batch", "cvxnonsep_nsig20", "portfol_buyin", "syn30h"]
)
def test_instances_of_minlplib(name):
    with open(DATA / "minlp" / "values.csv") as file:
        optimum = next(float(row["optimum"]) for row in csv.DictReader(file) if row["name"] == name)
    m = runpy.run_path(str(DATA.parent / "models" / "minlp.py"))["build"](
        DATA / "minlp" / f"{name}.json.gz"
    )
    pyomo_projcut.add_family(m, Convex())
    report = solved(m)
    assert (report.status, TRUST in report.message) == ("optimal", False)
    assert m.objective() == pytest.approx(optimum, rel=1.1e-4)
    assert m.objective() == pytest.approx(report.objective, rel=1e-9)
