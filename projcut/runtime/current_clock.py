"""Lets set-up code and kernels see the clock of their solve, without passing it to each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from projcut.runtime.clock import Clock

Item = TypeVar("Item")

_clock: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def using_clock(clock: Clock) -> Iterator[None]:
    """Have `check_clock` raise `Stop` in this thread once the clock is over."""
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)


def check_clock() -> None:
    if (clock := _clock.get()) is not None:
        clock.check()


def checking_clock(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, and check the clock before each."""
    for item in items:
        check_clock()
        yield item
