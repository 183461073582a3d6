"""Lets kernels see the clock of the search that calls them, without passing it to each."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from projcut.runtime.clock import Clock

_clock: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def heeding(clock: Clock) -> Iterator[None]:
    """Have this thread raise `Stop` rather than begin a compilation once the clock is over."""
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)


def check_clock() -> None:
    if (clock := _clock.get()) is not None:
        clock.check()
