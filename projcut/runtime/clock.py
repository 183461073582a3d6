"""The one deadline and the one interrupt flag of a solve."""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from projcut.core.status import Status, Stop
from projcut.runtime.beacon import Address, Beacon, BeaconView


class Clock:
    """Knows how long a solve has run, and whether it has to end.

    Threads share it. A copy in another process has the same deadline, and on the same machine it
    counts as interrupted once the original is interrupted or released.
    """

    def __init__(self, limit: float | None = None) -> None:
        self._start = perf_counter()
        self._limit = math.inf if limit is None else limit
        self._interrupted = self._expired = False
        self._beacon: Beacon | None = None  # once there are copies
        self._view: BeaconView | None = None  # in a copy
        # Counted by integer solves, at any depth; see `Account`. A copy's count is lost.
        self.search_work = 0
        self._counting = threading.Lock()
        self._stoppers: list[Callable[[], object]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        if self.interrupted:
            return _copy_in_worker, (self.remaining, time.time(), Address(), True)
        if (source := self._view or self._beacon) is None:
            source = self._beacon = Beacon()
        return _copy_in_worker, (self.remaining, time.time(), source.address, False)

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self._expired else max(0.0, self._limit - self.elapsed)

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._view is not None and self._view.is_removed)

    @property
    def is_over(self) -> bool:
        return self.interrupted or not self.remaining

    def count(self, work: float) -> None:
        """Whole numbers add up alike in any order of the threads."""
        with self._counting:
            self.search_work += int(work)

    def overtime(self) -> Clock:
        """Return a clock for the work after a stop: 0.5 s, plus what is left of 1.07 × limit."""
        return Clock(0.5 + (0.0 if self.interrupted else max(1.07 * self._limit - self.elapsed, 0)))

    @property
    def _is_far_from_limit(self) -> bool:
        return self.remaining > 1 + 0.1 * self.elapsed

    def interrupt(self) -> None:
        self._interrupted = True
        self.release()
        for stop in list(self._stoppers):
            stop()

    def expire(self) -> None:
        """End the solve because its solver has reached a time limit of its own."""
        self._expired |= self._is_far_from_limit

    def check(self) -> None:
        """End the solve if its time is up or the user asked for it."""
        if self.is_over:
            raise self.stop()

    def stop(self) -> Stop:
        if self.interrupted:
            return Stop(Status.INTERRUPTED, "Interrupted from the keyboard.")
        if self._expired:
            return Stop(Status.TIME_LIMIT, "The master's solver reached a time limit of its own.")
        if self._is_far_from_limit:
            return Stop(Status.STALLED, "The master's solver stopped at a limit of its own.")
        return Stop(Status.TIME_LIMIT, f"The time limit of {self._limit:g} s was reached.")

    @contextmanager
    def stopping(self, stop: Callable[[], object]) -> Iterator[None]:
        """Have `stop` called, from whichever thread, if the solve is interrupted meanwhile."""
        self._stoppers.append(stop)
        try:
            yield
        finally:
            self._stoppers.remove(stop)

    @contextmanager
    def listening(self, *, raising: bool = True) -> Iterator[None]:
        """Have Ctrl-C set the flag, unless the program has a handler of its own."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or not (_LISTENERS or _has_default_handler()):
            yield
            return
        _LISTENERS.append((self, raising))
        try:
            if len(_LISTENERS) == 1:
                signal.signal(signal.SIGINT, _on_interrupt)
            yield
        finally:
            _LISTENERS.pop()
            if not _LISTENERS:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def catching_interrupts(self) -> Any:
        """Have Ctrl-C set the flag and nothing else, as a solver would swallow the exception."""
        return self.listening(raising=False)

    def release(self) -> None:
        """End the jobs that hold a copy of this clock."""
        beacon, self._beacon = self._beacon, None
        if beacon is not None:
            beacon.remove()


_LISTENERS: list[tuple[Clock, bool]] = []  # of the main thread; the innermost solve is last


def _has_default_handler() -> bool:
    return signal.getsignal(signal.SIGINT) is signal.default_int_handler


def _on_interrupt(*_: object) -> None:
    for clock, _raising in _LISTENERS:
        clock.interrupt()
    if not _LISTENERS or _LISTENERS[-1][1]:
        raise KeyboardInterrupt


def _copy_in_worker(remaining: float, sent: float, beacon: Address, interrupted: bool) -> Clock:
    # Time in a queue counts. Two machines' clocks may differ, but that can only end a job early.
    clock = Clock(max(0.0, remaining - max(0.0, time.time() - sent)))
    clock._view, clock._interrupted = BeaconView(beacon), interrupted
    return clock


if hasattr(os, "register_at_fork"):

    def _forget_listeners() -> None:
        """A forked worker is in none of its parent's solves."""
        if _LISTENERS:
            _LISTENERS.clear()
            signal.signal(signal.SIGINT, signal.default_int_handler)

    os.register_at_fork(after_in_child=_forget_listeners)
