"""A limit or Ctrl-C ends every kind of work. Each model here would otherwise run for minutes."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import projcut
from projcut.core.status import Stop
from projcut.families.stable_sets.graph import Graph
from projcut.runtime.clock import Clock
from projcut.solvers.set_packing import by_cp_sat

LENIENT = 8  # seconds; far below what any of these takes when it overlooks the stop


@contextmanager
def ctrl_c(after):
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def knapsacks(blocks, items, rows):
    random = np.random.default_rng(1)
    block = random.integers(1, 100, (rows, items))
    matrix = np.vstack([sparse.block_diag([block] * blocks).toarray(), np.ones(blocks * items)])
    cost = np.concatenate(
        [block.sum(0) // rows + random.integers(0, 20, items) for _ in range(blocks)]
    )
    problem = projcut.Problem(
        cost, matrix, row_upper=matrix.sum(1) // 2, upper=1, integer=True, maximize=True
    )
    return problem, projcut.DantzigWolfe(np.arange(blocks * rows).reshape(blocks, rows).tolist())


def packing(integer):
    random = np.random.default_rng(0)
    places = random.integers(0, 4000, 120_000), random.integers(0, 6000, 120_000)
    matrix = sparse.coo_array((random.integers(1, 99, 120_000), places))
    cost, room = random.integers(1, 99, matrix.shape[1]), 0.3 * matrix.sum(axis=1)
    return projcut.Problem(cost, matrix, row_upper=room, upper=1, maximize=True, integer=integer)


@pytest.mark.parametrize("threads", [1, 2])
def test_all_shards_share_the_deadline_and_the_flag(threads):
    report = projcut.solve(*knapsacks(30, 100, 25), threads=threads, time_limit=0.6)
    assert report.status == "time_limit" and report.seconds < LENIENT
    with ctrl_c(after=0.6):
        report = projcut.solve(*knapsacks(30, 100, 25), threads=threads, time_limit=60)
    assert report.status == "interrupted" and report.seconds < LENIENT


@pytest.mark.parametrize(
    "options", [{}, {"solver": "scip"}, {"solver": "glop"}, {"solver_options": {"solver": "ipm"}}]
)
def test_ctrl_c_ends_a_long_linear_solve(options):
    if options.get("solver") == "glop":
        pytest.importorskip("ortools", reason="needs the ortools extra")
    problem = packing(False)
    with ctrl_c(after=1.2):
        report = projcut.solve(problem, time_limit=60, **options)
    assert report.status == "interrupted" and report.seconds < LENIENT


def test_cp_sat_stops_and_leaves_the_signal_handler_alone():
    pytest.importorskip("ortools", reason="needs the ortools extra")
    graph, clock = Graph.read("", range(600), nx.random_regular_graph(9, 600, seed=1)), Clock(60)
    assert len(graph.cliques)
    with ctrl_c(after=1.5), clock.catching_interrupts(), pytest.raises(Stop, match="keyboard"):
        by_cp_sat(graph.cliques, np.ones(600), clock)
    assert clock.elapsed < 30


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forking_pool_gives_the_same_answer():
    model = knapsacks(2, 20, 3)
    alone = projcut.solve(*model, relax=True)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        report = projcut.solve(*model, relax=True, executor=pool, time_limit=60)
    assert (report.status, report.objective) == ("optimal", pytest.approx(alone.objective))


def test_a_copy_of_the_clock_has_its_deadline_and_sees_its_interrupt():
    clock = Clock(100)
    first, second = (pickle.loads(pickle.dumps(clock)) for _ in range(2))
    assert 90 < first.remaining <= 100 and not first.interrupted
    clock.interrupt()
    assert second.interrupted
    clock.release()


@pytest.mark.parametrize(
    ("solver", "option"), [("highs", "time_limit"), ("scip", "limits/time"), (None, "limits/time")]
)
def test_the_solvers_own_time_limit_ends_the_solve(solver, option):
    problem = knapsacks(1, 100, 25)[0]
    report = projcut.solve(problem, solver=solver, solver_options={option: 0.3}, time_limit=60)
    assert report.status == "time_limit" and report.seconds < LENIENT
    assert report.objective is None or report.objective < report.bound


def test_highs_takes_any_number_of_threads_after_any_other():
    problem = projcut.Problem([1], [[1]], row_upper=4, maximize=True)
    for threads in (1, 4, 2):
        assert projcut.solve(problem, solver_options={"threads": threads}).objective == 4
