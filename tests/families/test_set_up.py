"""A set-up ends with the clock, at whichever look that is. The clock here counts those looks."""

from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import projcut
from benchmarks.set_up import CASES
from projcut.core.options import Options
from projcut.core.problem import to_program
from projcut.core.symbols import Symbols
from projcut.families.dantzig_wolfe import oracle, reduction
from projcut.families.patterns.order import read_order
from projcut.families.patterns.packer import pattern_packer
from projcut.numerics.components import part_of
from projcut.runtime.clock import Clock
from projcut.solving import solve_model


class Countdown(Clock):
    def __init__(self, looks, by_keyboard=False):
        super().__init__(1000)
        self.left, self._by_keyboard = looks, by_keyboard

    @property
    def is_over(self):
        self.left -= 1
        if self.left == -1 and self._by_keyboard:
            raise KeyboardInterrupt
        if self.left < 0 and not self._by_keyboard:
            self._expired = True
        return super().is_over


def solve(name, size, clock):
    problem, families = CASES[name][1](size)
    height, width = problem.matrix.shape
    families = made if isinstance(made := families(), list) else [made]
    symbols = Symbols(range(width), range(height))
    return solve_model(problem, families, symbols, Options.of({"threads": 1}), clock)


@pytest.mark.parametrize("by_keyboard", [False, True])
@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("none")])
def test_a_stop_at_the_first_look_claims_nothing(name, by_keyboard):
    report = solve(name, 20, Countdown(0, by_keyboard))
    assert report.status == ("interrupted" if by_keyboard else "time_limit")
    assert (report.objective, report.iterations) == (None, 0)


@pytest.mark.parametrize("name", ["DantzigWolfe(blocks), hours", "DantzigWolfe(blocks), tiny"])
@pytest.mark.parametrize(("module", "step"), [(reduction, "_block"), (oracle, "BlockFamily")])
def test_no_block_is_set_up_after_the_limit(monkeypatch, name, module, step):
    clock, calls, original = Clock(1000), count(1), getattr(module, step)

    def counted(*arguments):
        if next(calls) == 5:
            clock.expire()
        return original(*arguments)

    monkeypatch.setattr(module, step, counted)
    assert solve(name, 60, clock).status == "time_limit"
    assert next(calls) == 6


@pytest.mark.parametrize(
    "name",
    [
        "DantzigWolfe(), hours",
        "DantzigWolfe(), identical",
        "Benders(), stars",
        "Scenarios, many",
        "TwoStageRobust, many",
        "ForAll, many",
        "BilinearCovering, many",
        "PatternColumns",
    ],
)
def test_a_stop_at_a_later_look_is_honest(name):
    exact = solve(name, 12, clock := Countdown(10**9))
    assert exact.status == "optimal"
    sign = -1 if CASES[name][1](12)[0].maximize else 1
    for looks in np.linspace(1, 10**9 - clock.left, 6, dtype=int)[:-1]:
        report = solve(name, 12, Countdown(looks))
        assert report.status in ("time_limit", "optimal")
        room = 1e-4 * abs(exact.objective)
        assert report.bound is None or sign * (report.bound - exact.objective) <= room
        assert report.objective is None or sign * (report.objective - exact.objective) >= -room


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_part_is_the_submatrix(seed):
    random = np.random.default_rng(seed)
    table, cost = random.integers(-1, 2, (6, 7)), random.random(7)
    program = to_program(projcut.Problem(cost, table), Symbols(range(7), range(6)))[0]
    rows, variables = random.permutation(6)[:4], np.flatnonzero(random.random(7) < 0.5)
    part = part_of(program, rows, variables)
    assert np.array_equal(part.matrix.toarray(), table[np.ix_(rows, variables)])
    assert np.array_equal(part.cost, cost[variables])


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 30), st.integers(0, 5)), min_size=1, max_size=8))
def test_the_first_patterns_fit_and_hold_every_item(items):
    lengths, copies = np.array(items).T
    order = read_order("", range(len(items)), lengths, [(30, 2), (17, 1)], copies)
    packs = pattern_packer(order).starts()
    table = packs.contents.to_matrix(len(items)).toarray()
    assert (table @ lengths <= packs.tags).all() and (table <= copies).all()
    assert np.array_equal(table.any(axis=0), copies > 0)
