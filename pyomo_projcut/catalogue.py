"""Finds the solver that a Pyomo user names."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.opt import SolverFactory

from projcut.backends import is_direct, unavailable
from projcut.backends.base import Solver
from projcut.backends.gurobi import gurobi_tree
from projcut.errors import SolverError
from pyomo_projcut.backend import PyomoBackend

# Only these are tried for the list of available solvers. Pyomo's registry also holds nonlinear
# solvers and remote ones.
_LINEAR = ("cbc", "glpk", "gurobi", "cplex", "xpress", "highs", "scip", "mosek", "copt", "cuopt")


def master_solver(choice: Any) -> Any:
    """Return the option `solver` in the engine's terms."""
    if is_direct(choice):
        return choice
    solver = _available(choice)
    if solver is None:
        names = [n for n in SolverFactory if n.removeprefix("appsi_").startswith(_LINEAR)]
        raise unavailable(choice, [name for name in names if _available(name) is not None])
    name = choice if isinstance(choice, str) else type(solver).__name__
    if "projcut" in name.lower():
        raise SolverError("projcut cannot be its own master's solver. Name another, or none.")
    family = " ".join(kind.__name__ for kind in type(solver).__mro__)
    return Solver(name, partial(PyomoBackend, solver), tree=gurobi_tree(family, _options(solver)))


def _available(choice: Any) -> Any:
    with _quietly(), suppress(Exception):  # a solver that cannot answer is not available
        solver = SolverFactory(choice) if isinstance(choice, str) else choice
        if hasattr(solver, "solve") and solver.available():
            return solver
    return None


def _options(solver: Any) -> dict[str, Any]:
    if hasattr(solver, "config") and "solver_options" in solver.config:
        return dict(solver.config.solver_options.value())
    return dict(getattr(solver, "gurobi_options", None) or getattr(solver, "options", {}))


@contextmanager
def _quietly() -> Iterator[None]:
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with capture_output():
            yield
