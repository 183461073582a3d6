"""Shards of a family's blocks, and the jobs that they run."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

from projcut.core.status import Stop
from projcut.runtime.clock import Clock
from projcut.runtime.current_clock import using_clock

Recipe = Callable[[], Any]  # small or picklable; builds an object that may be neither
Job = (
    tuple[str, tuple[Any, ...]] | None
)  # a method of that object and its arguments; None is no job


class Shard:
    """Builds its object at first use, wherever that is, and travels without it."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self._built: Any = None
        self._busy = threading.Lock()  # a job that the solve gave up on may still be running

    def __reduce__(self) -> tuple[Any, ...]:
        return Shard, (self.recipe,)

    def run(self, job: Job) -> Any:
        if job is None:
            return None
        with self._busy:
            if self._built is None:
                self._built = self.recipe()
            return getattr(self._built, job[0])(*job[1])

    def run_while(self, lease: Clock, job: Job) -> Any:
        """Run on an executor, where a job could outlast its solve; `lease` ends with that solve."""
        try:
            with using_clock(lease):
                return self.run(job)
        except Stop as stop:  # returned, not raised, as executors mishandle a BaseException
            return stop


class Team:
    """Shards that stay warm between rounds. This one runs them in turn, in this thread."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        self.shards = [Shard(recipe) for recipe in recipes]

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """Give each shard its job, and return the results in order."""
        return [shard.run(job) for shard, job in zip(self.shards, jobs, strict=True)]

    def run_all(self, method: str, *arguments: Any) -> list[Any]:
        return self.run([(method, arguments)] * len(self.shards))
