"""From the user's program to the one that the loop solves, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.arrays import Indices, Sparse, Vector, distinct
from projcut.columns import ColumnFamily
from projcut.constraints import ConstraintFamily
from projcut.cuts import Cuts
from projcut.engine.columns.pricer import Pricer
from projcut.engine.monitor import Monitor
from projcut.engine.rows.separator import Separator
from projcut.errors import FamilyError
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
        numbers = []
        for family in sorted(families, key=lambda family: family._stage):
            reduction = family._reduce(program, context)
            program = reduction.program
            removed = distinct(np.concatenate([context.removed, reduction.removed]))
            context = replace(context, removed=removed)
            self._reductions.append(reduction)
            if reduction.note:
                monitor.note(reduction.note)
            monitor.restricted |= reduction.restricts
            for oracle, variables in reduction.oracles:
                if isinstance(oracle, ColumnFamily):
                    program, variables = _unshared(program, variables, oracles)
                oracles.append((oracle, variables))
                numbers.append(len(self.origins))
                self.origins += reduction.covered or [(family, variables)]

        self._height, self._width = program.height, program.width
        self.kept_rows = np.flatnonzero(program.has_bounds)
        self.kept = np.delete(np.arange(program.width), context.removed)
        program = program.only_rows(self.kept_rows)
        if len(context.removed):
            program = program.only_variables(self.kept)
            oracles = [(oracle, self._renumbered(oracle, v, context)) for oracle, v in oracles]
        self._scales = row_scales(program.rows)
        program = program.with_rows_scaled(self._scales)
        self.program = program.relaxed() if context.options.relax else program
        self.separators = [
            Separator(oracle, variables, number, program, monitor)
            for number, (oracle, variables) in zip(numbers, oracles, strict=True)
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
            for number, (oracle, variables) in zip(numbers, oracles, strict=True)
            if isinstance(oracle, ColumnFamily)
        ]

    def embed(self, point: Vector) -> Vector:
        """Return a point of the user's program in the loop's, with new variables at rest."""
        padded = np.pad(point, (0, self._width - len(point)))[self.kept]
        is_new = self.kept >= len(point)
        return np.where(is_new, np.clip(0.0, self.program.lower, self.program.upper), padded)

    def _renumbered(self, oracle: OracleFamily, variables: Indices, context: Context) -> Indices:
        for j in variables[np.isin(variables, context.removed, kind="table")]:
            raise FamilyError(
                f"{oracle._name!r} uses {context.symbols.variable_name(j)!r}, which a "
                "decomposition takes out of the master. Restrict it to the first stage."
            )
        return np.searchsorted(self.kept, variables)

    def _spread(self, values: Vector) -> Vector:
        whole = np.zeros(self._width)
        whole[self.kept] = values[: len(self.kept)]
        return whole

    def restore(self, solution: Solution, cuts: Cuts) -> Solution:
        """Undo the reductions. The solution's duals are of the program's rows, then of `cuts`."""
        solution = replace(solution, point=self._spread(solution.point))
        if solution.reduced_costs is not None:
            solution = replace(solution, reduced_costs=self._spread(solution.reduced_costs))
        if solution.duals is not None:
            own, of_cuts = np.split(solution.duals, [self.program.height])
            duals = np.zeros(self._height)
            duals[self.kept_rows] = own * self._scales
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
