"""Lets one thread at a time into Pyomo's solver interfaces.

They swap `sys.stdout` and the process's file descriptors while they run. Two at once restore each
other's, which breaks the streams for good or hangs.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from projcut.runtime.clock import Clock

_LOCK = threading.RLock()


@contextmanager
def turn(clock: Clock | None = None) -> Iterator[bool]:
    """Wait for the other threads, and yield whether that ended before `clock` ran out."""
    while not _LOCK.acquire(timeout=0.05):
        if clock is not None and (clock.interrupted or not clock.remaining):
            yield False
            return
    try:
        yield True
    finally:
        _LOCK.release()
