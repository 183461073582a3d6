"""Finds the variables that a binary variable switches off."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from projcut.core.standard_form import Program


class Indicator(NamedTuple):
    """`variable` is zero while `binary` has the value `off`."""

    variable: int
    binary: int
    off: int


def indicators_of(program: Program) -> list[Indicator]:
    """Look at the rows that hold one term, or a sum of nonnegative ones, to M z or M (1 - z)."""
    rows, rhs = program.as_inequalities()
    binary = (program.integer & (program.lower == 0) & (program.upper == 1))[rows.index]
    least = np.where(rows.value > 0, program.lower[rows.index], program.upper[rows.index])
    is_sum = rows.reduce(np.logical_and, binary | (least == 0)).astype(bool)
    fits = (rows.reduce(np.add, 1 * binary) == 1) & (is_sum | (rows.lengths == 2))
    sides = defaultdict[Indicator, set[bool]](set)  # on which the variable is then held at zero
    for i in np.flatnonzero(fits & (rows.lengths > 1)).tolist():
        entries = np.arange(rows.start[i], rows.start[i + 1])
        (own,) = entries[binary[entries]]
        if rhs[i] != max(factor := rows.value[own], 0.0):
            continue
        for k in entries[(entries != own) & (rows.value[entries] != 0)].tolist():
            found = Indicator(int(rows.index[k]), int(rows.index[own]), int(factor > 0))
            sides[found].update({True, False} if least[k] == 0 else {bool(rows.value[k] > 0)})
    return [indicator for indicator, held in sides.items() if len(held) == 2]
