"""One solve of a master, with its time and work on the books."""

from __future__ import annotations

from projcut.contracts.backend import EXACT, Goal, Outcome, Result
from projcut.core.status import Failure, Status, Stop
from projcut.engine.parameters import PARAMETERS
from projcut.runtime.monitor import Monitor
from projcut.solvers import Model


def solve_master(model: Model, monitor: Monitor, goal: Goal = EXACT) -> Result:
    """The caller checks an optimum that is not `checked`. A failure ends the method."""
    if monitor.refines:
        model.escalate()
    with monitor.in_master():
        result = model.propose(goal)
    monitor.master.work += result.work or PARAMETERS.uncounted_work
    if result.outcome is Outcome.STOPPED and goal is EXACT:
        raise monitor.clock.stop()
    if result.outcome is Outcome.FAILED:
        monitor.clock.check()
        message = f"The solver {model.solver.name!r} failed on the master ({result.message})."
        if model.solver.is_built_in:
            raise Failure(message)
        raise Stop(Status.STALLED, f"{message} Try another solver.")
    return result
