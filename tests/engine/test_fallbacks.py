"""Models that once stalled, and the ways out of faults that are injected here."""

import io
import threading
from itertools import product

import numpy as np
import pytest
from scipy import sparse

import projcut
from benchmarks import data
from projcut.backends.highs import Highs
from projcut.backends.verified import remedies
from projcut.contracts.backend import Outcome, Result
from projcut.core.status import Failure
from projcut.engine.columns.view import ColumnView
from projcut.families.benders.oracle import Recourse
from projcut.runtime.clock import Clock
from projcut.solvers import Model, solve
from projcut.strategies import Projection
from tests.support import Ball, needs_data, program_of, truth

inf = np.inf


def p_median(seed, size=40, medians=16):
    """Each site is a block: its opening variable, and the customers that it serves."""
    random = np.random.default_rng(seed)
    places, demand = random.integers(1, 101, (size, 2)), random.integers(1, 21, size)
    distances = np.linalg.norm(places[:, None] - places, axis=2).astype(int)
    eye, ones = sparse.eye_array(size), np.ones((1, size))
    capacity = int(1.2 * demand.sum() / medians) + 1
    rows = sparse.block_array(
        [
            [sparse.kron(demand[None], eye), -capacity * eye],
            [sparse.kron(eye, ones), None],
            [None, ones],
        ]
    )
    lower, upper = ([side] * size + [1] * size + [medians] for side in (-inf, 0))
    cost = np.append(distances.ravel(), np.zeros(size))
    problem = projcut.Problem(cost, rows, lower, upper, upper=1, integer=True)
    return problem, projcut.DantzigWolfe([[site] for site in range(size)])


@pytest.mark.parametrize("seed", range(3))
def test_rounding_in_the_dual_of_an_empty_column_is_no_violation(seed):
    auto, plain = (
        projcut.solve(*p_median(seed), relax=True, strategy=name) for name in ("auto", "kelley")
    )
    assert (auto.status, auto.fallbacks) == ("optimal", 0)
    assert auto.bound == pytest.approx(plain.bound, rel=1e-5)


def test_a_block_may_go_on_both_ways_at_a_level_price():
    rows = [[0, 3000, 400, 0], [-300, 0, 0, -0.01], [0, 0.3, -4000, 400], [0, 4, 10, -0.1]]
    sides = [3600, -301.09, -inf, -1966.07], [inf, inf, -13631.7, -1966.07]
    problem = projcut.Problem([-598, 7.4, 8020, -800.22], rows, *sides, [0, -inf, -inf, -inf])
    report = projcut.solve(problem, projcut.DantzigWolfe([[0], [1]]))
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert report.objective == pytest.approx(truth(problem)[1])


@needs_data
def test_noise_in_a_degenerate_vertex_is_refined_away():
    report = projcut.solve(data.netlib("maros"), projcut.GammaRobust(gamma=7, deviation=0.01))
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert report.objective == pytest.approx(-51118.978, abs=1e-2)


PROGRAMS = {
    "optimal": projcut.Problem([1, 2], [[1, 1]], 3, upper=2),
    "infeasible": projcut.Problem([1, 2], [[1, 1]], 5, upper=2),
    "unbounded": projcut.Problem([1, -2], [[1, 1]], 3),
}


@pytest.mark.parametrize(("status", "remedy"), list(product(PROGRAMS, remedies.REMEDIES)))
def test_each_remedy_proves_each_outcome_by_itself(monkeypatch, status, remedy):
    monkeypatch.setattr(remedies, "REMEDIES", (remedy,))
    result = solve(program_of(PROGRAMS[status]), Clock())
    assert result.outcome.name.lower() == status and result.checked
    if status == "optimal":
        assert result.bound == pytest.approx(4)
    elif status == "infeasible":
        assert result.farkas[0] > 0
    else:
        assert result.ray @ [1, -2] < 0 <= result.ray.min()


@pytest.mark.parametrize(
    "lie",
    [
        Result(Outcome.FAILED),
        Result(Outcome.INFEASIBLE),
        Result(Outcome.UNBOUNDED),
        Result(Outcome.OPTIMAL, np.array([2.0, 2.0]), 6.0, np.zeros(1), np.zeros(2)),
    ],
    ids=lambda lie: lie.outcome.name,
)
def test_a_solver_that_always_lies_is_replaced_by_the_other(monkeypatch, lie):
    def run(self, with_point=True):
        return lie if self.model.getNumCol() == 2 and not self._offset else Result(Outcome.FAILED)

    monkeypatch.setattr(Highs, "_run", run)
    monkeypatch.setattr(remedies, "refinements", lambda _, first, basis, clock: [(first, basis)])
    result = Model(program_of(PROGRAMS["optimal"]), Clock()).solve()
    assert (result.outcome, result.bound) == (Outcome.OPTIMAL, pytest.approx(4))


def test_an_integer_program_goes_to_the_other_solver(monkeypatch):
    monkeypatch.setattr(Highs, "_search", lambda *_: Result(Outcome.FAILED))
    problem = projcut.Problem([-5, -4], [[6, 4], [1, 2]], -inf, [24, 6], integer=True)
    report = projcut.solve(problem, solver="highs")
    assert (report.status, report.objective, report.fallbacks) == ("optimal", -20, 0)


def test_a_failing_strategy_gives_way_to_plain_rounds():
    class Brittle(Projection):
        def turns(self, search):
            for _ in zip(range(4), super().turns(search), strict=False):
                yield
            raise Failure("The strategy broke.")

    problem, log = projcut.Problem([1, 2, 2], upper=1, maximize=True), io.StringIO()
    report = projcut.solve(problem, Ball(range(3)), strategy=Brittle(), log=log)
    assert (report.status, report.fallbacks) == ("optimal", 1)
    assert report.objective == pytest.approx(3, rel=1e-5)
    assert "The strategy broke. Falling back on plain rounds." in log.getvalue()
    assert "plain rounds" in report.message
    objectives, bounds = zip(*((r.objective, r.bound) for r in report.history[3:]), strict=True)
    assert np.all(np.diff(objectives) >= -1e-6) and np.all(np.diff(bounds) <= 1e-9)


def broken(*_, **__):
    raise Failure("The oracle broke.")


BLOCKS = [[2, 3, 0, 0, -1], [0, 0, 3, 2, -1], [1, 0, 1, 0, 0]]


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("family", "oracle", "method"),
    [
        (projcut.DantzigWolfe([[0], [1]]), ColumnView, "separate"),
        (projcut.Benders(range(4), groups=1), Recourse, "examine"),
    ],
    ids=["DantzigWolfe", "Benders"],
)
def test_a_failing_decomposition_gives_way_to_the_monolithic_model(
    monkeypatch, family, oracle, method, integer
):
    monkeypatch.setattr(oracle, method, broken)
    problem = projcut.Problem(
        [-3, -2, -4, -1, 1], BLOCKS, -inf, [3, 3, 4], upper=4, integer=[0, 0, 0, 0, integer]
    )
    report = projcut.solve(problem, family, start=np.zeros(5))
    assert (report.status, report.fallbacks) == ("optimal", 2)
    assert report.objective == pytest.approx(truth(problem)[1])
    assert "monolithic model" in report.message
    blocks = [0, 1] if isinstance(family, projcut.DantzigWolfe) else []
    assert [column.tag for column in report.columns(family)] == blocks


def test_the_monolithic_relaxation_never_stands_in_for_a_stronger_one(monkeypatch):
    monkeypatch.setattr(ColumnView, "separate", broken)
    problem = projcut.Problem([-1, -1], [[2, 0], [0, 2]], row_upper=3, integer=True)
    report = projcut.solve(problem, projcut.DantzigWolfe([[0], [1]]), relax=True)
    assert report.status != "optimal" and "The oracle broke." in report.message


def test_an_integer_run_that_ignores_the_clock_is_left_behind_with_its_incumbent(monkeypatch):
    run_model, released = Highs.run_model, threading.Event()

    def deaf(self, threads=1):
        run_model(self, threads)
        if self._integer:
            released.wait(60)

    monkeypatch.setattr(Highs, "run_model", deaf)
    monkeypatch.setattr("projcut.backends.highs.LONG", 0)
    problem = projcut.Problem([-5, -4], [[6, 4], [1, 2]], -inf, [24, 6], integer=True)
    result = solve(program_of(problem), Clock(1))
    released.set()
    assert (result.outcome, result.point.tolist()) == (Outcome.STOPPED, [4, 0])
    assert result.bound <= -20
