"""How a solve can end."""

from enum import Enum


class Status(str, Enum):
    """Why a solve ended. Each member compares equal to its name in lower case."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"

    def __str__(self) -> str:
        return str(self.value)


class Stop(BaseException):
    """Unwinds a solve from any depth. Not an `Exception`, so that no oracle swallows it."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message


class Failure(Stop):
    """One of our own methods cannot go on. The solve then falls back on a plainer one."""

    def __init__(self, message: str) -> None:
        super().__init__(Status.STALLED, message)
        self.args = (message,)
