"""The cuts and columns of a finished solve, turned into users' terms only on request."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from projcut.contracts.reduction import Family, name_of
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector
from projcut.core.column import Column
from projcut.core.cut import Cut, Cuts
from projcut.core.powers import row_scales
from projcut.core.standard_form import Solution
from projcut.engine.reduced import Reduced
from projcut.numerics.units import Units
from projcut.runtime.monitor import Monitor
from projcut.solvers import write_file


class Generated:
    """Holds arrays and names only, so that a report does not keep the solvers alive."""

    def __init__(self, reduced: Reduced, monitor: Monitor, solution: Solution | None) -> None:
        proof = monitor.bracket.proof
        self.families, self.symbols = reduced.context.families, reduced.context.symbols
        self.origins, self.kept, self.kept_rows = reduced.origins, reduced.kept, reduced.kept_rows
        self.units, self.factor = reduced.units.variables, monitor.factor
        self.all_units = reduced.all_units
        self.program = monitor.explicit(reduced.program)  # with a weight for each column
        self.held, self.added = proof.cuts, proof.added
        self.combination = None if solution is None else solution.combination
        self.point = np.empty(0) if solution is None else solution.point
        self.unpriced = [] if solution is None else reduced.unpriced
        self.duals = (
            None if proof.duals is None else proof.duals[reduced.program.height :] / self.factor
        )

    def counts(self, family: Family) -> tuple[int, int]:
        """Return how many cuts of a family are held, and how many of its columns are used."""
        mine = [number for number, (origin, _) in enumerate(self.origins) if origin is family]
        used = (
            NO_INDICES
            if self.combination is None
            else self.combination.columns.owner[self.combination.weights > 0]
        )
        blocks = sum(len(blocks) for own, blocks in self.unpriced if own is family)
        return int(np.isin(self.held.owner, mine).sum()), int(np.isin(used, mine).sum()) + blocks

    def write(self, path: str | PathLike[str]) -> None:
        symbols, held, first = self.symbols, self.held, len(self.kept)
        # The variables of lifts were numbered like the weights, so they move behind them.
        program = self.program.with_variables_of(self.added) if self.added else self.program
        numbers = np.append(np.arange(first), np.arange(self.program.width, program.width))
        program = program.with_rows(held.rows.renumber(numbers), -np.inf, held.rhs)
        program = Units(self.units, 1.0).padded(program.width).inverse().apply(program)
        program = program.with_rows_scaled(_legible(program.rows))
        variables = [
            symbols.variable_name(j) for j in self.kept[self.kept < len(symbols.variables)]
        ]
        variables += [f"added{k}" for k in range(program.width - len(variables))]
        own = self.kept_rows[self.kept_rows < len(symbols.constraints)]
        rows = [symbols.constraint_name(i) for i in own]
        rows += [f"added{k}" for k in range(self.program.height - len(rows))]
        owners = [name_of(family) for family, _ in self.origins] + ["added"]
        rows += [f"{owners[max(owner, -1)]} cut{k}" for k, owner in enumerate(held.owner)]
        write_file(path, program, self.factor, variables, rows)

    def cuts(self, families: Sequence[Family]) -> Iterator[Cut]:
        known = self.symbols.variables
        for variables, mine in self._owned(self.held, families):
            positions = {j: position for position, j in enumerate(variables.tolist())}
            for i, cut in zip(mine, self.held.take(mine), strict=True):
                assert cut.indices is not None
                numbers = self.kept[cut.indices].tolist()
                dual = None if self.duals is None else float(self.duals[i] * self.held.factor[i])
                yield replace(
                    cut,
                    coefficients=cut.coefficients / self.units[cut.indices],
                    indices=np.array([positions[j] for j in numbers], dtype=np.int64),
                    dual=None if dual is None else dual + 0.0,
                    variables=[known[j] if j < len(known) else None for j in numbers],
                )

    def columns(self, families: Sequence[Family]) -> Iterator[Column]:
        for family, blocks in self.unpriced:
            if any(family is chosen for chosen in families):
                yield from (Column(self.point[own], key, weight=1.0) for key, own in blocks)
        if self.combination is None:
            return
        combination = self.combination
        order = np.argsort(combination.variables)
        for variables, mine in self._owned(combination.columns, families):
            mine = mine[combination.weights[mine] > 0]
            slots = order[np.searchsorted(combination.variables, variables, sorter=order)]
            rows = combination.columns.rows.take(mine)
            table = rows.keep(rows.index < len(order)).to_matrix(len(order))[:, slots].toarray()
            table *= self.all_units[combination.variables[slots]]
            for i, values in zip(mine, table, strict=True):
                yield Column(
                    values, combination.columns.tags[i], weight=float(combination.weights[i])
                )

    def _owned(self, cuts: Cuts, families: Sequence[Family]) -> Iterator[tuple[Indices, Indices]]:
        """Yield the variables of each oracle of `families`, and which of `cuts` it gave."""
        for number, (family, variables) in enumerate(self.origins):
            mine = np.flatnonzero(cuts.owner == number)
            if len(mine) and any(family is chosen for chosen in families):
                yield variables, mine


def _legible(rows: Sparse) -> Vector:
    """Return factors with which no solver drops or refuses a coefficient, where there are any."""
    largest, smallest = (rows.reduce(fold, np.abs(rows.value)) for fold in (np.maximum, np.minimum))
    unit = np.where(largest > 0, np.maximum(smallest * 2**14, largest / 2**45), np.inf)
    return np.maximum(row_scales(rows), np.exp2(-np.floor(np.log2(unit))))
