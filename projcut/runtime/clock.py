"""The time limit of one solve, and Ctrl-C."""

from __future__ import annotations

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from projcut.core.status import Status, Stop


class Clock:
    """Knows how long a solve has run, and whether it has to end."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = perf_counter()
        self._limit = math.inf if limit is None else limit
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    @property
    def is_over(self) -> bool:
        return self.interrupted or not self.remaining

    def check(self) -> None:
        """End the solve if its time is up or the user asked for it."""
        if self.is_over:
            raise self.stop()

    def stop(self) -> Stop:
        if self.interrupted:
            return Stop(Status.INTERRUPTED, "Interrupted from the keyboard.")
        if self.remaining > 1 + 0.1 * self.elapsed:
            return Stop(Status.STALLED, "The master's solver stopped at a limit of its own.")
        return Stop(Status.TIME_LIMIT, f"The time limit of {self._limit:g} s was reached.")

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a flag while a solver runs, whose callbacks would swallow it."""
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
