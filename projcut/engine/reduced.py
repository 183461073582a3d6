"""From the user's program to the one that the loop solves, and back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from projcut.arrays import Indices, Vector
from projcut.cuts import Cut, Cuts
from projcut.engine.monitor import Monitor
from projcut.engine.separator import Separator
from projcut.family import Context, Family
from projcut.numerics import row_scales
from projcut.program import Solution
from projcut.symbols import Symbols


class Reduced:
    """Applies every family's reduction, then drops the freed rows and scales the others."""

    def __init__(self, families: Sequence[Family], context: Context, monitor: Monitor) -> None:
        self._original = program = context.original
        self._reductions = []
        self.origins: list[tuple[Family, Indices]] = []  # of each oracle, with its variables
        for family in sorted(families, key=lambda family: family._stage):
            reduction = family._reduce(program, context)
            program = reduction.program
            self._reductions.append(reduction)
            self.origins += [(family, variables) for _, variables in reduction.oracles]

        self._height = program.height
        self._rows = np.flatnonzero(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
        program = program.only_rows(self._rows)
        self._scales = row_scales(program.rows)
        self.program = program.with_rows_scaled(self._scales)
        oracles = [oracle for reduction in self._reductions for oracle in reduction.oracles]
        self.separators = [
            Separator(oracle, variables, number, self.program, monitor)
            for number, (oracle, variables) in enumerate(oracles)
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
        )


@dataclass(frozen=True)
class Generated:
    """What the last master held, turned into users' terms only when a report is asked for it."""

    families: Sequence[Family]
    origins: Sequence[tuple[Family, Indices]]
    symbols: Symbols
    held: Cuts
    duals: Vector | None  # in the user's objective

    def cuts(self, families: Sequence[Family]) -> Iterator[Cut]:
        known = self.symbols.variables
        for number, (family, variables) in enumerate(self.origins):
            if not any(family is chosen for chosen in families):
                continue
            positions = {j: position for position, j in enumerate(variables.tolist())}
            mine = np.flatnonzero(self.held.owner == number)
            for i, cut in zip(mine, self.held.take(mine), strict=True):
                assert cut.indices is not None
                numbers = cut.indices.tolist()
                dual = None if self.duals is None else float(self.duals[i] * self.held.factor[i])
                yield replace(
                    cut,
                    indices=np.array([positions[j] for j in numbers], dtype=np.int64),
                    dual=None if dual is None else dual + 0.0,
                    variables=[known[j] if j < len(known) else None for j in numbers],
                )
