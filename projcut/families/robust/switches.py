"""Finds limits on how many variables are not zero."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import INTEGER_TOLERANCE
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
    for switched in (_switched(program, binary), np.arange(program.width)):
        for i in which.tolist():
            switches = rows.index[rows.start[i] : rows.start[i + 1]]
            switches = switches[switched[switches] >= 0]
            variables, first = np.unique(switched[switches], return_index=True)
            if 0 < (size := int(sides[i] / least[i] + INTEGER_TOLERANCE)) < len(variables):
                limits.append(Cardinality(variables, switches[first], size, reach[variables]))
    return limits


def _switched(program: Program, binary: Mask) -> Indices:
    """Return for each binary variable another that is zero when it is, or -1."""
    pairs = program.only_rows(np.flatnonzero(program.rows.lengths == 2))
    index, value = pairs.rows.index.reshape(-1, 2), pairs.rows.value.reshape(-1, 2)
    signs: dict[tuple[int, int], set[int]] = {}  # that x cannot have while the switch is off
    rows = zip(index.tolist(), value.tolist(), pairs.row_lower, pairs.row_upper, strict=True)
    for (own, other), factors, low, high in rows:
        for x, switch, factor in ((own, other, factors[0]), (other, own, factors[1])):
            if binary[switch] and not binary[x] and factor:
                sign, out = 1 if factor > 0 else -1, signs.setdefault((x, switch), set())
                if high <= 0:
                    out.add(sign)
                if low >= 0:
                    out.add(-sign)
    switched = np.full(program.width, -1)
    for (x, switch), out in signs.items():
        if (1 in out or program.upper[x] <= 0) and (-1 in out or program.lower[x] >= 0):
            switched[switch] = x
    return switched
