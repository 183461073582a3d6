"""A signal from a solve to its worker processes."""

from __future__ import annotations

import math
import multiprocessing
import os
import platform
import tempfile
import weakref
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from projcut.runtime.parameters import RUNTIME


class Address(NamedTuple):
    path: str = ""  # without a file, the workers end their jobs in their own time
    maker: object = None  # see `_identity`


class Beacon:
    """An empty file that exists while the solve wants its jobs done.

    Its removal is the signal, so a worker that looks late still gets it, and nothing stays behind.
    """

    def __init__(self) -> None:
        self.address = Address()
        with suppress(OSError):
            handle, path = tempfile.mkstemp(prefix="projcut-")
            os.close(handle)
            self.address = Address(path, _identity(os.getpid(), path))
        self.remove = weakref.finalize(self, _remove, self.address.path, os.getpid())


class BeaconView:
    """A worker's view of a beacon. On another machine it never sees the file, nor its removal."""

    def __init__(self, address: Address) -> None:
        self.address, self._is_removed = address, False
        is_visible = os.path.exists(address.path)
        # A pool's queued job may start after the removal. It knows that its parent made the file.
        if not is_visible and (parent := multiprocessing.parent_process()):
            with suppress(OSError):
                is_visible = address.maker == _identity(parent.pid, address.path)
        self._next_look = 0.0 if is_visible else math.inf

    @property
    def is_removed(self) -> bool:
        if perf_counter() >= self._next_look:
            self._next_look = perf_counter() + RUNTIME.poll
            self._is_removed = not os.path.exists(self.address.path)
        return self._is_removed


def _identity(process: int | None, path: str) -> object:
    """Tell a process and the file's folder from their namesakes in other containers and hosts."""
    folder = os.stat(os.path.dirname(path))
    return platform.node(), process, folder.st_dev, folder.st_ino


def _remove(path: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker has a copy of the beacon
        with suppress(OSError):
            os.unlink(path)
