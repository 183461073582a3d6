"""A team on a Dask cluster, whose workers may come and go. All use of Dask's internals is here."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from functools import partial
from operator import methodcaller
from typing import Any

from distributed import KilledWorker

from projcut.core.errors import SolverError
from projcut.runtime.executors import ExecutorTeam
from projcut.runtime.parameters import RUNTIME
from projcut.runtime.team import Job, Shard


class DaskTeam(ExecutorTeam):
    """Each shard is the result of a task, which Dask keeps on a worker and redoes if that dies.

    The client's own calls block without a limit, so they run on its event loop, and we wait.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._executor = getattr(self._executor, "_client", self._executor)  # of `get_executor()`
        self._homes: dict[int, tuple[str, Any]] = {}  # each shard's worker, and its future
        self._has_waited = False  # in vain, for a worker
        self._cleanup.callback(self._leave)

    def _run(self, jobs: dict[int, Job]) -> dict[int, Any] | None:
        failures = 0
        while failures < RUNTIME.dask_attempts:
            if not self._place_shards():
                return None
            try:
                if (results := self._round(jobs)) is not None:
                    return results
            except _Failed as failure:
                failures, cause = failures + 1, failure.__cause__
                self._drop_homes()
        raise SolverError(
            f"Dask gave up on the same blocks {failures} times, as their workers died or their "
            "tasks were cancelled. Look in the workers' logs, and give them more memory if they "
            "ran out of it."
        ) from cause

    def _round(self, jobs: dict[int, Job]) -> dict[int, Any] | None:
        """Return None if a shard has to be placed anew first."""
        # A bare job would have Dask search its tuples for tasks.
        calls = [methodcaller("run_while", self._lease, job) for job in jobs.values()]
        client = self._executor
        futures = client.map(_apply, calls, [self._homes[k][1] for k in jobs], pure=False)
        try:
            gathered = self._start(partial(client.gather, futures))
            while not self._wait([gathered], RUNTIME.dask_poll):
                if not (workers := self._workers()) or self._stranded(workers):
                    return None
            return dict(zip(jobs, gathered.result(), strict=True))
        finally:
            self._cancel(futures)

    def _place_shards(self) -> bool:
        """Give a worker to each shard that has none. Return False if no worker turns up."""
        ready = sum(home.status == "finished" for _, home in self._homes.values())
        if ready == len(self.shards) and self._executor.status == "running":
            return True
        end = time.perf_counter() + RUNTIME.dask_patience
        while not (workers := self._workers()):
            self._has_waited |= self._clock.is_over or time.perf_counter() > end
            if self._has_waited:
                self._check_clock()
                return False
            time.sleep(RUNTIME.poll)
        self._has_waited = False
        self._cancel([self._homes.pop(k)[1] for k in self._stranded(workers)])
        for k, shard in enumerate(self.shards):
            if k not in self._homes:
                worker = workers[k % len(workers)]
                place = {"workers": worker, "allow_other_workers": True, "pure": False}
                self._homes[k] = worker, self._executor.submit(Shard, shard.recipe, **place)
        return True

    def _stranded(self, workers: list[str]) -> list[int]:
        """Dask never gives a new worker the tasks that were meant for one that is gone."""
        missing = (k for k, (_, home) in self._homes.items() if home.status != "finished")
        return [k for k in missing if self._homes[k][0] not in workers]

    def _workers(self) -> list[str]:
        """Return their addresses; none if the scheduler does not answer."""
        if self._executor.status == "running":
            answer = self._start(self._executor.nthreads)
            with suppress(OSError, RuntimeError, _Failed):
                if self._wait([answer], RUNTIME.dask_patience):
                    return sorted(answer.result())
        return []

    def _leave(self) -> None:
        """Drop the shards, and give the scheduler a moment to forget them."""
        keys, client = [home.key for _, home in self._homes.values()], self._executor
        self._drop_homes()

        async def forgotten(**_: object) -> None:
            while any((await client.scheduler.get_task_status(keys=keys)).values()):
                await asyncio.sleep(0.005)

        if keys and client.status == "running":
            wait([waiting := self._start(forgotten)], RUNTIME.dask_cleanup)
            waiting.cancel()

    def _drop_homes(self) -> None:
        self._cancel([home for _, home in self._homes.values()])
        self._homes.clear()

    def _cancel(self, futures: list[Any]) -> None:
        """Have the cluster forget these tasks and their results, without waiting for that."""
        if futures and self._executor.status == "running":
            self._start(partial(self._executor.cancel, futures))

    def _start(self, call: Callable[..., Awaitable[Any]]) -> Future[Any]:
        async def outcome() -> Any:
            try:
                return await call(asynchronous=True)
            except (CancelledError, KilledWorker) as error:
                raise _Failed from error

        return asyncio.run_coroutine_threadsafe(outcome(), self._executor.loop.asyncio_loop)


class _Failed(Exception):
    """The cluster failed, and not the job."""


def _apply(call: Callable[[Shard], Any], shard: Shard) -> Any:
    return call(shard)
