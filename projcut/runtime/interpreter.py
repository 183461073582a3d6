"""Runs a kernel in Python for as long as that is cheaper than compiling it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

LINES = 200_000  # about 0.1 s, a third of the quickest compilation
_LINES_A_CALL = 100  # setting up a call takes as long as this many lines
_LARGEST = 200_000  # entries of all arguments, which have to be copied


class TooMuchWork(Exception):
    """The call was not made, or has been undone. It needs the compiled kernel."""


def run_in_python(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Run a kernel to its end, with numbers that wrap and overflow as compiled ones do."""
    kinds = {float: np.float64, int: np.int64}
    with np.errstate(all="ignore"):
        result = function(*(kinds[type(a)](a) if type(a) in kinds else a for a in arguments))
    return result.item() if isinstance(result, np.generic) else result


class Interpreter:
    """Allows a function a number of lines over all its calls.

    The arguments do not tell how long a search takes, so lines are counted as they run.
    """

    def __init__(self, function: Callable[..., Any], files: Collection[str]) -> None:
        """`files` hold the function and the kernels that it calls."""
        self._function, self._files = function, files
        self._lines = LINES

    def run(self, arguments: tuple[Any, ...]) -> Any:
        parts = (part for a in arguments for part in (a if isinstance(a, tuple) else [a]))
        arrays = [part for part in parts if isinstance(part, np.ndarray)]
        self._lines -= _LINES_A_CALL
        is_traced = sys.gettrace() is not None  # a thread has one tracer, and a debugger needs it
        if is_traced or self._lines < 0 or sum(a.size for a in arrays) > _LARGEST:
            raise TooMuchWork
        saved = [(a, a.copy()) for a in arrays if a.flags.writeable]
        try:
            with np.errstate(all="ignore"):  # compiled code wraps and overflows in silence
                result = self._counted(arguments)
        except (TooMuchWork, ArithmeticError):  # Python's own numbers raise instead
            for array, before in saved:
                array[...] = before
            raise TooMuchWork from None
        return result.item() if isinstance(result, np.generic) else result

    def _counted(self, arguments: tuple[Any, ...]) -> Any:
        lines, files = self._lines, self._files

        def count(frame: Any, event: str, value: Any) -> Any:
            nonlocal lines
            lines -= 1
            if lines < 0:
                raise TooMuchWork
            return count

        # Other code, such as a finaliser that happens to run, must not see the exception.
        sys.settrace(lambda frame, *_: count if frame.f_code.co_filename in files else None)
        try:
            return self._function(*arguments)
        finally:
            sys.settrace(None)
            self._lines = lines
