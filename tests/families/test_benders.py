import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from io import StringIO
from itertools import product
from multiprocessing import get_context
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given
from scipy.linalg import block_diag

import projcut
from benchmarks import stochastic_models
from benchmarks.models import compact_robust
from projcut import Benders, Problem
from projcut.families.benders.block_lps import BlockLps
from projcut.families.benders.integer_oracle import IntegerRecourse
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.passes import Passes
from projcut.families.benders.simplex import Simplex
from projcut.families.benders.subproblems import Subproblems
from tests.stochastic.trial import verdict
from tests.support import (
    STRATEGIES,
    assert_agrees,
    assert_honest,
    needs_data,
    program_of,
    random_problem,
    random_two_stage,
    seeds,
    truth,
)

FACILITY, SHIPMENTS = stochastic_models.stochastic_facility(12, sites=5, customers=8)


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(seed=seeds)
def test_linear_models_agree_with_the_monolithic_model(strategy, seed):
    problem, second = random_two_stage(np.random.default_rng(seed))
    family = Benders(second, groups=[None, 1][seed % 2])
    assert_agrees(projcut.solve(problem, family, strategy=strategy), problem)


@pytest.mark.parametrize("solver", [None, "highs"])
@given(seed=seeds)
def test_integer_models_agree_with_the_monolithic_model(solver, seed):
    problem, second = random_two_stage(np.random.default_rng(seed), integer=True)
    assert_agrees(projcut.solve(problem, Benders(second), solver=solver, rel_gap=1e-7), problem)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_network_design_needs_only_feasibility_cuts(strategy):
    problem, flows = stochastic_models.network(30, 12, 10)
    report = projcut.solve(problem, Benders(flows), strategy=strategy)
    assert_agrees(report, problem)
    assert {cut.tag for cut in report.cuts()} == {("feasibility", 0)}


@pytest.mark.parametrize("integer", [False, True])
def test_at_any_stop_the_monolithic_model_holds(integer):
    problem, second = stochastic_models.stochastic_facility(12, integer, sites=5, customers=8)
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
    assert report.duals[0] == pytest.approx(report.objective / 6) and report.duals[1] == 3
    with pytest.raises(projcut.FamilyError, match=r"'GammaRobust' uses 'x\[2\]'"):
        projcut.solve(problem, [Benders([2]), projcut.GammaRobust(gamma=1, deviation=0.5)])


@pytest.mark.parametrize("seed", range(40))
def test_scenarios_in_real_units_agree_with_the_extensive_form_and_its_duals(seed):
    kind, line = verdict(seed)
    assert kind not in ("wrong", "weak"), line


@given(seed=seeds)
def test_a_batch_solves_only_what_highs_solves_too(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, bounded=seed % 2)
    program, shifts = program_of(problem), random.integers(-2, 3, (2, 3, problem.matrix.shape[0]))
    assume(program.height)
    ends = [program.lower, program.row_lower], [program.upper, program.row_upper]
    costs = np.outer([1, 0.5, -1], program.cost)
    simplex = Simplex(program.rows, costs, *(np.tile(np.concatenate(end), (3, 1)) for end in ends))
    for table in shifts:
        for k in np.flatnonzero(simplex.solve(table) == 0):
            sides = program.row_lower - table[k], program.row_upper - table[k]
            one = Problem(costs[k], problem.matrix, *sides, program.lower, program.upper)
            assert truth(one) == ("optimal", pytest.approx(costs[k] @ simplex.points[k], abs=1e-7))


def test_the_split_is_found():
    problem, second = stochastic_models.stochastic_facility(12, sites=5, customers=8)
    report = projcut.solve(problem, Benders(groups=12), log=(log := StringIO()))
    assert f"12 blocks of 13 constraints and {len(second) // 12} variables" in log.getvalue()
    assert "linked by 5 variables" in log.getvalue()
    assert_agrees(report, problem)
    assert "no second stage" in projcut.solve(Problem([1], [[1]], 1), Benders()).message


def test_auto_keeps_a_single_block_in_the_master_and_says_so():
    problem, flows = stochastic_models.network(200, 30, 10)
    report = projcut.solve(problem, Benders(flows), log=(log := StringIO()))
    assert "keeps all blocks in the master" in log.getvalue() and not report.cuts()
    assert_agrees(report, problem)


def test_a_stop_needs_no_further_pass_over_the_blocks(monkeypatch):
    def forbid(now):
        for kind, name in ((BlockLps, "solution"), (Subproblems, "evaluate")):
            if now.number == 5:
                monkeypatch.setattr(kind, name, None)
        return now.number == 5

    problem, second = stochastic_models.stochastic_facility(20, sites=8, customers=12)
    report = projcut.solve(problem, Benders(second, groups=1), callback=forbid)
    assert report.status == "interrupted" and report.objective is not None
    assert_honest(report, problem, truth(problem)[1])


def test_a_general_first_stage_has_a_solution_before_the_first_round():
    problem, second = stochastic_models.stochastic_facility(4, sites=3, customers=4)
    problem.integer[second] = True
    problem.upper[second], problem.lower[:3] = 60, 1 - 1e-3
    report = projcut.solve(problem, Benders(second, groups=1), max_iterations=0)
    assert report.objective is not None
    assert_honest(report, problem, truth(problem)[1])


def test_unbounded_and_infeasible_subproblems_decide_the_status():
    endless = Problem([1, -1], [[1, -1]], row_upper=0, upper=[1, np.inf])
    assert projcut.solve(endless, Benders([1])).status == "unbounded"
    impossible = Problem([1, 1], [[1, 1]], row_lower=5, upper=2)
    assert projcut.solve(impossible, Benders([1])).status == "infeasible"


def test_the_path_does_not_depend_on_the_threads():
    problem, second = stochastic_models.stochastic_facility(40, sites=8, customers=12)
    with ThreadPoolExecutor(3) as pool:
        choices = [{"threads": 1}, {"threads": 2}, {"executor": pool}]
        reports = [projcut.solve(problem, Benders(second, groups=9), **given) for given in choices]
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
    problem, second = stochastic_models.or_library_facility("cap41")
    report = projcut.solve(problem, Benders(second, groups=1), rel_gap=1e-7)
    assert report.objective == pytest.approx(1040444.375)
    problem, second = stochastic_models.sndlib("polska")
    assert_agrees(projcut.solve(problem, Benders(second, groups=1)), problem)


@needs_data
@pytest.mark.parametrize(("name", "optimum"), [("4node-256", 425.375), ("sslp_5_25_50", -121.6)])
def test_public_stochastic_programs_are_solved_without_a_split(name, optimum):
    report = projcut.solve(stochastic_models.smps(name)[0], Benders())
    assert report.status == "optimal" and report.objective == pytest.approx(optimum)
    assert report.cuts()


@pytest.mark.parametrize("seed", [1126, 1699])
def test_costs_that_cancel_between_blocks_leave_no_gap(seed):
    kind, line = verdict(seed)
    assert kind == "optimal", line


@pytest.mark.parametrize("strategy", ["auto", "kelley", "in_out"])
def test_shared_cuts_and_partial_passes_give_the_optimum_and_its_duals(strategy, monkeypatch):
    for name, value in {"cheap_master": np.inf, "first_rounds": 0, "judged_rounds": 2}.items():
        monkeypatch.setitem(vars(BENDERS), name, value)
    complete, at = [], Passes.at

    def watched(*arguments):
        complete.append((found := at(*arguments)).is_complete)
        return found

    monkeypatch.setattr(Passes, "at", watched)
    problem, second = stochastic_models.stochastic_facility(400, sites=4, customers=7)
    report = projcut.solve(problem, Benders(second), strategy=strategy)
    assert_agrees(report, problem)
    assert strategy == "kelley" or not all(complete)
    reduced = problem.cost - problem.matrix.T @ report.duals
    assert reduced[second].min() >= -1e-9 and report.reduced_costs == pytest.approx(
        reduced, abs=1e-6
    )
    sides = np.where(
        report.duals > 0, problem.row_lower, np.where(report.duals, problem.row_upper, 0)
    )
    value = report.duals @ sides + np.minimum(reduced[:4], 0).sum()
    assert value == pytest.approx(report.objective, rel=1e-5)


def test_strengthened_cuts_hold_at_every_first_stage():
    assert sum(map(strengthened_rounds, range(4))) >= 3


def strengthened_rounds(seed):
    """A machine x makes room for indivisible jobs y. Relaxed, the jobs fill all of it."""
    random, count = np.random.default_rng(seed), 4
    sizes, room = 2 * random.integers(3, 6, (count, 3)), 2 * random.integers(3, 7, (count, 4))
    rows = np.vstack(
        [np.hstack([-room, block_diag(*sizes)]), np.pad([[2, 2, 2, 2]], ((0, 0), (0, 3 * count)))]
    )
    cost = np.append(random.integers(3, 9, 4), -sizes.ravel())
    problem = Problem(cost, rows, row_upper=[1] * count + [3], upper=1, integer=True)
    found, cuts = [], IntegerRecourse._strengthened
    with mock.patch.object(
        IntegerRecourse, "_strengthened", lambda *given: found.append(cuts(*given)) or found[-1]
    ):
        report = projcut.solve(problem, Benders(range(4, len(cost)), groups=count))
    assert_agrees(report, problem)
    found = [finding.cuts for finding in found if finding]
    jobs = np.array(list(product([0, 1], repeat=3))) @ sizes.T
    for x in product([0, 1], repeat=4):
        costs = -np.where(jobs <= room @ x + 1, jobs, 0).max(axis=0)
        assert all((cuts.rows.dot(np.append(x, costs)) <= cuts.rhs + 1e-6).all() for cuts in found)
    return len(found)
