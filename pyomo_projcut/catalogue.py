"""Finds the solver that a Pyomo user names."""

from __future__ import annotations

import gc
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.version
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.contrib import appsi
from pyomo.opt import OptSolver, SolverFactory

from projcut.backends import unavailable
from projcut.backends.gurobi import gurobi_tree
from projcut.backends.wrapped.cbc import Cbc
from projcut.backends.wrapped.command import Command
from projcut.backends.wrapped.dialects import CBC, GLPK, dialect_of
from projcut.backends.wrapped.glpk import Glpk
from projcut.contracts.backend import Backend, Settings, Solver
from projcut.core.errors import SolverError
from projcut.core.standard_form import Program
from pyomo_projcut.backend import PyomoBackend, turn
from pyomo_projcut.interfaces import options_of
from pyomo_projcut.versions import release_needed_by

# Only these are tried for the list of available solvers. Pyomo's registry also holds nonlinear
# solvers and remote ones.
_LINEAR = ("cbc", "glpk", "gurobi", "cplex", "xpress", "highs", "scip", "mosek", "copt", "cuopt")


def master_solver(choice: Any) -> Any:
    """Return one of Pyomo's solvers, given by name or as an object, in the engine's terms."""
    solver = _available(choice)
    if solver is None:
        if isinstance(choice, str) and (release := release_needed_by(choice)):
            raise SolverError(
                f"The solver {choice!r} needs Pyomo {release} or later, and this is "
                f"{pyomo.version.version}. Upgrade Pyomo, or name another solver."
            )
        names = [n for n in SolverFactory if n.removeprefix("appsi_").startswith(_LINEAR)]
        with turn(), _quietly():  # Gurobi's solver objects print as they are freed
            names = [name for name in names if _available(name) is not None]
            gc.collect()
        raise unavailable(choice, names)
    name = choice if isinstance(choice, str) else type(solver).__name__
    if "projcut" in name.lower():
        raise SolverError("projcut cannot be its own master's solver. Name another, or none.")
    family = " ".join(kind.__name__ for kind in type(solver).__mro__)
    tree = gurobi_tree(family, options_of(solver))
    return Solver(name, _executable(solver) or partial(PyomoBackend, solver), tree=tree)


def _executable(solver: Any) -> Callable[[Program, Settings], Backend] | None:
    """Return the back end for CBC or GLPK, unless the user has changed how the object solves."""
    solve, options = getattr(solver.solve, "__func__", None), options_of(solver)
    kind = {CBC: Cbc, GLPK: Glpk}.get(dialect_of(solver))
    if kind is None:
        return None
    if solve is OptSolver.solve and hasattr(solver, "executable"):
        options.pop("solver", None)  # Pyomo's note of the name, for the NL format
        return partial(kind, Command(solver.executable(), kind.words(options)))
    if solve in (appsi.solvers.Cbc.solve, appsi.base.LegacySolverInterface.solve):
        config = solver.config
        command = Command(str(config.executable), kind.words(options), config.stream_solver)
        return partial(kind, replace(command, keep_files=config.keepfiles))
    return None


def _available(choice: Any) -> Any:
    with turn(), _quietly(), suppress(Exception):  # a solver that cannot answer is not available
        solver = SolverFactory(choice) if isinstance(choice, str) else choice
        if hasattr(solver, "solve") and solver.available():
            return solver
    return None


@contextmanager
def _quietly() -> Iterator[None]:
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with capture_output():
            yield
