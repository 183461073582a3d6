"""A solve on an executor ends on time, outlives its workers, and leaves nothing on them."""

import logging
import multiprocessing
import os
import signal
import tempfile
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import projcut
from projcut.runtime import executors
from projcut.runtime.parameters import RuntimeParameters
from tests.runtime.test_stops import LENIENT, ctrl_c

# Order x at 1, and sell min(x, demand) at 3.5. Demands are 10 to 80, so the best order is 60.
OPTIMUM = -60 + 3.5 * (10 + 20 + 30 + 40 + 50 + 3 * 60) / 8


def sale(demand):
    return projcut.Problem([0, 3.5], [[-1, 1]], row_upper=0, upper=[99, demand], maximize=True), [0]


def solve(executor, build=sale, keys=range(10, 90, 10), **options):
    family = projcut.Scenarios([0], build, keys, groups=1)
    order = projcut.Problem([-1], upper=99, maximize=True)
    return projcut.solve(order, family, executor=executor, threads=1, **options)


def blocked(gate):
    """Occupy a worker until a file exists."""
    eventually(gate.exists, 30)


def blocked_sale(gate, demand):
    (gate.parent / f"built-{demand}").touch()
    blocked(gate)
    return sale(demand)


def fail(demand):
    raise ValueError("no data")


def eventually(condition, seconds=20):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.02)
    return condition()


def assert_stops(*arguments, **options):
    report = solve(*arguments, time_limit=0.5, **options)
    assert (report.status, report.objective) == ("time_limit", None) and report.seconds < LENIENT
    with ctrl_c(after=0.5):
        report = solve(*arguments, **options)
    assert (report.status, report.objective) == ("interrupted", None) and report.seconds < LENIENT


@pytest.fixture(scope="module")
def shared_client():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    with (
        # Or the cluster would retire a worker that is down twice within 15 seconds.
        pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def scale(client, workers):
    client.cluster.scale(workers)
    assert eventually(lambda: len(client.nthreads()) == len(client.cluster.workers) == workers, 60)


@pytest.fixture
def client(shared_client):
    scale(shared_client, 1)
    yield shared_client
    assert eventually(lambda: not shared_client.cluster.scheduler.tasks)
    held = partial(shared_client.run, lambda dask_worker: len(dask_worker.data))
    assert eventually(lambda: not any(held().values()))


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(sale, 1).result()
        yield pool


@pytest.fixture
def threads():
    with ThreadPoolExecutor(1) as pool:
        yield pool


@pytest.fixture(params=["threads", "processes", "client"])
def executor(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def gate(executor, tmp_path):
    yield tmp_path / "open"
    (tmp_path / "open").touch()


def test_a_stop_does_not_wait_for_a_free_worker(executor, gate):
    other = executor.submit(blocked, gate)
    assert_stops(executor)
    gate.touch()
    other.result()  # the other job is left alone
    del other
    assert solve(executor).objective == pytest.approx(OPTIMUM)


@pytest.mark.parametrize("by_keyboard", [False, True])
def test_a_stop_does_not_wait_for_a_slow_build_and_no_other_begins(executor, gate, by_keyboard):
    executor.submit(sale, 1).result()
    build = partial(blocked_sale, gate)
    with ctrl_c(after=1 if by_keyboard else 60):
        report = solve(executor, build, range(320), time_limit=60 if by_keyboard else 1)
    assert report.status == ("interrupted" if by_keyboard else "time_limit")
    assert report.seconds < LENIENT
    time.sleep(0.2)
    gate.touch()
    assert solve(executor).objective == pytest.approx(OPTIMUM)
    assert len(list(gate.parent.glob("built-*"))) <= 1


def test_a_stop_does_not_wait_for_a_worker_to_restore_the_incumbent(executor, gate):
    others = []

    def occupy(now):
        if now.number == 2:
            others.append(executor.submit(blocked, gate))
            time.sleep(0.3)
            os.kill(os.getpid(), signal.SIGINT)

    report = solve(executor, callback=occupy)
    others.clear()
    assert (report.status, report.objective) == ("interrupted", None) and report.seconds < LENIENT


def test_the_incumbent_is_restored_after_ctrl_c(executor):
    def interrupt(now):
        if now.number == 2:
            os.kill(os.getpid(), signal.SIGINT)

    # On a crowded machine, the workers may need more than the half second that they get.
    reports = (solve(executor, callback=interrupt) for _ in range(5))
    report = next(report for report in reports if report.objective is not None)
    x = report.values[0]
    assert report.status == "interrupted"
    assert report.objective == pytest.approx(
        sum(3.5 / 8 * min(x, d) for d in range(10, 90, 10)) - x
    )


def test_an_error_in_a_build_reaches_the_user_and_leaves_no_file(executor, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(ValueError, match="no data"):
        solve(executor, fail)
    assert not list(Path(tmp_path).glob("projcut-*"))


def set_patience(monkeypatch, seconds):
    parameters = RuntimeParameters(dask_patience=seconds)
    monkeypatch.setattr("projcut.runtime.dask_team.RUNTIME", parameters)


def solves_kept():
    return len(executors._kept)


def test_a_process_pool_forgets_the_shards(processes):
    during = []
    solve(processes, callback=lambda _: during.append(processes.submit(solves_kept).result()))
    assert during[0] >= 1
    assert eventually(lambda: not processes.submit(solves_kept).result())


@pytest.mark.parametrize("how", ["restart", "kill"])
def test_dask_goes_on_with_new_workers(client, monkeypatch, how):
    set_patience(monkeypatch, 60)

    def end_workers(now):
        if now.number == 2 and how == "restart":
            client.restart(wait_for_workers=False)
        elif now.number == 2:
            for pid in client.run(os.getpid).values():
                os.kill(pid, signal.SIGKILL)

    report = solve(client, callback=end_workers, time_limit=60)
    assert (report.status, report.objective) == ("optimal", pytest.approx(OPTIMUM))
    assert report.iterations > 2 and "locally" not in report.message


def test_dask_gives_up_on_blocks_that_keep_failing(client):
    def cancelled(demand):
        raise CancelledError  # stands for the death of its workers, which takes seconds each time

    with pytest.raises(projcut.SolverError, match="gave up on the same blocks 3 times"):
        solve(client, cancelled, time_limit=60)


def test_dask_without_workers_stops_on_time_or_solves_locally(client, monkeypatch):
    set_patience(monkeypatch, 0.5)
    report = solve(client, callback=lambda now: scale(client, 0) if now.number == 2 else None)
    assert (report.status, report.objective) == ("optimal", pytest.approx(OPTIMUM))
    assert "solved locally" in report.message
    set_patience(monkeypatch, 60)
    assert_stops(client)
