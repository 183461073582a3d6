"""Strong branching: a few dual pivots for each side of each candidate."""

from __future__ import annotations

import highspy
import numpy as np

from projcut.backends.highs import Basis, Highs
from projcut.contracts.backend import Settings
from projcut.core.arrays import Sparse, Vector
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock
from projcut.runtime.console import QUIET

_PIVOTS = 60


def rounded_both_ways(
    program: Program, basis: Basis | None, rows: Sparse, values: Vector, clock: Clock
) -> Vector:
    """Estimate the optimum if a row is at most its value rounded down, and at least rounded up."""
    wider = program.with_rows(rows, -np.inf, np.inf)
    solver = Highs(wider, Settings(clock, {"simplex_strategy": 1, "presolve": "off"}, 1))
    if basis is not None:
        solver.start_from(basis.fitted(wider))
    solver.solve()
    model, found = solver.model, np.empty((len(rows), 2))
    start = model.getBasis()
    model.setOptionValue("simplex_iteration_limit", _PIVOTS)
    for k, low in enumerate(np.floor(values).tolist()):
        clock.check()
        for side, ends in enumerate(((-np.inf, low), (low + 1, np.inf))):
            model.changeRowBounds(program.height + k, *ends)
            model.setBasis(start)
            with QUIET:
                solver.run_model()
            infeasible = model.getModelStatus() == highspy.HighsModelStatus.kInfeasible
            found[k, side] = np.inf if infeasible else model.getObjectiveValue()
        model.changeRowBounds(program.height + k, -np.inf, np.inf)
    return found
