"""Runs native code in a second thread, since Python handles Ctrl-C only while its own code runs."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any, TypeVar

from projcut.runtime.clock import Clock
from projcut.runtime.parameters import RUNTIME

Value = TypeVar("Value")

LONG = 20_000  # nonzeros, from which a solver may be silent for long enough to matter


class Background:
    """One piece of work. It may hand calls back to the thread that waits for it."""

    def __init__(self, clock: Clock, stop: Callable[[], object]) -> None:
        self._clock, self._stop = clock, stop
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._lock = threading.Lock()
        self.is_abandoned = False

    def run(self, work: Callable[[], Value], *, abandonable: bool = False) -> Value:
        """Call `stop` once the clock is over. Work that outlasts that may be left running."""
        done: Future[Value] = Future()

        def carry_out() -> None:
            _settle(done, work)
            self._calls.put(None)

        over_since = None
        with self._clock.catching_interrupts():
            threading.Thread(target=carry_out, name="projcut", daemon=True).start()
            while not done.done():
                self._serve()
                if self._clock.is_over and not done.done():
                    self._stop()
                    over_since = over_since or perf_counter()
                    if abandonable and perf_counter() > over_since + RUNTIME.grace:
                        self._abandon()
                        raise self._clock.stop()
        return done.result()

    def call(self, action: Callable[[], Value]) -> Value | None:
        """From within the work: run `action` in the waiting thread, unless that has left."""
        answer: Future[Value] = Future()
        with self._lock:
            if self.is_abandoned:
                return None
            self._calls.put((action, answer))
        return answer.result()

    def _serve(self) -> None:
        with suppress(Empty):
            if (call := self._calls.get(timeout=RUNTIME.poll)) is not None:
                _settle(call[1], call[0])

    def _abandon(self) -> None:
        with self._lock:
            self.is_abandoned = True
        while not self._calls.empty():
            if (call := self._calls.get()) is not None:
                call[1].set_result(None)


def _settle(future: Future[Value], action: Callable[[], Value]) -> None:
    try:
        future.set_result(action())
    except BaseException as error:
        future.set_exception(error)
