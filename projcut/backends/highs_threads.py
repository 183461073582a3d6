"""Keeps our runs of HiGHS and the user's from binding each other to a number of threads.

HiGHS keeps the pool of the first run in each calling thread, and refuses a later run that asks for
another size. The user's code may run between any two runs of ours, so each has a pool of its own.
A pool of one thread costs about a microsecond.
"""

from __future__ import annotations

import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy


class _Thread(threading.local):
    is_in_callback = False  # of a run of the user's, which would crash without its pool


_thread = _Thread()


@contextmanager
def leaving_no_pool() -> Iterator[None]:
    """Surround a solve."""
    before, _thread.is_in_callback = _thread.is_in_callback, _is_called_by_highs()
    try:
        yield
    finally:
        _drop_pool()
        _thread.is_in_callback = before


@contextmanager
def own_pool() -> Iterator[None]:
    """Surround a call that runs HiGHS."""
    _drop_pool()
    try:
        yield
    finally:
        _drop_pool(wait=True)


def run_in_own_pool(model: Any, threads: Any) -> None:
    """Run a model with that many threads; 0 leaves the number to HiGHS."""
    model.setOptionValue("threads", 0 if _thread.is_in_callback else threads)
    with own_pool():
        model.run()


def _drop_pool(wait: bool = False) -> None:
    """Wait only for a pool of ours: one that came through a fork has lost its threads."""
    if not _thread.is_in_callback:
        highspy.Highs.resetGlobalScheduler(wait)


def _is_called_by_highs() -> bool:
    """Look on the stack for a callback of HiGHS: five arguments, some of HiGHS's own types.

    HiGHS cannot be asked whether it is running, and dropping the pool of a running solve crashes.
    Only a second thread for all our runs would avoid the question, at a handover for each LP.
    """
    frame = inspect.currentframe()
    while frame is not None:
        values = frame.f_locals.values() if frame.f_code.co_argcount >= 5 else ()
        if any(type(value).__name__.startswith("HighsCallback") for value in values):
            return True
        frame = frame.f_back
    return False
