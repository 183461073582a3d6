import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Column, Problem
from tests.support import (
    STRATEGIES,
    Catalogue,
    Listed,
    assert_agrees,
    assert_honest,
    random_catalogue,
    random_problem,
    random_rows,
    seeds,
    truth,
    with_columns,
    with_rows,
)


def covering(seed=0, **keywords):
    """Cover 12 demands with 80 columns, whose cost is the last variable."""
    random = np.random.default_rng(seed)
    table = np.column_stack([random.integers(0, 4, (80, 12)), random.integers(5, 12, 80)])
    problem = Problem([0] * 12 + [1], lower=[*random.integers(5, 30, 12), 0], **keywords)
    return problem, table


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(seed=seeds)
def test_lazy_columns_give_what_listed_columns_give(strategy, seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    families = [random_catalogue(random, len(problem.cost)) for _ in range(random.integers(1, 3))]
    report = projcut.solve(problem, families, strategy=strategy)
    assert_agrees(report, with_columns(problem, families))
    for family in families if report.values is not None else ():
        total = sum(column.weight * column.values for column in report.columns(family))
        assert report.values[family.variables] == pytest.approx(total, abs=1e-6)


@given(seed=seeds)
def test_rows_and_columns_work_together(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    family = random_catalogue(random, len(problem.cost))
    matrix, rhs = random_rows(random, len(problem.cost))
    report = projcut.solve(problem, [family, Listed(matrix, rhs)])
    assert_agrees(report, with_columns(with_rows(problem, matrix, rhs), [family]))


@given(seed=seeds)
def test_an_integer_solution_is_true_and_its_bound_holds(seed):
    problem, table = covering(seed, integer=True)
    family = Catalogue(table[:15])
    report = projcut.solve(problem, family, max_nodes=5)
    full = with_columns(problem, [family])
    assert_honest(report, full, truth(full)[1])
    assert report.status == ("optimal" if report.objective == report.bound else "feasible")
    assert all(column.weight == round(column.weight) for column in report.columns())
    assert report.values == pytest.approx(sum(c.weight * c.values for c in report.columns()))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("count", [(0, None), (0, 40)])
def test_every_exact_round_has_a_bound(strategy, count):
    problem, table = covering()
    family = Catalogue(table, count=count)
    full = with_columns(problem, [family])
    optimum = truth(full)[1]
    for limit in (1, 2, 5, 9):
        report = projcut.solve(problem, family, strategy=strategy, max_iterations=limit)
        assert np.isfinite(report.bound)
        assert_honest(report, full, optimum)


def test_a_limit_in_the_model_serves_as_a_count():
    _, table = covering()
    problem = Problem([1] * 12 + [0], upper=[20] * 12 + [50], maximize=True)
    report = projcut.solve(problem, Catalogue(table), strategy="kelley", max_iterations=1)
    assert truth(with_columns(problem, [Catalogue(table)]))[1] <= report.bound < np.inf


def test_a_heuristic_claims_no_bound():
    problem, table = covering()
    family = Catalogue(table)
    family.exact = False
    report = projcut.solve(problem, family)
    assert (report.status, report.bound) == ("feasible", -np.inf)
    assert report.objective == pytest.approx(truth(with_columns(problem, [family]))[1])
    family.count = (0, 1)
    assert projcut.solve(problem, family).status == "stalled"


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_quick_pricing_comes_first_and_never_gives_a_bound(strategy):
    problem, table = covering()
    family = Catalogue(table)
    family.price_quickly = Catalogue(table[:40]).price
    report = projcut.solve(problem, family, strategy=strategy)
    optimum = truth(with_columns(problem, [family]))[1]
    assert report.objective == pytest.approx(optimum)
    assert max(entry.bound for entry in report.history) <= optimum + 1e-6


def test_duals_are_those_of_the_model():
    problem = Problem([-1, 0], [[0, 1]], row_lower=30, maximize=True)
    assert projcut.solve(problem, Catalogue([[5, 4], [11, 10]])).duals == pytest.approx([-1.1])


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [([[1, 2, 3]], "3 values, but has 2"), (Column([1, np.nan]), "NaN"), ([["a", 1]], "numbers")],
)
def test_a_bad_column_is_named(answer, complaint):
    family = Catalogue([[1, 1]])
    family.price = lambda prices: answer
    with pytest.raises(projcut.FamilyError, match=f"'Catalogue'.*{complaint}"):
        projcut.solve(Problem([1, 0], lower=[0, 1]), family)


def test_a_bad_count_is_named():
    with pytest.raises(projcut.FamilyError, match=r"count \(3, 2\)"):
        Catalogue([[1]], count=(3, 2))
