"""From the user's program to the one that the loop solves, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.arrays import Indices, Sparse
from projcut.columns import ColumnFamily
from projcut.constraints import ConstraintFamily
from projcut.cuts import Cuts
from projcut.engine.columns.pricer import Pricer
from projcut.engine.monitor import Monitor
from projcut.engine.rows.separator import Separator
from projcut.family import Context, Family, OracleFamily
from projcut.numerics import row_scales
from projcut.program import Program, Solution


class Reduced:
    """Applies every family's reduction, then drops the freed rows and scales the others."""

    def __init__(self, families: Sequence[Family], context: Context, monitor: Monitor) -> None:
        self._original = program = context.original
        self._reductions = []
        self.origins: list[tuple[Family, Indices]] = []  # of each oracle, with its variables
        oracles: list[tuple[OracleFamily, Indices]] = []
        for family in sorted(families, key=lambda family: family._stage):
            reduction = family._reduce(program, context)
            program = reduction.program
            self._reductions.append(reduction)
            for oracle, variables in reduction.oracles:
                if isinstance(oracle, ColumnFamily):
                    program, variables = _unshared(program, variables, oracles)
                oracles.append((oracle, variables))
                self.origins.append((family, variables))

        self._height = program.height
        self._rows = np.flatnonzero(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
        program = program.only_rows(self._rows)
        self._scales = row_scales(program.rows)
        program = program.with_rows_scaled(self._scales)
        self.program = program.relaxed() if context.options.relax else program
        self.separators = [
            Separator(oracle, variables, number, program, monitor)
            for number, (oracle, variables) in enumerate(oracles)
            if isinstance(oracle, ConstraintFamily)
        ]
        if context.options.relax:
            for separator in (s for s in self.separators if s.integer_only):
                monitor.note(
                    f"The relaxation omits {separator.family._name!r}, which is integer_only."
                )
            self.separators = [s for s in self.separators if not s.integer_only]
        self.pricers = [
            Pricer(oracle, variables, number, monitor)
            for number, (oracle, variables) in enumerate(oracles)
            if isinstance(oracle, ColumnFamily)
        ]

    def restore(self, solution: Solution, cuts: Cuts) -> Solution:
        """Undo the reductions. The solution's duals are of the program's rows, then of `cuts`."""
        if solution.duals is not None:
            own, of_cuts = np.split(solution.duals, [self.program.height])
            duals = np.zeros(self._height)
            duals[self._rows] = own * self._scales
            adopted = cuts.parent >= 0
            np.add.at(duals, cuts.parent[adopted], (of_cuts * cuts.factor)[adopted])
            solution = replace(solution, duals=duals)
        for reduction in reversed(self._reductions):
            if reduction.restore is not None:
                solution = reduction.restore(solution)
        width, height = self._original.width, self._original.height
        return Solution(
            solution.point[:width],
            solution.objective,
            None if solution.duals is None else solution.duals[:height],
            None if solution.reduced_costs is None else solution.reduced_costs[:width],
            solution.plan,
        )


def _unshared(
    program: Program, variables: Indices, earlier: Sequence[tuple[OracleFamily, Indices]]
) -> tuple[Program, Indices]:
    """Give a column family its own copy of any variable that is already a sum of columns."""
    taken = np.zeros(program.width, dtype=bool)
    for oracle, theirs in earlier:
        taken[theirs] |= isinstance(oracle, ColumnFamily)
    again = np.ones(len(variables), dtype=bool)
    again[np.unique(variables, return_index=True)[1]] = False
    shared = np.flatnonzero(taken[variables] | again)
    if not len(shared):
        return program, variables
    originals, copies = variables[shared], program.width + np.arange(len(shared))
    integer = np.concatenate([program.integer, program.integer[originals]])
    program = replace(
        program.with_variables(np.zeros(len(shared)), -np.inf, np.inf), integer=integer
    )
    pairs = np.column_stack([originals, copies]).ravel()
    ties = Sparse(2 * np.arange(len(shared) + 1), pairs, np.tile([1.0, -1.0], len(shared)))
    variables = variables.copy()
    variables[shared] = copies
    return program.with_rows(ties, 0.0, 0.0), variables
