"""Writes the conditional value at risk as an expected value, so that scenarios stay separate.

The mean of the worst ``1 - level`` of the costs is the least, over all thresholds, of
``threshold + E[max(cost - threshold, 0)] / (1 - level)``. The threshold joins the first stage.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Indices, Sparse
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.families.risk import CVaR


def threshold_unit(main: Program, context: Context) -> tuple[float, float]:
    """Return the threshold's unit as the user counts costs, and as the master does."""
    costs = np.abs(main.cost[main.cost != 0])
    unit = power_below(max(float(np.median(costs)) if len(costs) else 1.0, 1.0))
    return unit / context.units.objective, unit


def with_tail(program: Program, copies: Indices, risk: CVaR) -> tuple[Program, Indices]:
    """Append a copy of the threshold, and last the cost's excess over it."""
    row = Sparse.of_dense(np.append(program.cost, [-1.0, -1.0])[None, :])
    mean = replace(
        program, cost=(1 - risk.weight) * program.cost, offset=(1 - risk.weight) * program.offset
    )
    costs = np.array([0.0, risk.weight / (1 - risk.level)])
    both = mean.with_variables(costs, [-np.inf, 0.0], np.inf).with_rows(
        row, -np.inf, -program.offset
    )
    return both, np.append(copies, program.width)
