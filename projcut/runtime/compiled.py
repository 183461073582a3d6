"""The decorator for hot kernels. Importing this module imports Numba, so do it late."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, keep the result on disk, and release the GIL in it."""
    try:
        return cast(Function, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # Numba can write neither beside this file nor in the user's cache
        return cast(Function, njit(nogil=True)(function))
