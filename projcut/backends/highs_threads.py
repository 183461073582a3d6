"""Lets a run of HiGHS have a number of threads other than that of the last one."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import highspy

_state = threading.local()


@contextmanager
def leaving_no_pool() -> Iterator[None]:
    """Surround a solve. If it dropped the user's pool, its later runs must not leave theirs."""
    try:
        yield
    finally:
        if vars(_state).pop("dropped", False):
            highspy.Highs.resetGlobalScheduler(True)


@contextmanager
def own_pool(threads: object) -> Iterator[None]:
    """Surround a run whose option `threads` has this value; None or 0 takes any pool.

    HiGHS keeps the pool of the first run in each calling thread, and refuses a later run that asks
    for another size. The pool is dropped afterwards too, so that it binds nobody else.
    """
    if not threads:
        yield
        return
    highspy.Highs.resetGlobalScheduler(True)
    _state.dropped = True
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
