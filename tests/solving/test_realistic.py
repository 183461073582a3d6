"""A slice of ``python -m tests.realistic``, and checks that its judge can tell right from wrong."""

from types import SimpleNamespace

import numpy as np
import pytest

import projcut
from tests.realistic.__main__ import summarise
from tests.realistic.exact import exact_answer
from tests.realistic.judge import CASES, Outcome, Trial, case_of, draw, judge, verdict
from tests.realistic.models import Model
from tests.realistic.run import verdicts
from tests.realistic.truth import answer
from tests.realistic.units import Units
from tests.realistic.untidy import Numbers
from tests.support import random_problem, truth

SEEDS = range(180)


def test_no_answer_is_wrong_and_hardly_any_is_weak():
    lines = {"definite": [], "weak": [], "wrong": []}
    for _, outcome in verdicts(SEEDS):
        lines[outcome.kind].append(outcome.line)
    assert not lines["wrong"], "\n".join(lines["wrong"])
    assert len(lines["weak"]) <= 0.01 * len(SEEDS), "\n".join(lines["weak"])


def test_the_slice_holds_every_case():
    assert {case_of(seed) for seed in SEEDS} == set(CASES)


def judged(status, objective, bound, point, **more):
    """Judge a report on making 80 at 1 after a set-up of 100, or buying at 3. Money is in 1e6."""
    rows = [[1, -1e9, 0], [1, 0, 1]], [-np.inf, 80], [0, np.inf]
    twin = projcut.Problem([1, 100, 3], *rows, upper=[np.inf, 1, np.inf], integer=[0, 1, 0])
    units = Units(np.ones(3), np.array([1, 1e-6]), np.ones(1), 1e-6)
    trial = Trial(0, "set-up", Model(twin, [], answer(twin)), units, "arrays", {})
    return verdict(
        trial, SimpleNamespace(status=status, objective=objective, bound=bound, **more), point
    )


def test_the_judge_accepts_honest_reports():
    assert judged("optimal", 180e-6, 180e-6, [80, 1, 0]) == "definite"
    assert judged("feasible", 240e-6, 80e-6, [0, 0, 80]) == "weak"
    assert judged("stalled", None, -np.inf, None) == "weak"


@pytest.mark.parametrize(
    ("report", "fault"),
    [
        (("infeasible", None, np.inf, None), "status"),
        (("optimal", 80e-6, 80e-6, [80, 8e-8, 0]), "row 0"),
        (("optimal", 179.9e-6, 179.9e-6, [79.9, 1, 0]), "row 1"),
        (("optimal", 240e-6, 180e-6, [0, 0, 80]), "not optimal"),
        (("optimal", 180e-6, 80e-6, [80, 1, 0]), "gap is open"),
        (("optimal", 180e-6, 180e-6, [0, 0, 80]), "point's objective"),
        (("stalled", None, 181e-6, None), "bound"),
        (("feasible", 130e-6, 0, [80, 0.5, 0]), "not whole"),
    ],
)
def test_the_judge_names_a_fault(report, fault):
    with pytest.raises(AssertionError, match=fault):
        judged(*report)


@pytest.mark.parametrize("seed", [100704, 100743, 103181])
def test_overflows_and_idle_integers_get_the_definite_answer(seed):
    outcome = judge(draw(seed))
    assert outcome.kind == "definite", outcome.line


def test_exact_arithmetic_agrees_with_scipy_on_tidy_problems():
    statuses = set()
    for seed in range(150):
        has_integers = seed % 4 == 0
        problem = random_problem(
            np.random.default_rng(seed), None, 3, 0.3 * has_integers, has_integers
        )
        if seed % 3 == 0:  # so that some are infeasible
            problem.row_lower[0], problem.row_upper[0] = (
                problem.row_lower[0] - 9,
                problem.row_upper[0] - 9,
            )
        status, value = truth(problem)
        assert exact_answer(problem) == (status, pytest.approx(value, abs=1e-5)), seed
        statuses.add(status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_exact_arithmetic_has_no_tolerance_unless_given_one():
    barely = projcut.Problem([1], [[1]], row_lower=1 + 1e-15, upper=1)
    assert exact_answer(barely) == ("infeasible", None)
    assert exact_answer(barely, 1e-6) == ("optimal", pytest.approx(1 - 1e-6, abs=1e-12))
    assert exact_answer(projcut.Problem([-1e-30])) == ("unbounded", None)
    assert exact_answer(projcut.Problem([1], [[0.1]], 0.3, 0.3, 3, 3)) == ("optimal", 3)


@pytest.mark.parametrize("are_round", [False, True])
def test_untidy_numbers_span_their_range(are_round):
    numbers = Numbers(np.random.default_rng(0))
    numbers.are_round = are_round
    sizes = numbers.sizes(1000)
    assert 0.01 <= sizes.min() < 0.02 and 3000 < sizes.max() <= 4000


@pytest.mark.parametrize(
    ("kind", "count", "tests_equality", "passes"),
    [
        ("weak", 1, False, True),
        ("weak", 2, False, False),
        ("weak", 50, True, True),
        ("wrong", 1, False, False),
        ("wrong", 1, True, False),
    ],
)
def test_the_command_holds_its_target(kind, count, tests_equality, passes):
    outcomes = [Outcome("definite", "")] * 1000 + [Outcome(kind, "", 0, tests_equality)] * count
    assert summarise(enumerate(outcomes)) == passes


@pytest.mark.parametrize(
    "seed",
    [
        1555,  # a stored zero in the search for an inner point
        3907,  # prices that are rounding errors along several rays of a block
    ],
)
def test_untidy_models_need_no_fallback(seed):
    report, point = (trial := draw(seed)).solve()
    assert (verdict(trial, report, point), report.fallbacks) == ("definite", 0)
