"""What differs between the releases of Pyomo, from 6.8.0 on.

6.9.2 moved `pyomo.contrib.solver` into the subpackage `common` and gave it its own errors.
6.10.1 renamed the solution loader, and its `get_primals` to `get_vars`.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

from pyomo.version import version, version_info

OLDEST = (6, 8, 0)
if version_info < OLDEST:
    raise ImportError(f"projcut needs Pyomo 6.8 or later, and this is {version}. Upgrade Pyomo.")

_MOVED = version_info >= (6, 9, 2)

# Solvers for linear models that Pyomo has not always had, with the first release that does.
_ARRIVALS = {
    "gurobi_persistent_v2": (6, 9, 2),
    "cuopt": (6, 10, 0),
    "scip_direct": (6, 10, 1),
    "scip_persistent": (6, 10, 1),
    "xpress_direct_v2": (6, 11, 0),
    "xpress_persistent_v2": (6, 11, 0),
}


def _module(name: str) -> Any:
    return import_module(f"pyomo.contrib.solver.{'common.' if _MOVED else ''}{name}")


def _error(name: str, text: str) -> Any:
    """Return Pyomo's error, or the `RuntimeError` that its solvers raised before it had one."""

    def explained(self: RuntimeError, message: str = text) -> None:
        RuntimeError.__init__(self, message)

    if _MOVED:
        return getattr(_module("util"), name)
    return type(name, (RuntimeError,), {"__init__": explained, "__module__": __name__})


_base, _results = _module("base"), _module("results")
_loaders = _module("solution_loader" if _MOVED else "solution")

SolverFactory = _module("factory").SolverFactory
SolverBase, LegacySolverWrapper = _base.SolverBase, _base.LegacySolverWrapper
Availability = (_base if _MOVED else SolverBase).Availability
BranchAndBoundConfig = _module("config").BranchAndBoundConfig
Results, SolutionStatus = _results.Results, _results.SolutionStatus
TerminationCondition = _results.TerminationCondition
SolutionLoader = getattr(_loaders, "SolutionLoader", None) or _loaders.SolutionLoaderBase
CONFIG_IN_RESULTS = "solver_config" if _MOVED else "solver_configuration"

NoOptimalSolutionError = _error(
    "NoOptimalSolutionError",
    "The solve did not end at an optimum. To get its results all the same, pass "
    "raise_exception_on_nonoptimal_result=False.",
)
NoFeasibleSolutionError = _error(
    "NoFeasibleSolutionError",
    "A feasible solution was not found, so none can be loaded. Pass load_solutions=False, and "
    "check the results first.",
)
NoSolutionError = _error(
    "NoSolutionError", "The solve does not currently have a valid solution. Check how it ended."
)
NoDualsError = _error(
    "NoDualsError", "The solve does not currently have valid duals. Only a linear optimum has them."
)
NoReducedCostsError = _error(
    "NoReducedCostsError",
    "The solve does not currently have valid reduced costs. Only a linear optimum has them.",
)


def primals(loader: Any) -> Any:
    """Return the variables' values from one of Pyomo's solution loaders."""
    return loader.get_vars() if hasattr(loader, "get_vars") else loader.get_primals()


def release_needed_by(solver: str) -> str | None:
    """Return the first release of Pyomo that has this solver, if the installed one is older."""
    first = _ARRIVALS.get(solver, OLDEST)
    return ".".join(map(str, first)) if version_info < first else None
