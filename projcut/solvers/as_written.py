"""HiGHS with its own defaults, on a model in the user's units.

Any change of scale or option sends a search down another path, which is as likely to take twice as
long as half. This way a model takes the path that it would take without projcut.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.backends.highs import Basis, Highs
from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.standard_form import Program

_LINEAR = {
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "simplex_strategy": 1,
    "simplex_dual_edge_weight_strategy": -1,
}
_INTEGER = {"small_matrix_value": 1e-9}


def optimal_basis(program: Program, settings: Settings) -> Basis | None:
    """Return a basis to start from, if HiGHS finds one. No answer rests on it."""
    model = Highs(program, replace(settings, options=_LINEAR, gain=1.0))
    return model.basis() if model.solve().outcome is Outcome.OPTIMAL else None


def search_as_written(program: Program, settings: Settings, goal: Goal, target: float) -> Result:
    """Solve an integer program, or stop at an objective of `target`. The point is not checked."""
    options = {**_INTEGER, "objective_target": target} if target > -np.inf else _INTEGER
    return Highs(program, replace(settings, options=options, gain=1.0)).solve(goal)
