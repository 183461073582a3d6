"""A solver may call a point optimal although its bound is short of the gap that it was given."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linprog

import projcut
from projcut.backends import scip
from projcut.backends.highs import Highs
from projcut.contracts.backend import Goal, Outcome
from projcut.runtime.clock import Clock
from projcut.solvers import solve
from tests.support import program_of


@pytest.fixture(autouse=True)
def without_the_second_solver(monkeypatch):
    refuse = mock.Mock(side_effect=AssertionError("The program went to SCIP."))
    monkeypatch.setattr(scip, "SOLVER", replace(scip.SOLVER, open=refuse))


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_worst_case_among_uneven_coefficients_is_proven(binary, order):
    cost, rows = [0, 3, 8], np.array([[-4, -0.1, 100], [1, 400, 0.01]])[order]
    needs, recourse = np.array([-2, 7])[order], [(-3, None)] * 2
    worst = max(linprog(cost, -rows, -needs, bounds=[(u, u), *recourse]).fun for u in (0, 1))
    problem = projcut.Problem(
        cost, rows, needs, lower=[0, -3, -3], upper=[1, np.inf, np.inf], integer=[binary, 0, 0]
    )
    report = projcut.solve(problem, projcut.TwoStageRobust([1, 2], [0]), threads=1)
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert report.objective == pytest.approx(worst)


@pytest.mark.parametrize("cutoff", [np.inf, -8.5, -9])
def test_a_gap_that_every_integer_solve_leaves_is_closed_by_branching(cutoff, monkeypatch):
    def short(model, *arguments):
        result = read(model, *arguments)
        return replace(result, bound=min(result.bound, -9) - 0.01)

    read = Highs._integer_result
    monkeypatch.setattr(Highs, "_integer_result", short)
    monkeypatch.setattr(Highs, "solve", lambda model, _=None, run=Highs.solve: run(model))
    knapsack = projcut.Problem([-5, -4, -3], [[2, 3, 2]], row_upper=5, upper=1, integer=True)
    result = solve(program_of(knapsack), Clock(), Goal(cutoff=cutoff))
    if cutoff == -9:
        assert result.outcome is Outcome.INFEASIBLE
    else:
        assert (result.point.tolist(), result.bound) == ([1, 1, 0], pytest.approx(-9))
