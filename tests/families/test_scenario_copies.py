"""Which copy stands for which first-stage variable, and the recourse of unlikely scenarios."""

import warnings
from itertools import product

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import projcut
import pulp_projcut
import pyomo_projcut
from projcut import Problem, ProjcutWarning, Scenarios
from tests.support import seeds

KEYS = ["gas", "wind", "sun"]
NEED = {"gas": 1, "wind": 2, "sun": 3}
RIGHT = [1, 2, 3, 10, 20, 30, 7]

pytestmark = pytest.mark.filterwarnings("error::projcut.ProjcutWarning")


def in_pyomo(keys):
    m = pyo.ConcreteModel()
    m.site = pyo.Block()
    m.site.size, m.site.store = (pyo.Var(keys, bounds=(0, 99)) for _ in range(2))
    m.site.spare = pyo.Var(bounds=(0, 99))
    return m, m.site.size, m.site.store, m.site.spare


def in_pulp(keys):
    prob = pulp.LpProblem("plant")
    size, store = (
        {k: prob.add_variable(f"{x}_{k}", 0, 99) for k in keys} for x in ("size", "store")
    )
    return prob, size, store, prob.add_variable("spare", 0, 99)


def solved(language, ours, theirs=None):
    """Each variable has a need of its own, so the values show which copy it got."""

    def build(_):
        s, size, store, spare = language(KEYS[::-1])
        rows = [x[k] >= f * NEED[k] for x, f in ((size, 1), (store, 10)) for k in KEYS]
        for i, row in enumerate([*rows, spare >= 7]):
            if language is in_pyomo:
                s.add_component(f"need{i}", pyo.Constraint(expr=row))
            else:
                s += row
        return s, (theirs or ours)(size, store, spare)

    m, size, store, spare = language(KEYS)
    every = [*size.values(), *store.values(), spare]
    family = Scenarios(ours(size, store, spare), build, [1, 2])
    if language is in_pyomo:
        m.cost = pyo.Objective(expr=sum(every))
        pyomo_projcut.add_family(m, family)
        pyo.SolverFactory("projcut").solve(m)
        return [x.value for x in every]
    m += pulp.lpSum(every)
    pulp_projcut.add_family(m, family)
    m.solve(pulp_projcut.PROJCUT(msg=False))
    return [x.varValue for x in every]


@pytest.mark.parametrize("language", [in_pyomo, in_pulp])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda a, b, c: [a, b, c], None),
        (lambda a, b, c: ([a], (c, [b])), None),
        (lambda a, b, c: (x for x in (a, b, c)), None),
        (lambda a, b, c: [{k: [a[k], b[k]] for k in a}, c], None),
        (lambda a, b, c: [a, b, c], lambda a, b, c: [c, [a, b]]),
        (lambda a, b, c: {"a": a, "b": [b, c]}, lambda a, b, c: {"b": [b, c], "a": a}),
        (lambda a, b, c: {"a": a, "b": b, "c": c}, lambda a, b, c: [a, b, c]),
        (lambda a, b, c: [a, b, c], lambda a, b, c: [a, b, {"spare": c}]),
        (
            lambda a, b, c: [{1: a, 2: b}, c],
            lambda a, b, c: [{(i, k): x[k] for k in a for i, x in ((2, b), (1, a))}, c],
        ),
    ],
)
def test_copies_are_matched_by_key_at_any_depth(language, ours, theirs):
    assert solved(language, ours, theirs) == pytest.approx(RIGHT)


@pytest.mark.parametrize("given", [lambda a, b, c: a.parent_block(), lambda a, b, c: [a[:], b, c]])
def test_blocks_and_slices_have_keys_too(given):
    assert solved(in_pyomo, given) == pytest.approx(RIGHT)


@pytest.mark.parametrize("language", [in_pyomo, in_pulp])
@pytest.mark.parametrize(
    ("ours", "theirs", "values"),
    [
        (lambda a, b, c: [*a.values(), b, c], None, [3, 2, 1, *RIGHT[3:]]),
        (lambda a, b, c: [a, b, c], lambda a, b, c: [*a.values(), b, c], [3, 2, 1, *RIGHT[3:]]),
        (lambda a, b, c: [a, b, c], lambda a, b, c: [b, a, c], [10, 20, 30, 1, 2, 3, 7]),
        (
            lambda a, b, c: [a, b, c],
            lambda a, b, c: [{k.upper(): a[k] for k in KEYS}, b, c],
            RIGHT,
        ),
    ],
)
def test_a_match_by_position_against_the_keys_warns_once(language, ours, theirs, values):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert solved(language, ours, theirs) == pytest.approx(values)
    (warning,) = [w for w in caught if w.category is ProjcutWarning]
    assert "Scenario '1'" in str(warning.message) and "size" in str(warning.message)


@pytest.mark.parametrize("language", [in_pyomo, in_pulp])
def test_lists_in_the_same_order_need_no_warning(language):
    def listed(a, b, c):
        return [*(x[k] for x in (a, b) for k in KEYS), c]

    assert solved(language, listed) == pytest.approx(RIGHT)
    assert solved(language, lambda a, b, c: [a, b, c], listed) == pytest.approx(RIGHT)


@pytest.mark.parametrize("chance", [0, 1e-300, 1e-12, 1e-7, 1e-4])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("groups", [None, 1])
def test_an_unlikely_scenario_gets_its_best_recourse(chance, integer, groups):
    def build(demand):
        return Problem([0, -3], [[-1, 1]], row_upper=0, upper=[200, demand], integer=integer), [0]

    family = Scenarios([0], build, {40: 0.2, 70: 0.8, 100: chance, 55: chance}, groups=groups)
    report = projcut.solve(Problem([1.5], upper=200, integer=integer), family)
    assert report.status == "optimal"
    assert report.objective == pytest.approx(-87 - 3 * 125 * chance)
    assert [family.solution(key).values[1] for key in (100, 55)] == pytest.approx([70, 55])


@settings(max_examples=8)
@given(seed=seeds)
def test_a_knapsack_of_probability_zero_is_packed_as_by_enumeration(seed):
    random = np.random.default_rng(seed)
    gains, sizes = random.integers(1, 30, (3, 6)), random.integers(2, 9, 6)

    def build(k):
        return Problem([0, *gains[k]], [[-11, *sizes]], -np.inf, 4, 0, 1, **flags), [0]

    flags = {"integer": True, "maximize": True}
    family = Scenarios([0], build, {0: 1, 1: 0, 2: 1e-9}, groups=1)
    (opened,) = projcut.solve(Problem([-20], upper=1, **flags), family).values
    packs = np.array([z for z in product((0, 1), repeat=6) if sizes @ z <= 4 + 11 * opened])
    for k in range(3):
        assert gains[k] @ family.solution(k).values[1:] == (packs @ gains[k]).max()


@pytest.mark.parametrize(("chance", "status"), [(0, "optimal"), (1e-14, "unbounded")])
def test_unbounded_recourse_counts_unless_it_has_no_probability(chance, status):
    def build(most):
        return Problem([0, -1], [[-1, 1]], row_lower=0, upper=[9, most]), [0]

    family = Scenarios([0], build, {5: 1, np.inf: chance})
    assert projcut.solve(Problem([1], upper=9), family).status == status


def test_a_fixed_integer_variable_keeps_its_integer_copy():
    def build(demand):
        s = pyo.ConcreteModel()
        s.open, s.sold = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, demand))
        s.room, s.cost = pyo.Constraint(expr=s.sold <= 5 * s.open), pyo.Objective(expr=-s.sold)
        return s, s.open

    m = pyo.ConcreteModel()
    m.open = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=9 * m.open)
    m.open.fix(1)
    pyomo_projcut.add_family(m, Scenarios(m.open, build, [3, 8]))
    (solver := pyo.SolverFactory("projcut")).solve(m)
    assert solver.report.objective == pytest.approx(9 - (3 + 5) / 2)
