"""Carries exceptions out of a solver's callbacks, which would swallow them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from projcut.runtime.background import Background
from projcut.runtime.clock import Clock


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
        """Return the result of `action`, or None if it or an earlier one raised."""
        if self.failure is None:
            try:
                if self.background is None:
                    return action()
                if (
                    result := self.background.call(action)
                ) is not None or not self.background.is_abandoned:
                    return result
            except BaseException as error:
                self.failure = error
        self._stop_solver()
        return None
