import io
import time

import numpy as np
import pytest

import projcut
from tests.support import STRATEGIES, Ball, Listed, assert_honest, family_of, truth, with_rows

RANDOM = np.random.default_rng(1)
MATRIX = RANDOM.normal(size=(60, 5))
RHS = MATRIX @ np.full(5, 3.0) + 1  # the origin is far outside
PROBLEM = projcut.Problem(RANDOM.normal(size=5), lower=-50, upper=50, maximize=True, offset=2)
WHOLE = with_rows(PROBLEM, MATRIX, RHS)
OPTIMUM = truth(WHOLE)[1]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_iteration_limit_is_honest(strategy):
    rounds = projcut.solve(PROBLEM, Listed(MATRIX, RHS), strategy=strategy).iterations
    for limit in range(rounds):
        report = projcut.solve(
            PROBLEM, Listed(MATRIX, RHS), strategy=strategy, max_iterations=limit
        )
        assert report.status in ("iteration_limit", "optimal")
        assert report.iterations == len(report.history) <= limit
        assert_honest(report, WHOLE, OPTIMUM)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_ctrl_c_in_any_oracle_call_is_honest(strategy):
    family = Listed(MATRIX, RHS)
    for fatal in range(projcut.solve(PROBLEM, family, strategy=strategy).oracle_calls):
        calls = iter(range(10**6))

        def separate(x, calls=calls, fatal=fatal):
            if next(calls) == fatal:
                raise KeyboardInterrupt
            return family.separate(x)

        report = projcut.solve(PROBLEM, family_of(separate, 5), strategy=strategy)
        assert report.status in ("interrupted", "optimal")
        assert_honest(report, WHOLE, OPTIMUM)


def test_the_callback_sees_each_round_and_can_stop():
    seen = []
    report = projcut.solve(
        PROBLEM, Listed(MATRIX, RHS), callback=lambda now: seen.append(now) or now.number == 3
    )
    assert report.status == "interrupted"
    assert [now.number for now in seen] == [1, 2, 3]
    assert (seen[-1].objective, seen[-1].bound) == (report.objective, report.bound)


def test_with_a_limit_the_default_has_a_point_at_once():
    report = projcut.solve(PROBLEM, Listed(MATRIX, RHS), max_iterations=2)
    assert report.objective is not None and 0 < report.gap < np.inf


def test_a_time_limit_ends_a_slow_solve():
    def slow(x):
        time.sleep(0.02)
        return Ball(range(5)).separate(x)

    report = projcut.solve(PROBLEM, family_of(slow, 5), time_limit=0.1)
    assert report.status == "time_limit"
    assert report.oracle_calls <= 6


def test_a_feasible_start_is_kept():
    report = projcut.solve(PROBLEM, Listed(MATRIX, RHS), start=[3] * 5, max_iterations=0)
    assert report.values == pytest.approx([3] * 5)
    assert (
        projcut.solve(PROBLEM, Listed(MATRIX, RHS), start=[0] * 5, max_iterations=0).values is None
    )


def test_the_log_thins_out_and_ends_with_the_summary():
    log = io.StringIO()
    problem = projcut.Problem(np.arange(1, 9), lower=-1, upper=1)
    report = projcut.solve(problem, Ball(range(8)), strategy="kelley", log=log)
    header, *lines = log.getvalue().removesuffix(f"{report}\n").splitlines()
    assert header.split() == [
        "round",
        "objective",
        "bound",
        "gap",
        "cuts",
        "columns",
        "seconds",
        "strategy",
    ]
    numbers = [int(line.split()[0]) for line in lines]
    assert numbers[:5] == [1, 2, 3, 4, 5] and numbers[-1] == report.iterations
    assert len(numbers) < 40 < report.iterations
