"""Integer solutions, and the checks before one becomes the incumbent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.standard_form import Combination, Solution
from projcut.core.tolerances import FEASIBILITY, INTEGER_TOLERANCE
from projcut.engine.columns.master import solution_of
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.columns.space import DualSpace
from projcut.engine.rows.separator import Separator


class Group(NamedTuple):
    """The used columns of one family, merged where they agree in all values that matter."""

    positions: Indices  # of those values
    table: Vector  # one row a merged column
    weights: Vector


def used_columns(space: DualSpace, family: int, shapes: Cuts, weights: Vector) -> Group:
    """Blocks may mix solutions that have the same integer values. Other columns stay apart."""
    pricer, first = space.pricers[family], space.starts[family]
    mine = np.flatnonzero((weights > 0) & (shapes.owner == pricer.number) & space.counted(shapes))
    rows = shapes.rows.take(mine).shifted(-first)
    rows = rows.keep((rows.index >= 0) & (rows.index < len(pricer.variables)))
    if pricer.is_block:
        rows = rows.keep(space.program.integer[pricer.variables][rows.index])
    positions, index = np.unique(rows.index, return_inverse=True)
    table = np.zeros((len(mine), len(positions)))
    table[rows.row, index] = rows.value
    table, merged = np.unique(table, axis=0, return_inverse=True)
    return Group(positions, table, 1.0 * np.bincount(merged.ravel(), weights[mine], len(table)))


def is_fractional(values: Vector) -> Mask:
    return np.asarray(np.abs(values - np.round(values)) > INTEGER_TOLERANCE)


class Incumbents:
    """Offers the solutions that satisfy the model and its lazy rows to the bracket."""

    def __init__(self, problem: ColumnProblem, bracket: Bracket) -> None:
        self.problem, self.bracket = problem, bracket
        self.space = space = problem.space
        self._tolerance = problem.monitor.tolerances[-1]._replace(integer=space.program.integer)
        integer = (p for p in space.pricers if p.has_integer_weights(space.program))
        self._integer_families = [pricer.number for pricer in integer]

    def offer(self, kept: Vector, shapes: Cuts, weights: Vector) -> bool:
        """Return whether the weights make a solution, once nearly integer ones are rounded."""
        space, program = self.space, self.space.program
        integer = np.isin(shapes.owner, self._integer_families) & space.counted(shapes)
        if is_fractional(weights[integer]).any():
            return False
        weights = np.where(integer, np.round(weights), weights)
        shapes, weights = shapes.where(weights > 0), weights[weights > 0]
        counts = shapes.rows.combine(weights, space.size)[space.counts]
        room = FEASIBILITY * np.maximum(counts, 1.0)
        point = solution_of(space, kept, shapes, weights).point
        if np.any((counts < space.least - room) | (counts > space.most + room)):
            return False
        if not program.is_integral(point) or self._mixes_blocks(shapes, weights):
            return False
        point = np.where(program.integer, np.round(point), point) + 0.0
        if not program.holds(point, self._tolerance) or not self._satisfies_outlines(point):
            return False
        accepted = self.lazy_rows_hold(point, self.problem.separators)
        if accepted and program.value(point) < self.bracket.objective:
            self.problem.incumbent_columns = shapes
            combination = Combination(space.generated, shapes, weights)
            self.bracket.offer(Solution(point, program.value(point), combination=combination))
        return accepted

    def lazy_rows_hold(self, point: Vector, separators: Sequence[Separator]) -> bool:
        """Ask the constraint families, and keep their cuts."""
        replies = [separator.separate(point, self._tolerance) for separator in separators]
        for reply in replies:
            self.problem.add_cuts(reply.cuts)
            if reply.complaint:
                self.problem.monitor.complain(reply.complaint)
        return all(reply.accepted for reply in replies)

    def round_up(self, kept: Vector, shapes: Cuts, weights: Vector) -> None:
        """This often gives a solution at once, which matters if the solve stops early."""
        raised = np.ceil(weights - INTEGER_TOLERANCE)
        weights = np.where(np.isin(shapes.owner, self._integer_families), raised, weights)
        if solution_of(self.space, kept, shapes, weights).objective < self.bracket.objective:
            self.offer(kept, shapes, weights)

    def _mixes_blocks(self, shapes: Cuts, weights: Vector) -> bool:
        """Identical blocks have an integer sum long before each has an integer solution."""
        return any(
            is_fractional(used_columns(self.space, f, shapes, weights).weights).any()
            for f, pricer in enumerate(self.space.pricers)
            if pricer.is_block and not pricer.is_single
            if pricer.number not in self._integer_families
        )

    def _satisfies_outlines(self, point: Vector) -> bool:
        """Rounding drops a tiny weight from the integer values, but a big M keeps it in others."""
        for pricer in self.space.pricers:
            if pricer.is_block and pricer.is_single:
                tolerance = self._tolerance._replace(integer=pricer.block.integer)
                if not pricer.block.holds(point[pricer.variables], tolerance):
                    return False
        return True
