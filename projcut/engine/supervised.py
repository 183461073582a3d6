"""The solver of a master, which gives way to a careful one when its answers stop adding up."""

from __future__ import annotations

from collections.abc import Callable, Collection

from projcut.backends.highs import Highs
from projcut.backends.safe.careful import Careful, as_proof_of_infeasibility
from projcut.contracts.backend import EXACT, Backend, Goal, Outcome, Result
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.runtime.monitor import Monitor

_UNCOUNTED = 5000  # the work of a solve through a modelling language, or of a verified one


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
        with monitor.in_master():
            result = self.backend.solve(goal)
        monitor.master.work += result.work or _UNCOUNTED
        if result.outcome in (Outcome.FAILED, *doubted) and not self._is_proven(result):
            careful = Careful(self._snapshot(), monitor.clock)
            with monitor.in_master():
                claimed, result = result.outcome, careful.solve()
            if result.outcome is not claimed:
                self.backend = careful
        if result.outcome is Outcome.STOPPED and goal is EXACT:
            raise monitor.clock.stop()
        if result.outcome is Outcome.FAILED:
            raise failure(result, monitor)
        return result

    def _is_proven(self, result: Result) -> bool:
        if result.outcome is not Outcome.INFEASIBLE or not isinstance(self.backend, Highs):
            return result.checked
        ray = self.backend.dual_ray()
        return ray is not None and as_proof_of_infeasibility(self._snapshot(), ray) is not None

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
