"""The options that a user has put on one of Pyomo's solver objects."""

from __future__ import annotations

from typing import Any

from pyomo.contrib.appsi import base as appsi

from projcut.backends.wrapped.dialects import dialect_of
from pyomo_projcut.versions import SolverBase


def options_of(solver: Any) -> dict[str, Any]:
    """Return them in the solver's own names, with those that Pyomo has common names for."""
    if isinstance(solver, SolverBase):
        own = solver.config.solver_options.value()
    elif isinstance(solver, appsi.Solver):
        own = getattr(solver, appsi_options(solver))
    else:
        return dict(getattr(solver, "options", {}))
    dialect = dialect_of(solver)
    names = {
        "time_limit": dialect.time,
        "rel_gap": dialect.gap,
        "mip_gap": dialect.gap,
        "abs_gap": dialect.abs_gap,
        "threads": dialect.threads,
    }
    common = ((name, getattr(solver.config, theirs, None)) for theirs, name in names.items())
    return {**{name: value for name, value in common if name and value is not None}, **own}


def appsi_options(solver: Any) -> str:
    """Return the name of the attribute that holds an APPSI solver's options."""
    return next(n for n in dir(solver) if n.endswith("_options") and not n.startswith("_"))
