"""Simplifies a model before it is split, so that the way it was written hides no structure.

No number changes: a variable that leaves is fixed at zero and in no row, and a row that leaves is
freed. Each step is undone with its duals. See Andersen and Andersen, *Presolving in linear
programming*.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from projcut.contracts.reduction import Reduction
from projcut.core.arrays import Indices, Mask
from projcut.core.standard_form import Program, Solution
from projcut.families.presolve.duplicates import without_duplicates
from projcut.families.presolve.substitution import PRESOLVE, substituted
from projcut.runtime.current_clock import check_clock

__all__ = ["Presolved", "has_copies", "presolved", "without_copies"]


@dataclass(frozen=True)
class Presolved:
    program: Program
    removed: Mask  # variables
    steps: tuple[Callable[[Solution], Solution], ...] = ()  # each undoes one

    @classmethod
    def of(cls, program: Program) -> Presolved:
        """Return the program as it is."""
        return cls(program, np.zeros(program.width, dtype=bool))

    def restore(self, solution: Solution) -> Solution:
        for undo in reversed(self.steps):
            solution = undo(solution)
        return solution

    def before(self, later: Reduction) -> Reduction:
        """Return the reduction that presolves, and then does what `later` does to the result."""

        def restore(solution: Solution) -> Solution:
            return self.restore(later.restore(solution) if later.restore else solution)

        removed = np.concatenate([later.removed, np.flatnonzero(self.removed)])
        return replace(later, restore=restore, removed=removed)


def presolved(
    program: Program, removable: Mask, is_integer: bool, first: Mask | None = None
) -> Presolved:
    """Substitute `removable` variables that equalities define, and merge duplicate rows.

    With `is_integer`, the integer variables stay integer. Otherwise they count as continuous. Where
    the `first` stage is known, only its copies go, which leaves like scenarios alike.
    """
    removed, steps = np.zeros(program.width, dtype=bool), list[Callable[[Solution], Solution]]()
    integer = program.integer & is_integer
    for _ in range(PRESOLVE.rounds):
        check_clock()
        count = len(steps)
        wanted = removable & ~removed & (True if first is None else _tied(program, first))
        if found := substituted(program, wanted, integer):
            program, gone, undo = found
            removed[gone] = True
            steps.append(undo)
        if (found or not steps) and (merged := without_duplicates(program, integer)):
            program, undo = merged
            steps.append(undo)
        if len(steps) == count:
            break
        if first is not None and not _has_pairs(program, first):
            break
    return Presolved(program, removed, tuple(steps))


def without_copies(program: Program, second: Mask, is_integer: bool) -> Presolved:
    """Presolve a model whose `second` stage is known, if that stage copies the first."""
    if has_copies(program, second):
        return presolved(program, second, is_integer, ~second)
    return Presolved.of(program)


def has_copies(program: Program, second: Mask) -> bool:
    """Return whether many of the rows with both stages only copy a variable of the first."""
    rows = program.rows
    own = rows.reduce(np.add, second[rows.index].astype(np.int64))
    is_mixed = (own > 0) & (own < rows.lengths) & program.has_bounds
    return bool(is_mixed[_pairs(program)].sum() > PRESOLVE.copy_share * is_mixed.sum())


def _tied(program: Program, first: Mask) -> Mask:
    """Return the variables of the pairs that have one in the first stage."""
    pairs = program.rows.take(_pairs(program)).index.reshape(-1, 2)
    return np.bincount(pairs[first[pairs].any(axis=1)].ravel(), minlength=program.width) > 0


def _has_pairs(program: Program, among: Mask) -> bool:
    return bool(among[program.rows.take(_pairs(program)).index].reshape(-1, 2).all(axis=1).any())


def _pairs(program: Program) -> Indices:
    """Return the equalities of two variables."""
    return np.flatnonzero((program.rows.lengths == 2) & (program.row_lower == program.row_upper))
