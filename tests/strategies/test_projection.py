"""What a projection costs, and what its slides save."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

import projcut
from benchmarks.stochastic_models import robust_network, stochastic_facility
from projcut import Problem
from projcut.contracts.search_space import Frame
from projcut.core.arrays import Sparse
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.strategies import Projection
from projcut.strategies.slides.bundle import Bundle
from tests.support import truth


def cutting(as_rows):
    random = np.random.default_rng(0)
    lengths, demands = random.integers(150, 450, 70), random.integers(1, 9, 70)
    if as_rows:
        return Problem(demands, maximize=True), projcut.KnapsackPatterns(range(70), lengths, 1000)
    problem = Problem([0] * 70 + [1], lower=[*demands, 0])
    return problem, projcut.PatternColumns(range(70), 70, lengths, 1000)


def colouring(as_rows):
    random = np.random.default_rng(0)
    edges = [edge for edge in combinations(range(70), 2) if random.random() < 0.4]
    if as_rows:
        return Problem([1] * 70, maximize=True), projcut.StableSets(range(70), edges)
    problem = Problem([0] * 70 + [1], lower=[1] * 70 + [0])
    return problem, projcut.StableSetColumns(range(70), 70, edges)


@pytest.mark.parametrize("as_rows", [False, True])
@pytest.mark.parametrize("model", [cutting, colouring])
def test_slides_replace_master_solves_and_auto_uses_them(model, as_rows):
    kelley, auto, plain = (
        projcut.solve(*model(as_rows), strategy=s) for s in ("kelley", "auto", Projection(slides=0))
    )
    assert auto.objective == pytest.approx(kelley.objective) == plain.objective
    assert auto.iterations < 0.7 * kelley.iterations
    assert plain.oracle_calls <= 2.5 * plain.iterations
    assert "projection" in {step.strategy for step in auto.history}
    assert {step.strategy for step in kelley.history} == {"kelley"}


@pytest.mark.parametrize("as_rows", [False, True])
def test_a_watched_projection_has_a_proven_gap_early_under_a_heuristic_oracle(as_rows):
    best = projcut.solve(*colouring(as_rows)).objective
    report = projcut.solve(*colouring(as_rows), strategy="projection", max_iterations=4)
    assert min(report.objective, report.bound) <= best + 1e-6
    assert max(report.objective, report.bound) >= best - 1e-6
    assert report.gap < 0.3


def test_with_optimality_cuts_a_projection_is_one_pass():
    problem, second = stochastic_facility(20, sites=6, customers=10)
    report = projcut.solve(problem, projcut.Benders(second), strategy="projection")
    assert report.objective == pytest.approx(truth(problem)[1])
    assert report.oracle_calls < 2 * report.iterations
    assert report.history[0].objective is not None


def test_auto_finds_that_projection_pays_on_feasibility_cuts():
    problem, second = robust_network(70, 25, 3)
    kelley, auto = (
        projcut.solve(problem, projcut.Benders(second, hand_over=False), strategy=s)
        for s in ("kelley", "auto")
    )
    assert auto.objective == pytest.approx(truth(problem)[1])
    assert auto.iterations < 0.7 * kelley.iterations
    assert [step.strategy for step in auto.history].count("projection") > auto.iterations / 2


def test_a_proximal_step_agrees_with_a_quadratic_program():
    random = np.random.default_rng(0)
    matrix, cost, centre = random.uniform(0, 1, (12, 5)), -random.uniform(1, 2, 5), np.full(5, 0.1)
    program = Program.over(cost, 0.0, 0.6).with_rows(Sparse.of_dense(matrix[:1]), 0.5, 1.0)
    bundle = Bundle(Frame(program, Cuts.join([]), False, np.copy, np.arange(5)), 5)
    assert bundle.add(Cuts.of(Sparse.of_dense(np.vstack([matrix[1:]] * 2)), np.ones(22))) == 11
    point = [bundle.step(centre, 0.5) for _ in range(30)][-1]
    rows = {"type": "ineq", "fun": lambda x: np.append(1 - matrix @ x, matrix[0] @ x - 0.5)}
    exact = minimize(
        lambda x: cost @ x + (x - centre) @ (x - centre),
        centre,
        bounds=[(0, 0.6)] * 5,
        constraints=rows,
        tol=1e-12,
    )
    assert point == pytest.approx(exact.x, abs=1e-5)
