from itertools import product

import numpy as np
import pytest
from hypothesis import given

import projcut
from benchmarks import data
from projcut import KnapsackPatterns, PatternColumns, Problem
from tests.support import STRATEGIES, needs_data, seeds, truth


def as_rows(lengths, demands, stock, copies=None, **options):
    family = KnapsackPatterns(range(len(lengths)), lengths, stock, copies)
    return projcut.solve(Problem(demands, maximize=True), family, **options)


def as_columns(lengths, demands, stock, copies=None, integer=False, exactly=False, **options):
    count = len(lengths)
    upper = [*demands, np.inf] if exactly else np.inf
    problem = Problem(
        [0] * count + [1], lower=[*demands, 0], upper=upper, integer=[integer] * count + [0]
    )
    family = PatternColumns(range(count), count, lengths, stock, copies)
    return projcut.solve(problem, family, **options)


def random_order(seed, unit):
    """Return an order with all of its patterns and their costs."""
    random = np.random.default_rng(seed)
    lengths = random.integers(3, 15, 4) * unit + random.integers(0, 2, 4)
    stock = [(20 * unit, 1.0), (13 * unit, 0.7), (2 * unit, 0.1)][: random.integers(1, 4)]
    copies = random.integers(1, 8, 4)
    every = np.array(list(product(*(range(c + 1) for c in copies))))
    patterns = [(a, cost) for size, cost in stock for a in every[every @ lengths <= size]]
    table, costs = map(np.array, zip(*patterns, strict=True))
    return (lengths, random.integers(1, 9, 4), stock, copies), table, costs


@pytest.mark.parametrize("unit", [1, 10**9], ids=["table", "long roll"])
@given(seed=seeds)
def test_both_forms_agree_with_enumeration(unit, seed):
    order, table, costs = random_order(seed, unit)
    optimum = truth(Problem(costs, table.T, row_lower=order[1]))[1]
    strategy = STRATEGIES[seed % len(STRATEGIES)]
    for report in (as_rows(*order, strategy=strategy), as_columns(*order, strategy=strategy)):
        assert (report.status, report.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))


@given(seed=seeds)
def test_the_projection_is_exact(seed):
    (lengths, _, stock, copies), table, costs = random_order(seed, 1)
    random = np.random.default_rng(seed)
    family = KnapsackPatterns(range(4), lengths, stock, copies)
    inner, direction = family.interior_point() * random.random(4), random.normal(size=4)
    rates = table @ direction
    exact = np.min((costs - table @ inner)[rates > 0] / rates[rates > 0], initial=1)
    assert family.project(inner, direction).length == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("exactly", [False, True])
@given(seed=seeds)
def test_a_solution_fits_and_meets_the_demand(exactly, seed):
    order, table, costs = random_order(seed, 1)
    lengths, demands, stock, _ = order
    optimum = truth(Problem(costs, table.T, row_lower=demands, integer=True))[1]
    report = as_columns(*order, integer=True, exactly=exactly)
    assert report.bound - 1e-6 <= optimum <= report.objective + 1e-6 <= optimum + 1.01
    for column in report.columns():
        assert column.values[:-1] @ lengths <= column.tag
        assert column.values[-1] == dict(stock)[column.tag]
        assert column.weight == round(column.weight)
    made = sum(column.weight * column.values[:-1] for column in report.columns())
    assert np.all(made == demands if exactly else made >= demands)


def test_small_and_decimal_orders_are_exact():
    assert as_columns([1, 2, 3, 4], [1] * 4, 10, integer=True).objective == 1
    assert as_columns([0.1, 0.2, 0.1 + 0.2], [1] * 3, 0.6, integer=True).objective == 1
    assert as_rows([2.35, 2.35], [3, 3], 7.05).objective == pytest.approx(2)
    assert as_rows([2.35], [6], 7.0499).objective == pytest.approx(3)
    assert as_rows([2 / 3], [6], 2).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([3, 11], 10), "Item 1 .* length 11, which is longer"),
        (([3, 0], 10), "Item 1 .* length 0"),
        (([3, np.nan], 10), "Item 1 .* length nan"),
        (([3], 10), "2 variables, which do not match the 1 entries"),
        (([3, 4], [10, 12]), r"list of \(length, cost\)"),
        (([3, 4], [(10, -1)]), "costs -1"),
        (([3, 4], 10, [1, -1]), "max_copies -1"),
    ],
)
def test_bad_orders_are_named(arguments, complaint):
    with pytest.raises(projcut.FamilyError, match=complaint):
        KnapsackPatterns([0, 1], *arguments)


@needs_data
@pytest.mark.parametrize("row", [0, 7, 15, 26])
def test_public_instances_have_their_listed_values(row):
    case = data.reference("cutstock")[row]
    lengths, demands, roll = data.cutting_stock(case["file"], int(case["instance"]))
    stock = [(roll, 1), (0.7 * roll, 0.6)]
    for form in (as_rows, as_columns):
        report = form(lengths, demands, stock, demands)
        assert report.objective == pytest.approx(float(case["two_lengths"]), rel=1e-6)
