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
