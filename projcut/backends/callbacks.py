"""Carries exceptions out of a solver's callbacks, which would swallow them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from projcut.runtime.background import Background
from projcut.runtime.clock import Clock
from projcut.runtime.console import QUIET


class Guard:
    """After a failure nothing that the solver says can be used, not even its bound."""

    def __init__(self, stop_solver: Callable[[], object]) -> None:
        self.failure: BaseException | None = None
        self._stop_solver = stop_solver
        self.background: Background | None = None  # where the solver runs, if not in this thread

    @contextmanager
    def search(self, clock: Clock) -> Iterator[None]:
        try:
            with clock.catching_interrupts():
                yield
        finally:
            if self.failure is not None:
                raise self.failure

    def call(self, action: Callable[[], object]) -> object:
        """Return the result of `action`, or None if it or an earlier one raised.

        The solver must be running within `QUIET`.
        """
        if self.failure is None:
            try:
                with QUIET.lifted():
                    if self.background is None:
                        return action()
                    result = self.background.call(action)
                if result is not None or not self.background.is_abandoned:
                    return result
            except BaseException as error:
                self.failure = error
        self._stop_solver()
        return None
