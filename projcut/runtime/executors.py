"""Teams on the user's executor, which may be busy, slow or dead. No wait outlasts the clock."""

from __future__ import annotations

import math
import os
import threading
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

from projcut.runtime.clock import Clock
from projcut.runtime.parameters import RUNTIME
from projcut.runtime.team import Job, Recipe, Shard, Team

Note = Callable[[str], None]  # adds a sentence to the report


class ExecutorTeam(Team, ABC):
    """If the executor has no workers left, the jobs run on `threads` threads of this process."""

    def __init__(
        self, recipes: Sequence[Recipe], executor: Any, clock: Clock, threads: int, note: Note
    ) -> None:
        super().__init__(recipes)
        self._executor, self._clock, self._note = executor, clock, note
        self._lease, self._cleanup = Clock(), ExitStack()
        self._here = ThreadPoolExecutor(threads, "projcut")
        self._cleanup.callback(self._here.shutdown, wait=False)
        self._cleanup.callback(self._lease.interrupt)
        self._is_search, self._overtime_ends = False, math.inf

    def close(self) -> None:
        self._cleanup.close()

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        given = {k: job for k, job in enumerate(jobs) if job is not None}
        self._is_search = any(x is self._clock for job in given.values() for x in job[1])
        with self._clock.catching_interrupts():
            if (results := self._run(dict(given))) is None:
                self._note("The executor was without workers, so blocks were solved locally.")
                results = self._on_threads(self._here, dict(given))
        return [results.get(k) for k in range(len(jobs))]

    @abstractmethod
    def _run(self, jobs: dict[int, Job]) -> dict[int, Any] | None:
        """Return the result of each shard that has a job, or None if there are no workers."""

    def _on_threads(self, pool: Executor, jobs: dict[int, Job]) -> dict[int, Any]:
        return self._results(
            {k: pool.submit(self.shards[k].run_while, self._lease, job) for k, job in jobs.items()}
        )

    def _results(self, futures: dict[int, Future[Any]]) -> dict[int, Any]:
        try:
            for future in futures.values():
                self._wait([future])
                future.result()  # the first error ends the round
            return {k: future.result() for k, future in futures.items()}
        finally:
            for future in futures.values():
                future.cancel()

    def _wait(self, futures: Collection[Future[Any]], seconds: float = math.inf) -> bool:
        """Return whether the futures are done within some time."""
        end = time.perf_counter() + seconds
        while not all(future.done() for future in futures):
            self._check_clock()
            if time.perf_counter() > end:
                return False
            wait(futures, RUNTIME.poll)
        return True

    def _check_clock(self) -> None:
        """Jobs that were given the solve's clock end with it. The others restore the incumbent,
        and share the overtime."""
        if self._clock.is_over:
            now = time.perf_counter()
            self._overtime_ends = min(self._overtime_ends, now + self._clock.overtime().remaining)
            if self._is_search or now > self._overtime_ends:
                raise self._clock.stop()


class ThreadTeam(ExecutorTeam):
    def _run(self, jobs: dict[int, Job]) -> dict[int, Any]:
        return self._on_threads(self._executor, jobs)


class ProcessTeam(ExecutorTeam):
    """A plain executor cannot aim at a worker, so a shard is sent to whichever one lacks it."""

    _token = ""

    def _run(self, jobs: dict[int, Job]) -> dict[int, Any] | None:
        self._token = self._token or uuid.uuid4().hex
        try:
            found = self._results({k: self._submit(k, None, job) for k, job in jobs.items()})
            lacking = [k for k in jobs if not found[k]]
            found |= self._results({k: self._submit(k, self.shards[k], jobs[k]) for k in lacking})
        except BrokenExecutor:  # a worker died and took the pool with it
            return None
        return {k: result for k, (result,) in found.items()}

    def _submit(self, number: int, shard: Shard | None, job: Job) -> Any:
        return self._executor.submit(_run_kept, self._token, self._lease, number, shard, job)


_kept: dict[str, dict[int, Shard]] = {}
_runners: dict[int, ThreadPoolExecutor] = {}  # by process
_kept_lock = threading.Lock()


def _run_kept(token: str, lease: Clock, number: int, shard: Shard | None, job: Job) -> list[Any]:
    """Run in a worker process. Return the result in a list, or none if the shard is not here."""
    with _kept_lock:
        if shard is not None:
            if token not in _kept:
                threading.Thread(target=_forget, args=(token, lease), daemon=True).start()
            _kept.setdefault(token, {}).setdefault(number, shard)
        shard = _kept.get(token, {}).get(number)
        while len(_kept) > RUNTIME.solves_kept:
            del _kept[next(iter(_kept))]
        # HiGHS keeps a pool of threads for each thread that calls it. A forked worker inherits the
        # pool of its parent's thread, without the threads, and would wait for them for ever.
        runner = _runners.setdefault(os.getpid(), ThreadPoolExecutor(1, "projcut"))
    return [] if shard is None else [runner.submit(shard.run_while, lease, job).result()]


def _forget(token: str, lease: Clock) -> None:
    """Free a solve's shards once it has ended, as no job can be aimed at this worker to do so."""
    while not lease.is_over:
        time.sleep(4 * RUNTIME.poll)
        with _kept_lock:
            if token not in _kept:
                return
    with _kept_lock:
        _kept.pop(token, None)
