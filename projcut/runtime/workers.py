"""Runs the independent blocks of a family on threads, on any executor, or on a Dask cluster."""

from __future__ import annotations

import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

from projcut.core.options import Options
from projcut.runtime.clock import Clock

Recipe = Callable[[], Any]  # small or picklable; builds an object that may be neither
Job = tuple[str, tuple[Any, ...]] | None  # a method of that object and its arguments, or a rest

_MOST_SHARDS = 32
_SOLVES_KEPT = 4  # in a worker process, which is never told that a solve has ended


def shard_ranges(count: int, most: int = _MOST_SHARDS) -> list[range]:
    """Split blocks into runs. The split ignores the number of workers, and so does the path."""
    shards = min(count, most, _MOST_SHARDS)
    return [range(k * count // shards, (k + 1) * count // shards) for k in range(shards)]


class Shard:
    """Builds its object at first use, wherever that is, and travels without it."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._built: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Shard, (self._recipe,)

    def run(self, job: Job) -> Any:
        if job is None:
            return None
        if self._built is None:
            self._built = self._recipe()
        return getattr(self._built, job[0])(*job[1])


class Team:
    """Shards that stay warm between rounds. This one runs them in turn, in this thread."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        self.shards = [Shard(recipe) for recipe in recipes]

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """Give each shard its job, and return the results in order."""
        return [shard.run(job) for shard, job in zip(self.shards, jobs, strict=True)]

    def run_all(self, method: str, *arguments: Any) -> list[Any]:
        return self.run([(method, arguments)] * len(self.shards))


class Workers:
    """Makes teams as the options ask, and frees their resources at the end of a solve."""

    def __init__(self, options: Options, clock: Clock, cleanup: ExitStack) -> None:
        cleanup.callback(clock.release)
        self._executor = options.executor
        self._threads = options.threads or _cores()
        self._cleanup = cleanup

    def team(self, recipes: Sequence[Recipe], *, light: bool = False) -> Team:
        """`light` says that jobs are so short that starting threads for them is a loss."""
        executor = self._executor
        if executor is None:
            if light or self._threads == 1 or len(recipes) == 1:
                return Team(recipes)
            executor = self._cleanup.enter_context(ThreadPoolExecutor(self._threads, "projcut"))
        if isinstance(executor, ThreadPoolExecutor):
            return _ThreadTeam(recipes, executor)
        client = getattr(executor, "_client", executor)
        if type(client).__module__.startswith("distributed."):
            return _DaskTeam(recipes, client, self._cleanup)
        return _ProcessTeam(recipes, executor)


class _ThreadTeam(Team):
    def __init__(self, recipes: Sequence[Recipe], executor: Executor) -> None:
        super().__init__(recipes)
        self._executor = executor

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        pairs = zip(self.shards, jobs, strict=True)
        futures = [self._executor.submit(shard.run, job) for shard, job in pairs]
        try:
            return [future.result() for future in futures]
        finally:  # after Ctrl-C, no shard may still be busy when it gets its next job
            wait([future for future in futures if not future.cancel()])


class _ProcessTeam(Team):
    """A plain executor cannot aim at a worker, so a shard is sent to whichever one lacks it."""

    def __init__(self, recipes: Sequence[Recipe], executor: Executor) -> None:
        super().__init__(recipes)
        self._executor: Executor | None = executor
        self._token = uuid.uuid4().hex

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        if self._executor is None:
            return super().run(jobs)
        submit, token = self._executor.submit, self._token
        try:
            futures = [submit(_run_kept, token, k, None, job) for k, job in enumerate(jobs)]
            for k, future in enumerate(futures):
                if not future.result():
                    futures[k] = submit(_run_kept, token, k, self.shards[k], jobs[k])
            return [future.result()[0] for future in futures]
        except BrokenExecutor:  # a worker died and took the pool with it
            self._executor = None
            return super().run(jobs)


class _DaskTeam(Team):
    """Each shard is the result of a task, which Dask keeps on a worker and redoes if that dies."""

    def __init__(self, recipes: Sequence[Recipe], client: Any, cleanup: ExitStack) -> None:
        super().__init__(recipes)
        self._client = client
        workers = sorted(client.nthreads()) or [None]
        self._homes = [
            client.submit(
                Shard, recipe, pure=False, workers=workers[k % len(workers)], **_loosely(workers)
            )
            for k, recipe in enumerate(recipes)
        ]
        cleanup.callback(self._homes.clear)

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        calls = [_Call(job) for job in jobs]
        return list(self._client.gather(self._client.map(_apply, calls, self._homes, pure=False)))


class _Call:
    """Hides a job from Dask, which would search its tuples for tasks."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _apply(call: _Call, shard: Shard) -> Any:
    return shard.run(call.job)


def _loosely(workers: Sequence[Any]) -> dict[str, bool]:
    return {} if workers == [None] else {"allow_other_workers": True}


_kept: dict[str, dict[int, Shard]] = {}
_runners: dict[int, ThreadPoolExecutor] = {}  # by process
_kept_lock = threading.Lock()


def _run_kept(token: str, number: int, shard: Shard | None, job: Job) -> list[Any]:
    """Run in a worker process. Return the result in a list, or none if the shard is not here."""
    with _kept_lock:
        shards = _kept.setdefault(token, {})
        while len(_kept) > _SOLVES_KEPT:
            del _kept[next(iter(_kept))]
        if shard is not None:
            shards.setdefault(number, shard)
        # HiGHS keeps a pool of threads for each thread that calls it. A forked worker inherits the
        # pool of its parent's thread, without the threads, and would wait for them for ever.
        runner = _runners.setdefault(os.getpid(), ThreadPoolExecutor(1, "projcut"))
    return [runner.submit(shards[number].run, job).result()] if number in shards else []


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
