"""The solver of a master, which gives way to a careful one when its answers stop adding up."""

from __future__ import annotations

from collections.abc import Callable, Collection

from projcut.backends.base import EXACT, Backend, Goal, Outcome, Result
from projcut.backends.careful import Careful
from projcut.backends.highs import Highs
from projcut.engine.monitor import Monitor
from projcut.program import Program
from projcut.status import Status, Stop


class Supervised:
    """`snapshot` returns the program that the back end holds."""

    def __init__(self, backend: Backend, snapshot: Callable[[], Program], monitor: Monitor) -> None:
        self.backend = backend
        self._snapshot = snapshot
        self._monitor = monitor

    def solve(self, goal: Goal = EXACT, doubted: Collection[Outcome] = ()) -> Result:
        """Solve, and have a failure or an outcome among `doubted` confirmed."""
        monitor = self._monitor
        if monitor.wary:
            self.sharpen()
        result = monitor.solve(self.backend, goal)
        if result.outcome in (Outcome.FAILED, *doubted) and not result.checked:
            careful = Careful(self._snapshot(), monitor.clock)
            claimed, result = result.outcome, monitor.solve(careful)
            if result.outcome is not claimed:
                self.backend = careful
        if result.outcome is Outcome.STOPPED and goal is EXACT:
            raise monitor.clock.stop()
        if result.outcome is Outcome.FAILED:
            raise failure(result, monitor)
        return result

    def sharpen(self) -> bool:
        """Solve carefully from now on; return False if that is nothing new."""
        if not self.backend.replaceable:
            return False
        basis = self.backend.basis() if isinstance(self.backend, Highs) else None
        self.backend = Careful(self._snapshot(), self._monitor.clock, basis)
        return True


def failure(result: Result, monitor: Monitor) -> Stop:
    monitor.clock.check()
    return Stop(
        Status.STALLED, f"The solver failed on the master ({result.message}). Try another solver."
    )
