"""Finds limits on how many variables are not zero."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.numerics.indicators import indicators_of
from projcut.numerics.tightening import implied_bounds


class Cardinality(NamedTuple):
    """Each variable is zero unless its own binary switch is on, and at `most` so many are on."""

    variables: Indices
    switches: Indices
    most: int
    reach: Vector  # the largest size of each variable

    def among(self, numbers: Indices) -> Cardinality:
        """Return it by positions in the sorted `numbers`, which hold all its switches."""
        kept = np.isin(self.variables, numbers)
        variables, switches = numbers.searchsorted([self.variables[kept], self.switches[kept]])
        return Cardinality(variables, switches, self.most, self.reach[kept])


def limits_of(program: Program) -> list[Cardinality]:
    rows = program.rows
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    least, most = (rows.reduce(operation, rows.value) for operation in (np.minimum, np.maximum))
    counts = (least == most) & ~rows.reduce(np.logical_or, ~binary[rows.index]).astype(bool)
    sides = np.where(least > 0, program.row_upper, program.row_lower)
    which = np.flatnonzero(counts & (rows.lengths > 2) & (least != 0) & np.isfinite(sides))
    if not len(which):
        return []
    reach, limits = np.abs(implied_bounds(program)).max(axis=0), []
    for switched in (_switched(program), np.arange(program.width)):
        for i in which.tolist():
            switches = rows.index[rows.start[i] : rows.start[i + 1]]
            switches = switches[switched[switches] >= 0]
            variables, first = np.unique(switched[switches], return_index=True)
            if 0 < (size := int(sides[i] / least[i] + INTEGER_TOLERANCE)) < len(variables):
                limits.append(Cardinality(variables, switches[first], size, reach[variables]))
    return limits


def _switched(program: Program) -> Indices:
    """Return for each binary variable another that is zero when it is, or -1."""
    switched = np.full(program.width, -1)
    for variable, binary, off in indicators_of(program):
        if not off:
            switched[binary] = variable
    return switched
