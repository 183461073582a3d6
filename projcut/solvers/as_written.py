"""HiGHS with its own defaults, on a model in the user's units.

Any change of scale or option sends a search down another path, which is as likely to take twice as
long as half. This way a model takes the path that it would take without projcut.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.backends.highs import CAUTIOUS, Basis, Highs
from projcut.backends.verified.proofs import proven_infeasible
from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.standard_form import Program

_LINEAR = {**CAUTIOUS, "simplex_dual_edge_weight_strategy": -1}  # which are HiGHS's defaults
_INTEGER = {"small_matrix_value": 1e-9}


def basis_as_written(program: Program, settings: Settings) -> Basis | Result | None:
    """Return an optimal basis to start from, on which no answer rests; or a proof that the program
    is infeasible; or None."""
    model = Highs(program, replace(settings, options=_LINEAR, gain=1.0))
    outcome = model.solve().outcome
    if outcome is not Outcome.INFEASIBLE:
        return model.basis() if outcome is Outcome.OPTIMAL else None
    # Presolving loses the ray. Without costs it is found sooner, unless that is too degenerate.
    plain = replace(settings, options={**_LINEAR, "presolve": "off"})
    costs = [program.cost, 0 * program.cost]
    while not (proof := proven_infeasible(program, model.dual_ray())) and costs:
        (model := Highs(replace(program, cost=costs.pop()), plain)).solve()
    return proof


def search_as_written(program: Program, settings: Settings, goal: Goal, target: float) -> Result:
    """Solve an integer program, or stop at an objective of `target`. The point is not checked."""
    options = {**_INTEGER, "objective_target": target} if target > -np.inf else _INTEGER
    return Highs(program, replace(settings, options=options, gain=1.0)).solve(goal)
