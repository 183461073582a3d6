"""Runs the independent blocks of a family on threads, on any executor, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack
from contextvars import copy_context
from typing import Any

from projcut.core.options import Options
from projcut.runtime.clock import Clock
from projcut.runtime.executors import ExecutorTeam, Note, ProcessTeam, ThreadTeam
from projcut.runtime.parameters import RUNTIME
from projcut.runtime.team import Job, Recipe, Team


def shard_ranges(count: int, most: int = RUNTIME.shards) -> list[range]:
    """Split blocks into runs. The split ignores the number of workers, and so does the path."""
    shards = min(count, most, RUNTIME.shards)
    return [range(k * count // shards, (k + 1) * count // shards) for k in range(shards)]


class Workers:
    """Makes teams as the options ask, and frees their resources at the end of a solve."""

    def __init__(self, options: Options, clock: Clock, cleanup: ExitStack, note: Note) -> None:
        cleanup.callback(clock.release)
        self._clock, self._note, self._cleanup = clock, note, cleanup
        self._executor = options.executor
        self._threads = options.threads or _cores()

    def team(self, recipes: Sequence[Recipe], *, light: bool = False) -> Team:
        """`light` says that jobs are so short that starting threads for them is a loss."""
        executor = self._executor
        if executor is None:
            if light or self._threads == 1 or len(recipes) == 1:
                return Team(recipes)
            pool = self._cleanup.enter_context(ThreadPoolExecutor(self._threads, "projcut"))
            return _OwnThreads(recipes, pool)
        kind: type[ExecutorTeam]
        kind = ThreadTeam if isinstance(executor, ThreadPoolExecutor) else ProcessTeam
        if any(base.__module__.startswith("distributed.") for base in type(executor).__mro__):
            from projcut.runtime.dask_team import DaskTeam

            kind = DaskTeam
        team = kind(recipes, executor, self._clock, self._threads, self._note)
        self._cleanup.callback(team.close)
        return team


class _OwnThreads(Team):
    """Nothing else runs on them, and none outlives the solve."""

    def __init__(self, recipes: Sequence[Recipe], executor: Executor) -> None:
        super().__init__(recipes)
        self._executor = executor

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        given, submit = [k for k, job in enumerate(jobs) if job], self._executor.submit
        if len(given) == 1:
            return super().run(jobs)
        futures = {k: submit(copy_context().run, self.shards[k].run, jobs[k]) for k in given}
        try:
            return [futures[k].result() if job else None for k, job in enumerate(jobs)]
        finally:  # after Ctrl-C, no shard may still be busy when it gets its next job
            wait([future for future in futures.values() if not future.cancel()])


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
