"""Tells which terms a binary variable switches off, for perspective cuts."""

from __future__ import annotations

from collections import defaultdict

from projcut.core.expression import ONE, Sum, variable
from projcut.core.standard_form import Program
from projcut.numerics.indicators import indicators_of


class Switches:
    """A switch is z or 1 - z for a binary z. While it is zero, so are its variables."""

    def __init__(self, program: Program) -> None:
        self._of_variables = defaultdict[int, list[Sum]](list)
        for j, binary, off in indicators_of(program):
            switch = variable(binary)
            self._of_variables[j].append(ONE.plus(switch, -1.0) if off else switch)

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
