import numpy as np
import pytest

import projcut
from projcut import Problem, strategies
from tests.support import Ball, Catalogue, Listed, truth, with_columns

BALL = Problem(np.arange(1, 13), lower=-1, upper=1)


@pytest.mark.parametrize("name", sorted(set(strategies.BY_NAME) - {"kelley"}))
def test_each_stabilisation_halves_the_rounds_on_a_ball(name):
    report = projcut.solve(BALL, Ball(range(12)), strategy=name, rel_gap=1e-3)
    assert report.message == "The objective meets the bound."
    assert report.objective == pytest.approx(-np.linalg.norm(BALL.cost), rel=1e-3)
    limit = 2 * report.iterations
    assert projcut.solve(BALL, Ball(range(12)), strategy="kelley", max_iterations=limit).gap > 1e-3


@pytest.mark.parametrize(
    "strategy",
    [
        strategies.Wentges(alpha=0.85),
        strategies.Neame(alpha=0.0),
        strategies.Directional(alpha=0.7, beta=0.2),
        strategies.Projection(alpha=1, slides=0),
        strategies.PrimalDual(warm_start="one_step"),
        strategies.PrimalDual(share=0.1, warm_start="cold"),
    ],
    ids=repr,
)
def test_parameters_change_the_path_and_not_the_vertex(strategy):
    random = np.random.default_rng(0)
    family = Catalogue(np.column_stack([random.random((300, 15)), random.uniform(1, 2, 300)]))
    problem = Problem([0] * 15 + [1], lower=[*random.uniform(1, 2, 15), 0])
    report = projcut.solve(problem, family, strategy=strategy)
    assert report.message == "The objective meets the bound."
    assert report.objective == pytest.approx(truth(with_columns(problem, [family]))[1])
    assert len(report.columns()) <= 15


def test_a_strategy_says_what_it_lacked():
    family = Listed([[1, 1]], [3])
    family.integer_only = True
    report = projcut.solve(Problem([-1, -1], upper=2, integer=True), family, strategy="projection")
    assert report.objective == -3
    assert "'Listed' is integer_only" in report.message and "'kelley'" in report.message
    with pytest.raises(projcut.OptionError, match="Did you mean 'partial'"):
        strategies.PrimalDual(warm_start="partal")
