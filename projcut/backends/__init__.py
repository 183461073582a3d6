"""The solvers that can hold the master."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from projcut.backends.base import Solver
from projcut.errors import SolverError, suggest

# Each module has a `SOLVER`, and is imported only when asked for.
DIRECT = ("highs",)


def find_solver(choice: Any) -> Solver:
    """Return the solver that the option `solver` names."""
    if isinstance(choice, Solver):
        return choice
    name = "highs" if choice is None else choice
    if name not in DIRECT:
        raise SolverError(f"There is no solver {name!r}. {suggest(str(name), DIRECT)}")
    solver: Solver = import_module(f"projcut.backends.{name}").SOLVER
    return solver
