import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given

import projcut
from benchmarks import two_stage
from benchmarks.models import compact_robust
from projcut import Benders, Problem
from tests.support import (
    STRATEGIES,
    assert_agrees,
    assert_honest,
    needs_data,
    random_two_stage,
    seeds,
    truth,
)

FACILITY, SHIPMENTS = two_stage.stochastic_facility(12, sites=5, customers=8)


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(seed=seeds)
def test_linear_models_agree_with_the_whole(strategy, seed):
    problem, second = random_two_stage(np.random.default_rng(seed))
    family = Benders(second, groups=[None, 1][seed % 2])
    assert_agrees(projcut.solve(problem, family, strategy=strategy), problem)


@pytest.mark.parametrize("solver", [None, "highs"])
@given(seed=seeds)
def test_integer_models_agree_with_the_whole(solver, seed):
    problem, second = random_two_stage(np.random.default_rng(seed), integer=True)
    assert_agrees(projcut.solve(problem, Benders(second), solver=solver, rel_gap=1e-7), problem)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_network_design_needs_only_feasibility_cuts(strategy):
    problem, flows = two_stage.network(30, 12, 10)
    report = projcut.solve(problem, Benders(flows), strategy=strategy)
    assert_agrees(report, problem)
    assert {cut.tag for cut in report.cuts()} == {("feasibility", 0)}


@pytest.mark.parametrize("integer", [False, True])
def test_at_any_stop_the_whole_model_holds(integer):
    problem, second = two_stage.stochastic_facility(12, integer, sites=5, customers=8)
    optimum = truth(problem)[1]
    for limit in range(1, 7):
        report = projcut.solve(problem, Benders(second, groups=2), max_iterations=limit)
        assert report.objective is not None
        assert_honest(report, problem, optimum)


def test_robust_first_stage_rows_work_alongside():
    problem = Problem([-1, -1, 3], [[1, 2, 0], [-1, -1, 1]], row_upper=[6, 0], maximize=True)
    families = [Benders([2]), projcut.GammaRobust([0], gamma=1, deviation=0.5)]
    report = projcut.solve(problem, families)
    assert_agrees(report, compact_robust(problem, [1, 0], 0.5))
    assert report.duals[0] == pytest.approx(report.objective / 6) and np.isnan(report.duals[1])
    with pytest.raises(projcut.FamilyError, match=r"'GammaRobust' uses 'x\[2\]'"):
        projcut.solve(problem, [Benders([2]), projcut.GammaRobust(gamma=1, deviation=0.5)])


def test_an_integer_second_stage_is_named():
    with pytest.raises(projcut.FamilyError, match=r"'x\[1\]', which is integer"):
        projcut.solve(Problem([1, 1], integer=True), Benders([1]))


def test_unbounded_and_infeasible_subproblems_decide_the_status():
    endless = Problem([1, -1], [[1, -1]], row_upper=0, upper=[1, np.inf])
    assert projcut.solve(endless, Benders([1])).status == "unbounded"
    impossible = Problem([1, 1], [[1, 1]], row_lower=5, upper=2)
    assert projcut.solve(impossible, Benders([1])).status == "infeasible"


def test_the_path_does_not_depend_on_the_threads():
    problem, second = two_stage.stochastic_facility(40, sites=8, customers=12)
    with ThreadPoolExecutor(3) as pool:
        choices = [{"threads": 1}, {"threads": 2}, {"executor": pool}]
        reports = [projcut.solve(problem, Benders(second), **options) for options in choices]
    assert len({tuple(entry.bound for entry in report.history) for report in reports}) == 1


def test_a_process_pool_may_break_without_harm():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def break_pool(now):
            if now.number == 3:
                pool.submit(os._exit, 1).exception()

        report = projcut.solve(FACILITY, Benders(SHIPMENTS), executor=pool, callback=break_pool)
    assert report.iterations > 3
    assert_agrees(report, FACILITY)


def test_dask_keeps_the_blocks_and_survives_a_killed_worker():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        client, held = distributed.Client(cluster), []

        def kill_a_worker(now):
            held.append({key for key in cluster.scheduler.tasks if key.startswith("Shard")})
            if now.number == 3:
                next(iter(cluster.workers.values())).process.process._process.kill()

        options = {"executor": client.get_executor(), "callback": kill_a_worker}
        report = projcut.solve(FACILITY, Benders(SHIPMENTS), **options)
        client.close()
    assert report.iterations > 3
    assert len(held[0]) == 12 and all(keys == held[0] for keys in held)
    assert_agrees(report, FACILITY)


@needs_data
def test_public_instances_are_solved():
    problem, second = two_stage.or_library_facility("cap41")
    report = projcut.solve(problem, Benders(second), rel_gap=1e-7)
    assert report.objective == pytest.approx(1040444.375)
    problem, second = two_stage.sndlib("polska")
    assert_agrees(projcut.solve(problem, Benders(second)), problem)
