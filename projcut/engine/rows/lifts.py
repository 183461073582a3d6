"""The variables that families have added to a master, and to those that take over from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Vector
from projcut.core.cut import Cuts, Lift
from projcut.core.standard_form import Program
from projcut.engine.rows.separator import Separator


class Lifts:
    def __init__(self, width: int) -> None:
        self.added = Program.over(np.empty(0), 0.0, 0.0)
        self._width = width  # of the program without them
        self._numbers: dict[int, Indices] = {}  # of each family's own lifts
        self._taken: dict[int, int] = {}  # how many of each family's extensions

    def grown(self, program: Program) -> Program:
        return program.with_variables_of(self.added)

    def due(self, separators: Sequence[Separator], outer: Vector | None) -> Iterator[Lift]:
        """Yield what the families have for the master. Each counts once the caller has taken it."""
        for separator in separators:
            key, is_new = separator.number, separator.number not in self._numbers
            numbers = self._numbers.setdefault(key, NO_INDICES)
            is_due = is_new or outer is not None
            if is_due and (lift := separator.lift(None if is_new else outer)) is not None:
                yield from self._give(separator, lift)
                self._numbers[key] = np.append(numbers, self._last(lift.variables))
            for lift in separator.extensions.lifts[self._taken.setdefault(key, 0) :]:
                yield from self._give(separator, lift)
                self._taken[key] += 1

    def refinements(self, separators: Sequence[Separator], point: Vector) -> Cuts:
        """Return cuts on lifted variables that a point of the whole master violates."""
        lifted = ((s, self._numbers.get(s.number, NO_INDICES)) for s in separators)
        return Cuts.join([s.refine(point, numbers) for s, numbers in lifted if len(numbers)])

    def _last(self, count: int) -> Indices:
        return self._width + self.added.width - count + np.arange(count)

    def _give(self, separator: Separator, lift: Lift) -> Iterator[Lift]:
        new = self._width + self.added.width + np.arange(lift.variables)
        rows = lift.cuts.rows.renumber(np.concatenate([separator.variables, new]))
        owner = np.full(len(rows), ~separator.number)
        yield replace(lift, cuts=replace(lift.cuts, rows=separator.merged(rows), owner=owner))
        self.added = self.added.with_variables_of(variables_of(lift))


def variables_of(lift: Lift) -> Program:
    program = Program.over(np.zeros(lift.variables), lift.lower, lift.upper)
    return replace(program, integer=np.full(lift.variables, lift.integer))
