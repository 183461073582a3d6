"""Keeps what solvers print, whatever their options say, off the terminal and for the log.

Solvers print through the C library's `stdout` and `stderr`, and Python does not. So those two
streams are pointed at a file while a solver runs, and the process's descriptors stay as they are.
Nothing that Python code or a child process writes is touched, in any thread.
"""

from __future__ import annotations

import ctypes
import logging
import os
import platform
import re
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

# How the stray lines of HiGHS, SCIP, SoPlex and GLOP begin.
_STRAY = re.compile(
    rb"Highs\w*::|\[\w+\.c(pp)?:\d+\] ERROR|[EWI]\d{4} \d\d:|WARNING: All log messages"
    rb"|Cannot set \w+ tolerance|[EWX][A-Z]{4,5}\d\d "
)
_LOGGERS = ("", "pyomo", "pulp", "gurobipy")
_REMARKS: deque[tuple[int, str]] = deque(maxlen=200)  # numbered, of all solves in the process
_numbers = count()


def bookmark() -> int:
    """Return a number that is below those of all later remarks."""
    return next(_numbers)


def remarks_since(mark: int) -> list[str]:
    """Return the distinct lines that solvers have printed."""
    return list(dict.fromkeys(text for number, text in _REMARKS.copy() if number > mark))


def explained(message: str, mark: int) -> str:
    """Return the message of a failure with the solver's first remark, which names the cause."""
    return "; ".join([message, *remarks_since(mark)[:1]])


def _remark(text: str) -> None:
    if text := " ".join(text.split()):
        _REMARKS.append((next(_numbers), text[:300]))


class _File(ctypes.Structure):
    """The beginning of glibc's FILE, which is part of its binary interface."""

    _fields_ = (
        ("flags", ctypes.c_int),
        ("reading", ctypes.c_void_p * 3),
        ("write_base", ctypes.c_void_p),
        ("write_end", ctypes.c_void_p),
        ("write_limit", ctypes.c_void_p),
        ("buffer", ctypes.c_void_p),
        ("others", ctypes.c_void_p * 6),
        ("descriptor", ctypes.c_int),
    )


class _Diversion:
    """In force while any thread is within it. Without glibc it does nothing."""

    def __init__(self) -> None:
        self._streams: list[_File] = []
        if platform.libc_ver()[0] == "glibc":
            self._libc = libc = ctypes.CDLL(None)
            streams = [ctypes.POINTER(_File).in_dll(libc, n).contents for n in ("stdout", "stderr")]
            if [stream.descriptor for stream in streams] == [1, 2]:
                self._streams = streams
                os.register_at_fork(after_in_child=self._reset)
        self._reset()

    def _reset(self) -> None:
        self._lock, self._depth, self._is_diverted = threading.Lock(), 0, False
        self._files: list[int] = []
        for descriptor, stream in enumerate(self._streams, 1):
            stream.descriptor = descriptor

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth and self._streams and (self._files or self._open()):
                self._flush()
                self._streams[0].descriptor, self._streams[1].descriptor = self._files
                self._is_diverted = True
            self._depth += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth = max(self._depth - 1, 0)
            if self._is_diverted:
                self._flush()
                if not self._depth:
                    self._streams[0].descriptor, self._streams[1].descriptor = 1, 2
                    self._is_diverted = False
                    self._collect()

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """Surround a call from a solver to the user's code, which may have native output too."""
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()

    def _open(self) -> bool:
        # A stream settles its buffering at its first line, which must not be settled for a file.
        if self._streams[0].buffer is None and os.isatty(1):
            self._libc.setvbuf(ctypes.byref(self._streams[0]), None, 1, 0)
        with suppress(OSError):  # without a place for the lines, they stay on the terminal
            self._files = [_scratch_file(), _scratch_file()]
        return bool(self._files)

    def _flush(self) -> None:
        for stream in self._streams:
            if stream.write_end != stream.write_base:
                self._libc.fflush(ctypes.byref(stream))

    def _collect(self) -> None:
        """Native code in another thread writes to the same streams, and is passed on."""
        for descriptor, file in enumerate(self._files, 1):
            if not (size := os.lseek(file, 0, os.SEEK_CUR)):
                continue
            lines = os.pread(file, size, 0).splitlines(keepends=True)
            os.ftruncate(file, 0)
            os.lseek(file, 0, os.SEEK_SET)
            for line in lines:
                if threading.active_count() == 1 or _STRAY.match(line):
                    _remark(line.decode(errors="replace"))
                else:
                    with suppress(OSError):
                        os.write(descriptor, line)


def _scratch_file() -> int:
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


QUIET = _Diversion()


class _Muted:
    """Stands in for `sys.stdout`, and takes what the thread that made it writes."""

    def __init__(self) -> None:
        self.stream = sys.stdout
        self.thread: threading.Thread | None = threading.current_thread()

    def write(self, text: str) -> int:
        if threading.current_thread() is self.thread:
            _remark(text)
        elif self.stream is not None:
            self.stream.write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def quiet_prints() -> Iterator[None]:
    """Turn what this thread prints into remarks. Gurobi and Xpress print through Python."""
    sys.stdout = muted = _Muted()
    try:
        yield
    finally:
        muted.thread = None  # another thread may have saved it, and put it back later
        if sys.stdout is muted:
            sys.stdout = muted.stream


@contextmanager
def quiet_loggers() -> Iterator[None]:
    """Turn the warnings that solver interfaces log in this thread into remarks."""
    thread = threading.get_ident()

    def is_shown(record: logging.LogRecord) -> bool:
        is_theirs = record.name.partition(".")[0] in _LOGGERS
        if record.thread != thread or record.levelno < logging.WARNING or not is_theirs:
            return True
        _remark(record.getMessage())
        return False

    handlers: list[Any] = [h for name in _LOGGERS for h in logging.getLogger(name).handlers]
    handlers += filter(None, [logging.lastResort])
    for handler in handlers:
        handler.addFilter(is_shown)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_shown)
