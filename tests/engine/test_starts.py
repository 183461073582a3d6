"""Starts, withdrawn incumbents, the second search, and the spellings of options."""

import numpy as np
import pytest

import projcut
from projcut.core.standard_form import Solution
from projcut.core.status import Stop
from projcut.engine import fallback
from projcut.strategies import Auto, Kelley, Projection
from tests.support import Catalogue


class Loose(projcut.ConstraintFamily):
    """Accepts up to 11.5, but cuts at 10."""

    def separate(self, x):
        if x[0] > 11.5:
            yield projcut.Cut.at_most([1, 0], 10)


@pytest.mark.parametrize("solver", [None, "highs", "scip"])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("integer_only", [False, True])
def test_an_incumbent_that_a_later_cut_removes_is_withdrawn(solver, integer, integer_only):
    problem = projcut.Problem([1, 1], upper=[20, 1], integer=integer, maximize=True)
    family = Loose([0, 1])
    family.integer_only = integer_only
    report = projcut.solve(problem, family, start=[11, 1], solver=solver)
    assert (report.status, report.values.tolist()) == ("optimal", [10, 1])


@pytest.mark.parametrize("integer", [False, True])
def test_it_is_withdrawn_among_columns_too(integer):
    problem = projcut.Problem([1, 0.5], upper=20, integer=integer, maximize=True)
    families = [Loose([0, 1]), Catalogue([[1, 0]], count=(0, 20))]
    report = projcut.solve(problem, families, start=[11, 0])
    assert (report.status, report.values.tolist()) == ("optimal", [10, 0])


@pytest.mark.parametrize("integer", [False, True])
def test_a_start_has_to_satisfy_the_initial_cuts(integer):
    class Capped(Loose):
        def initial_cuts(self):
            return projcut.Cut.at_most([1, 0], 10)

    problem = projcut.Problem([1, 1], upper=[20, 1], integer=integer, maximize=True)
    assert projcut.solve(problem, Capped([0, 1]), start=[11, 1]).objective == 11


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize("cost", [[3, 2, 4, 1], [3, 2, 3, 2]], ids=["distinct", "identical"])
def test_a_start_is_the_first_incumbent_of_a_decomposition(cost, relax):
    rows = [[2, 2, 0, 0], [0, 0, 2, 2], [1, 0, 1, 0]]
    problem = projcut.Problem(cost, rows, row_upper=[3, 3, 1], integer=True, upper=1, maximize=True)
    family, start = projcut.DantzigWolfe([[0], [1]]), [0, 1, 0, 0]
    stopped = projcut.solve(problem, family, start=start, max_iterations=0, relax=relax)
    assert stopped.objective == 2
    finished = projcut.solve(problem, family, start=start, relax=relax)
    assert (finished.status, finished.objective) == ("optimal", max(5, 2 + cost[2]))


@pytest.mark.parametrize("integer", [False, True])
def test_a_start_is_split_into_the_columns_of_any_family(integer):
    problem = projcut.Problem([1, 0], [[0, 1]], row_lower=30, integer=integer)
    family = Catalogue([[5, 4], [11, 10]])
    report = projcut.solve(problem, family, start=[37, 32], max_iterations=0)
    assert report.values == pytest.approx([37, 32])
    assert {column.tag: column.weight for column in report.columns()} == pytest.approx({0: 3, 1: 2})
    assert projcut.solve(problem, family, start=[37, 32]).objective == pytest.approx(33)


def test_a_start_that_is_no_sum_of_columns_is_not_used():
    problem = projcut.Problem([1, 0], [[0, 1]], row_lower=30)
    report = projcut.solve(problem, Catalogue([[5, 4], [11, 10]]), start=[1, 30])
    assert report.objective == pytest.approx(33) and "start was not used" in report.message


@pytest.mark.parametrize("start", [{"x": 1}, ["a", "b"], [[1], [1, 2]]])
def test_a_start_of_the_wrong_type_is_refused(start):
    with pytest.raises(projcut.OptionError, match="'start'"):
        projcut.solve(projcut.Problem([1, 1]), start=start)


def test_the_second_search_keeps_a_better_solution_of_the_first(monkeypatch):
    """Faults are injected: the first search ends with too high an objective for its bound, and
    the second is stopped at a poor solution."""

    def faulty(reduced, strategy, solver, start, monitor):
        x = 9.0 if monitor.fallbacks else 3.0
        monitor.bracket.offer(Solution(np.array([x]), x if monitor.fallbacks else 2.0))
        monitor.bracket.prove(2.0)
        return Stop(
            projcut.Status.ITERATION_LIMIT if monitor.fallbacks else projcut.Status.FEASIBLE, ""
        )

    monkeypatch.setattr(fallback, "search", faulty)
    report = projcut.solve(projcut.Problem([1], lower=2))
    assert (report.status, report.objective, report.bound) == ("iteration_limit", 3, 2)


@pytest.mark.parametrize(("name", "kind"), [("auto", Auto), ("kelley", Kelley)])
def test_a_strategy_means_the_same_by_name_as_class_and_as_object(name, kind):
    random = np.random.default_rng(0)
    rows = np.hstack([-random.random((30, 3)), random.random((30, 30))])
    cost = np.append([-0.3] * 3, random.random(30))
    problem = projcut.Problem(cost, rows, row_upper=1, upper=9, maximize=True)
    reports = [
        projcut.solve(problem, projcut.Benders(range(3, 33)), strategy=strategy)
        for strategy in (name, kind, kind())
    ]
    assert len({(r.oracle_calls, r.iterations, r.message) for r in reports}) == 1


def test_a_parameter_may_be_a_numpy_integer():
    assert Projection(slides=np.int64(1)) == Projection(slides=1)


def test_a_callback_that_stops_by_accident_is_told_why():
    problem = projcut.Problem([1, 1], upper=[20, 1], maximize=True)
    report = projcut.solve(problem, Loose([0, 1]), callback=lambda _: 17)
    assert report.status == "interrupted" and "returning 17" in report.message
