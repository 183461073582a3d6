import gc
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import projcut
from benchmarks import stochastic_models
from projcut import Cut, Problem
from projcut.runtime.monitor import Monitor
from tests import differential
from tests.support import (
    Ball,
    Catalogue,
    Listed,
    assert_honest,
    family_of,
    truth,
    with_columns,
    with_rows,
)


@pytest.mark.parametrize("first", [0, 100])
def test_a_slice_of_the_differential_run(first):
    statuses = {differential.check(seed) for seed in range(first, first + 100)}
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_glop_does_not_cycle_on_a_coefficient_of_rounding_size():
    pytest.importorskip("ortools")
    assert differential.check(1391, strategy="auto", solver="glop") == "optimal"


def models():
    """Return (problem, families, whole problem) for each way in which the loop is used."""
    random = np.random.default_rng(4)
    matrix, rhs = random.integers(1, 20, (25, 8)), np.full(25, 45.0)
    table = np.column_stack([random.integers(0, 4, (30, 5)), random.integers(5, 12, 30)])
    cases = {}
    for integer in (False, True):
        packing = Problem(random.integers(5, 30, 8), upper=1, integer=integer, maximize=True)
        cases["rows", integer] = packing, [Listed(matrix, rhs)], with_rows(packing, matrix, rhs)
        cover = Problem([0] * 5 + [1], lower=[*random.integers(5, 30, 5), 0], integer=integer)
        whole = with_columns(cover, [Catalogue(table)])
        cases["columns", integer] = cover, [Catalogue(table)], whole
        limits = [[1, -1, 0, 0, 0, 0], [0, -1, 1, 0, 0, 0]], [-9, -9]
        whole = with_columns(with_rows(cover, *limits), [Catalogue(table)])
        cases["both", integer] = cover, [Catalogue(table), Listed(*limits)], whole
        problem, second = stochastic_models.stochastic_facility(3, integer, sites=4, customers=5)
        cases["benders", integer] = problem, [projcut.Benders(second)], problem
    return cases


MODELS = models()


@pytest.mark.parametrize("how", ["limit", "callback", "ctrl-c"])
@pytest.mark.parametrize("case", MODELS, ids=str)
def test_a_stop_at_any_round_keeps_the_first_promise(case, how):
    problem, families, whole = MODELS[case]
    optimum, begin_round = truth(whole)[1], Monitor.begin_round
    for last in [*range(1, 30), *range(30, 200, 13)]:

        def interrupted(monitor, last=last):
            if how == "ctrl-c" and monitor.master.calls == last:
                raise KeyboardInterrupt
            begin_round(monitor)

        stops = {
            "limit": {"max_iterations": last},
            "callback": {"callback": lambda now, last=last: now.number >= last},
        }
        with mock.patch.object(Monitor, "begin_round", interrupted):
            report = projcut.solve(problem, families, **stops.get(how, {}))
        assert_honest(report, whole, optimum)
        if report.values is not None:
            for family in (family for family in families if isinstance(family, Listed)):
                assert np.all(family.matrix @ report.values <= family.rhs + 1e-5)
            for family in (family for family in families if isinstance(family, Catalogue)):
                total = sum(column.weight * column.values for column in report.columns(family))
                assert report.values == pytest.approx(total, abs=1e-6)
        if report.status in ("optimal", "feasible"):
            break
        assert report.status == ("iteration_limit" if how == "limit" else "interrupted")
    assert last > 1 and report.status in ("optimal", "feasible")


def test_solves_in_threads_share_families_and_keep_their_paths():
    def path(case):
        return [
            (entry.objective, entry.bound) for entry in projcut.solve(*MODELS[case][:2]).history
        ]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(path, [*MODELS] * 3)) == [path(case) for case in MODELS] * 3


@pytest.mark.parametrize("integer", [False, True])
def test_an_oracle_may_solve_a_problem_of_its_own(integer):
    def separate(x):  # for all a in {0, 1}^3 with at most two ones: a @ x <= 5
        inner = Problem(x, upper=1, integer=True, maximize=True)
        best = projcut.solve(inner, Listed([[1, 1, 1]], [2]), rel_gap=0)
        return Cut.at_most(best.values, 5) if best.objective > 5 else None

    problem = Problem([1, 1, 1], upper=9, integer=integer, maximize=True)
    report = projcut.solve(problem, family_of(separate, 3))
    assert report.objective == pytest.approx(7 if integer else 7.5)


def test_a_thousand_solves_leave_nothing_behind():
    problem, family = Problem([1, 1], upper=3, maximize=True), Listed([[1, 2]], [4])
    whole, catalogue = Problem([1, 1], upper=3, integer=True, maximize=True), Catalogue([[1, 2]])

    def memory_after(solves):
        for k in range(solves):
            projcut.solve(whole if k % 20 == 0 else problem, catalogue if k % 7 == 1 else family)
        gc.collect()
        return len(gc.get_objects()), resident_megabytes()

    before, after = memory_after(100), memory_after(1000)
    assert after[0] - before[0] < 300 and after[1] - before[1] < 10


def resident_megabytes():
    status = Path("/proc/self/statm")
    return int(status.read_text().split()[1]) * 4096 / 2**20 if status.exists() else 0.0


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_oversized_families_are_refused_within_a_memory_cap():
    code = """if True:
        import resource, projcut
        from projcut import KnapsackPatterns, StableSets, Subtours
        size = int(open("/proc/self/statm").read().split()[0]) * 4096
        resource.setrlimit(resource.RLIMIT_AS, (size + 2**28, size + 2**28))
        n = 100_000
        for make in (
            lambda: Subtours({(i, (i + 1) % n): i for i in range(n)}),
            lambda: StableSets(range(n), []),
            lambda: StableSets(range(6000), [], relaxed=True),
            lambda: KnapsackPatterns(range(n), range(1, n + 1), n),
        ):
            try:
                make()
            except projcut.FamilyError as error:
                print(error)"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.count("and its limit is") == 4


def test_a_long_solve_holds_a_bounded_number_of_cuts():
    tracemalloc.start()
    report = projcut.solve(
        Problem(np.arange(1, 13), lower=-1, upper=1), Ball(range(12)), strategy="kelley"
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(entry.cuts for entry in report.history) < report.iterations / 2 and peak < 5e6
