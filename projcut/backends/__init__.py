"""The solvers that can hold the master."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from projcut.backends.highs import Highs
from projcut.contracts.backend import Backend, Settings, Solver
from projcut.core.errors import SolverError, suggest
from projcut.core.standard_form import Program

# The solvers that are driven directly, with the package that each needs.
DIRECT = {"highs": "highspy", "scip": "pyscipopt", "glop": "ortools"}
_CLASH = (
    "OR-Tools 9.14 and 9.15 cannot be loaded beside highspy 1.15, as both bring a HiGHS library. "
    "Install highspy 1.16 or later, or name another solver."
)


def is_direct(choice: Any) -> bool:
    return choice is None or (isinstance(choice, str) and choice in DIRECT)


def find_solver(choice: Any) -> Solver:
    """Return the solver that the option `solver` names."""
    if isinstance(choice, Solver):
        return choice
    if choice is None:
        return Solver("highs", _default, is_built_in=True, big_m=True, tree=_default_tree)
    if not is_direct(choice) or not find_spec(DIRECT[choice]):
        error = unavailable(choice, ())
        raise SolverError(f"{error} Other solvers need a model in Pyomo or PuLP.")
    try:
        solver: Solver = import_module(f"projcut.backends.{choice}").SOLVER
    except (ImportError, OSError) as error:
        advice = _CLASH if choice == "glop" else "Install the package again."
        raise SolverError(
            f"The solver {choice!r} needs the package {DIRECT[choice]}, which is installed but "
            f"cannot be loaded: {error}\n{advice}"
        ) from error
    return solver


def unavailable(choice: Any, others: Iterable[str]) -> SolverError:
    """Return the error for a solver that cannot be used, given the host language's that can."""
    names = sorted({*(name for name, package in DIRECT.items() if find_spec(package)), *others})
    name = getattr(choice, "name", choice)
    hint = suggest(str(name), names)
    if is_direct(choice):
        hint = f"Install the package {DIRECT[choice]} for it."
    return SolverError(
        f"The solver {name!r} is unknown or not available. Available: {', '.join(names)}."
        + ("" if hint.startswith("Choose") else f" {hint}")
    )


def _default(program: Program, settings: Settings) -> Backend:
    return Highs(program, _share(settings, of_scip=False))


def _default_tree(program: Program, settings: Settings) -> Backend:
    if not program.integer.any():
        return _default(program, settings)
    from projcut.backends.scip import ScipSearch

    return ScipSearch(program, _share(settings, of_scip=True))


def _share(settings: Settings, of_scip: bool) -> Settings:
    """The default uses two solvers. Only SCIP's options have a slash in their names."""
    options = {name: value for name, value in settings.options.items() if ("/" in name) == of_scip}
    return replace(settings, options=options)
