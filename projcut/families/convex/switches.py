"""Finds the variables that a binary variable switches off."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from projcut.core.expression import ONE, Sum, variable
from projcut.core.standard_form import Program


class Switches:
    """A switch is z or 1 - z for a binary z. While it is zero, so are its variables."""

    def __init__(self, program: Program) -> None:
        rows, rhs = program.as_inequalities()
        binary = (program.integer & (program.lower == 0) & (program.upper == 1))[rows.index]
        # Such a row holds one term, or a sum of nonnegative ones, to M times a switch.
        least = np.where(rows.value > 0, program.lower[rows.index], program.upper[rows.index])
        is_sum = rows.reduce(np.logical_and, binary | (least == 0)).astype(bool)
        fits = (rows.reduce(np.add, 1 * binary) == 1) & (is_sum | (rows.lengths == 2))
        sides = defaultdict[tuple[int, Sum], set[bool]](set)  # on which x is then held at zero
        for i in np.flatnonzero(fits & (rows.lengths > 1)).tolist():
            entries = np.arange(rows.start[i], rows.start[i + 1])
            (own,) = entries[binary[entries]]
            switch, factor = variable(int(rows.index[own])), rows.value[own]
            if rhs[i] == max(factor, 0.0):
                switch = ONE.plus(switch, -1.0) if factor > 0 else switch
                for k in entries[entries != own].tolist():
                    j, is_above = int(rows.index[k]), bool(rows.value[k] > 0)
                    sides[j, switch].update(
                        {is_above, not is_above} if least[k] == 0 else {is_above}
                    )
        self._of_variables = defaultdict[int, list[Sum]](list)
        for (j, switch), held in sides.items():
            if len(held) == 2:
                self._of_variables[j].append(switch)

    def of(self, expression: Sum) -> Sum | None:
        """Return a switch of all the variables of an affine expression."""
        first, *others = (self._of_variables.get(j, []) for j, _ in expression.linear)
        return next((switch for switch in first if all(switch in own for own in others)), None)

    def value_when_off(self, expression: Sum, switch: Sum) -> float | None:
        """Return the value of an affine expression while a switch is off, if that settles it."""
        ((binary, _),), value = switch.linear, expression.constant
        for j, factor in expression.linear:
            if j == binary:
                value += factor * switch.constant
            elif switch not in self._of_variables.get(j, []):
                return None
        return value
