import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Cut, Problem, Step
from tests.support import (
    STRATEGIES,
    Ball,
    Listed,
    assert_agrees,
    family_of,
    random_problem,
    random_rows,
    seeds,
    with_rows,
)

every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)
SQUARE = Problem([1, 2], upper=10, maximize=True)


@every_strategy
@given(seed=seeds)
def test_lazy_rows_give_what_listed_rows_give(strategy, seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    matrix, rhs = random_rows(random, len(problem.cost))
    scales = 10.0 ** random.integers(-6, 7, len(rhs))
    halves = [Listed((matrix * scales[:, None])[k::2], (rhs * scales)[k::2]) for k in (0, 1)]
    report = projcut.solve(problem, halves[: len(rhs)], strategy=strategy)
    assert_agrees(report, with_rows(problem, matrix, rhs))


@every_strategy
def test_a_far_small_ball_is_found_from_an_unbounded_master(strategy):
    problem = Problem([3, 0, 4], lower=-np.inf)
    report = projcut.solve(problem, Ball(range(3), centre=5000.0, radius=2), strategy=strategy)
    assert report.status == "optimal"
    assert report.objective == pytest.approx(7 * 5000 - 10, rel=2e-6)


@pytest.mark.parametrize("limit", [1e4, 1e9, 1e13])
def test_a_distant_cut_is_not_taken_for_unboundedness(limit):
    report = projcut.solve(Problem([1], maximize=True), Listed([[1]], [limit]))
    assert (report.status, report.objective) == ("optimal", pytest.approx(limit))


def test_an_empty_master_and_a_silent_family_work():
    assert projcut.solve(Problem([], offset=3), family_of(lambda x: None, 0)).objective == 3
    assert projcut.solve(Problem([], np.zeros((1, 0)), row_lower=1)).status == "infeasible"
    assert projcut.solve(SQUARE, family_of(lambda x: [])).objective == 30


def test_a_tiny_objective_is_still_optimised():
    problem = Problem([1e-10, 2e-10], [[1, 1]], row_upper=1, maximize=True)
    assert projcut.solve(problem).values == pytest.approx([0, 1])


@every_strategy
def test_cuts_that_cut_nothing_end_the_solve_with_a_message(strategy):
    family = family_of(lambda x: Cut.at_most([1, 1], 1000))
    report = projcut.solve(SQUARE, family, strategy=strategy)
    assert (report.status, report.objective) == ("stalled", None)
    assert "'Custom' returned only cuts that the point satisfies" in report.message


@every_strategy
def test_an_oracle_that_repeats_itself_ends(strategy):
    report = projcut.solve(SQUARE, family_of(lambda x: Cut.at_most([1, 1], 4)), strategy=strategy)
    assert (report.status, report.objective) == ("optimal", pytest.approx(8))


def test_rounding_on_one_cut_does_not_hide_another():
    def first_violated(x):
        if x[0] + 1e-12 > 3:
            return Cut.at_most([1, 0], 3)
        return Cut.at_most([0, 1], 2) if x[1] > 2 else None

    assert projcut.solve(SQUARE, family_of(first_violated)).objective == pytest.approx(7)


@pytest.mark.parametrize("length", [0.0, -3.0, 0.9, 1.0, np.inf])
def test_a_wrong_projection_cannot_spoil_the_answer(length):
    family = family_of(Listed([[1, 1]], [4]).separate, project=lambda x, d: Step(length, []))
    report = projcut.solve(SQUARE, family, strategy="projection")
    assert report.objective == pytest.approx(8)
    assert all(entry.objective <= 8 + 1e-6 for entry in report.history if entry.objective)


def test_an_accepted_point_that_is_cut_later_is_withdrawn():
    def overlooks_the_diagonal(x):
        if x[0] + x[1] > 4 and (abs(x[0] - x[1]) > 1e-6 or x[0] > 9):
            return Cut.at_most([1, 1], 4 if x[0] != x[1] else 18)
        return None

    report = projcut.solve(SQUARE, family_of(overlooks_the_diagonal), strategy="projection")
    assert report.objective == pytest.approx(8)


def test_the_optional_hooks_are_used():
    seen = []

    def project(x, d):
        seen.append(x)
        return Step(0, [])

    family = family_of(
        Listed([[1, 1]], [4]).separate,
        project=project,
        interior_point=lambda: [1, 0.5],
        initial_cuts=lambda: Cut.at_least([-1], -3, indices=[1], tag="first"),
    )
    report = projcut.solve(SQUARE, family, strategy="projection")
    assert report.objective == pytest.approx(7)
    assert seen[0] == pytest.approx([1, 0.5])
    assert [(cut.tag, cut.sense, cut.dual) for cut in report.cuts()] == [
        ("first", ">=", pytest.approx(-1)),
        (0, "<=", pytest.approx(1)),
    ]


def test_the_default_projection_is_exact():
    length, cuts = Listed([[1, 0], [1, 1]], [4, 3]).project(np.zeros(2), np.array([10.0, 2.0]))
    assert length == pytest.approx(0.25)
    assert 1 in [cut.tag for cut in cuts]


def test_an_oracle_may_overwrite_its_point_and_repeat_an_index():
    def separate(x):
        violated = 2 * x[0] + x[1] > 4
        x[:] = np.nan
        return Cut.at_most([1, 1, 1], 4, indices=[0, 1, 0]) if violated else None

    assert projcut.solve(SQUARE, family_of(separate)).objective == pytest.approx(8)


def test_an_oracles_exception_reaches_the_user():
    with pytest.raises(ZeroDivisionError):
        projcut.solve(SQUARE, family_of(lambda x: 1 / 0))


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (Cut.at_most([1, np.nan], 1), "NaN"),
        (Cut.at_most([1, 1], np.nan), "NaN"),
        (Cut.at_most([1, 1, 1], 1), "3 coefficients, but has 2 variables"),
        (Cut.at_most([1], 1, indices=[2]), "index 2"),
        (Cut.at_most([1], 1, indices=[-1]), "index -1"),
        ([([1, 1], 1)], "not a cut"),
    ],
)
def test_a_bad_cut_is_named(answer, complaint):
    with pytest.raises(projcut.FamilyError, match=f"'Custom'.*{complaint}"):
        projcut.solve(SQUARE, family_of(lambda x: answer))


def test_slack_cuts_are_purged_and_the_path_is_repeatable():
    problem = Problem(np.arange(1, 9), lower=-1, upper=1)
    first, second = (projcut.solve(problem, Ball(range(8)), strategy="kelley") for _ in range(2))
    assert first.objective == pytest.approx(-np.linalg.norm(problem.cost))
    assert len(first.cuts()) < first.iterations / 2
    assert [entry.bound for entry in first.history] == [entry.bound for entry in second.history]
