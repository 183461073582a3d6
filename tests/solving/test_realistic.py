"""A slice of ``python -m tests.realistic``, and checks that its judge can tell right from wrong."""

from types import SimpleNamespace

import numpy as np
import pytest

import projcut
from tests.realistic.judge import Trial, case_of, draw, judge, verdict
from tests.realistic.models import CASES, Model
from tests.realistic.run import verdicts
from tests.realistic.truth import answer
from tests.realistic.units import Units

SEEDS = range(300)


def test_no_answer_is_wrong_and_hardly_any_is_weak():
    lines = {"definite": [], "weak": [], "wrong": []}
    for _, kind, line in verdicts(SEEDS):
        lines[kind].append(line)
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
    kind, line = judge(draw(seed))
    assert kind == "definite", line
