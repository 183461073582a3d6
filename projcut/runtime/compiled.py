"""The decorator for hot kernels, and all use of Numba's internals. It is slow to import."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property, partial, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, overload
from zlib import crc32

from numba import config, njit
from numba.core.compiler import Compiler
from numba.cpython.unsafe import numbers

from projcut.runtime.current_clock import check_clock
from projcut.runtime.interpreter import Interpreter, TooMuchWork, run_in_python

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts and checks for zero, there is less to compile and less to run.
_PLAIN = {"_nrt": False, "error_model": "numpy", "no_rewrites": True}
_only_from_disk = ContextVar("only_from_disk", default=False)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, plain: bool = False, inner: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, plain: bool = False, inner: bool = False) -> Any:
    """Compile a function when it is needed, keep the result on disk, and release the GIL in it.

    Parameters
    ----------
    plain
        The function is only loops over numbers, as described below. While it is not on disk,
        Python runs its first small calls, so a small model does not wait for the compiler.
    inner
        The function is plain, and only other kernels call it.

    Notes
    -----
    A plain kernel compiles in 0.2 to 1 s. Each NumPy function, array expression, assignment to a
    slice, fancy index, list or sort adds a library of its own, at 0.3 to 3 s each. So:

    - Allocate and sort in a Python function around the kernel. Pass in the arrays for results and
      scratch, and return a number or nothing. Views such as ``a[i]`` and ``a[i:j]`` are fine.
    - Write ``a if a < b else b``. `min` and `max` cost 0.05 s for each pair of types.
    - Keep to one set of argument types. A strided or read-only array is another type, and so is
      a literal, or a counter that starts as one, passed from one kernel to another.
    - Python and Numba must compute the same. Use 64-bit numbers, never add two booleans, and
      combine an unsigned number only with unsigned ones.

    Pass arguments by position. A compilation cannot be cut short, so keep each kernel small; none
    is begun once a search has to stop. ``python -m benchmarks start`` measures the effect.
    """
    if function is None:
        return partial(Kernel, plain=plain or inner, inner=inner)
    return Kernel(function, plain=False, inner=False)


def trailing_zeros(bits: Any) -> int:
    """Return the place of the lowest set bit. In a compiled kernel this is one instruction."""
    return (int(bits) & -int(bits)).bit_length() - 1


class Kernel:
    """A function that comes from the disk, or else is interpreted until compiling it pays."""

    def __init__(self, function: Any, plain: bool, inner: bool) -> None:
        update_wrapper(self, function)
        self._function, self._plain, self._inner = function, plain, inner
        self._interpreter: Interpreter | None = None  # once the disk is known to lack the kernel
        self._is_ready = False

    def __call__(self, *arguments: Any) -> Any:
        if self._is_ready:
            return self._native(*arguments)
        if config.DISABLE_JIT:
            return run_in_python(self._in_python, arguments)
        if self._interpreter is None:
            token = _only_from_disk.set(True)
            try:
                return self._first_native_call(arguments)
            except _NotOnDisk:
                self._interpreter = Interpreter(self._in_python, self._files)
            finally:
                _only_from_disk.reset(token)
        if self._plain:
            try:
                return self._interpreter.run(arguments)
            except TooMuchWork:
                pass
        check_clock()
        return self._first_native_call(arguments)

    def _first_native_call(self, arguments: tuple[Any, ...]) -> Any:
        result = self._native(*arguments)
        self._is_ready = True
        return result

    @cached_property
    def _native(self) -> Any:
        function = self._linked(lambda other: other._native)
        if "trailing_zeros" in function.__globals__:
            function.__globals__["trailing_zeros"] = numbers.trailing_zeros
        options = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _Compiler}
        options |= _PLAIN if self._plain else {}
        if self._inner:  # it is kept on disk as part of its callers
            return njit(no_cpython_wrapper=True, **options)(function)
        # Numba notices changes only in a kernel's own file, so the others go into its name.
        for file in sorted(self._files - {function.__code__.co_filename}):
            with suppress(OSError):
                function.__qualname__ += f"_{crc32(Path(file).read_bytes()):x}"
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # Numba can write neither beside the file nor in the user's cache
            return njit(**options)(function)

    @cached_property
    def _files(self) -> set[str]:
        """Its own, and those of the kernels that it calls."""
        code, scope = self._function.__code__, self._function.__globals__
        called = (scope.get(name) for name in code.co_names)
        return {code.co_filename}.union(*(k._files for k in called if isinstance(k, Kernel)))

    @cached_property
    def _in_python(self) -> Any:
        return self._linked(lambda other: other._in_python)

    def _linked(self, form: Callable[[Kernel], Any]) -> Any:
        """Return a copy of the function that calls other kernels in the given form."""
        function = self._function
        scope, code = dict(function.__globals__), function.__code__
        for name in code.co_names:
            if isinstance(scope.get(name), Kernel):
                scope[name] = form(scope[name])
        return FunctionType(code, scope, None, function.__defaults__, function.__closure__)


class _NotOnDisk(Exception):
    pass


class _Compiler(Compiler):  # type: ignore[misc]
    """Numba has no way to ask what is on disk, but it makes a compiler only for what is not."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        if _only_from_disk.get():
            raise _NotOnDisk
        super().__init__(*arguments, **keywords)
