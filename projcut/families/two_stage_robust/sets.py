"""An uncertainty set in coordinates that suit the search for a worst case."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import INTEGER_TOLERANCE, NOISE


@dataclass(frozen=True)
class UncertaintySet:
    """The uncertain values are ``base + spread @ z``, for the solutions z of `program`.

    Equalities are substituted. Each coordinate starts at 0, and a continuous one ends at 1.

    Attributes
    ----------
    has_integral_vertices
        Whether the relaxation is known to have no others, so that all coordinates may be taken as
        integer or as continuous.
    """

    base: Vector
    spread: Vector
    program: Program
    has_integral_vertices: bool

    @classmethod
    def of(cls, program: Program, lower: Vector, upper: Vector) -> UncertaintySet:
        """`lower` and `upper` are the least and the greatest value of each variable in the set."""
        integer = program.integer
        lower = np.where(integer, np.ceil(lower - INTEGER_TOLERANCE), lower)
        upper = np.where(integer, np.floor(upper + INTEGER_TOLERANCE), upper)
        moves = upper - lower > NOISE * np.maximum(np.abs(lower), np.abs(upper))
        widths = np.where(moves, np.where(integer, 1.0, upper - lower), 0.0)
        matrix = program.matrix.toarray()
        sides = np.array([program.row_lower, program.row_upper]) - matrix @ lower
        tops = np.where(moves, np.where(integer, upper - lower, 1.0), 0.0)
        start, table, kept = _substituted(matrix * widths, sides, ~integer & moves, moves)
        # The bounds of a substituted variable become rows.
        rows = np.vstack([matrix * widths, np.eye(len(lower))[moves & ~kept]])
        sides = np.hstack([sides, np.array([0 * tops, tops])[:, moves & ~kept]]) - rows @ start
        reduced = _tidy(_product(rows, table), sides, tops[kept])
        return cls(
            lower + widths * start,
            widths[:, None] * table,
            replace(reduced, integer=integer[kept]),
            _is_unimodular(reduced),
        )

    def enumerated(self, most: int) -> list[Vector] | None:
        """Return at most so many points with all vertices among them, if the rows are budgets.

        Those must be nested or disjoint. An outermost one may be fractional, which leaves one
        coordinate of a vertex at that fraction.
        """
        program = self.program
        table, room = program.matrix.toarray(), program.row_upper
        is_plain = np.isin(table, (0, 1)).all() and np.isinf(program.row_lower).all()
        are_budgets = is_plain and np.isfinite(room).all()
        if not are_budgets or (program.upper != 1).any():
            return None
        shared, sizes, fractional = table @ table.T, table.sum(axis=1), np.flatnonzero(room % 1)
        if not ((shared == 0) | (shared == np.minimum.outer(sizes, sizes))).all():
            return None
        within = shared[fractional] == sizes[fractional, None]
        if len(fractional) and (within.sum() > 1 or program.integer.any()):
            return None
        points = np.zeros((1, program.width))
        for value in (1.0, *(room[fractional] % 1)):
            # The fraction comes last, and only where it uses up its budget.
            for j, unit in enumerate(np.eye(program.width)):
                more = points[points[:, j] == 0] + value * unit
                left = room - more @ table.T
                fits = (left >= -NOISE).all(axis=1)
                if value < 1:
                    fits &= (left[:, fractional[0]] <= NOISE) & (table[fractional[0], j] > 0)
                if len(points := np.vstack([points, more[fits]])) > most:
                    return None
        return list(points)


def _substituted(
    matrix: Vector, sides: Vector, replaceable: Mask, kept: Mask
) -> tuple[Vector, Vector, Mask]:
    """Solve each equality for the variable that is in the fewest rows.

    Return all variables as ``start + table @ z``, where z are the ones that are kept.
    """
    kept, start, table = kept.copy(), np.zeros(len(kept)), np.diag(1.0 * kept)
    uses = np.count_nonzero(matrix, axis=0)
    for i in np.flatnonzero(sides[0] == sides[1]):
        row = _product(matrix[i : i + 1], table)[0]
        usable = kept & replaceable & (np.abs(row) > 1e-3 * np.abs(row).max(initial=0.0))
        if usable.any():
            j = np.lexsort((-np.abs(row), uses, ~usable))[0]
            column, kept[j] = table[:, j] / row[j], False
            start += column * (sides[0, i] - matrix[i] @ start)
            table -= np.outer(column, row)
    return start, table[:, kept], kept


def _product(left: Vector, right: Vector) -> Vector:
    """Multiply, with zero where terms cancel."""
    product = left @ right
    return np.where(np.abs(product) > NOISE * (np.abs(left) @ np.abs(right)), product, 0.0)


def _tidy(rows: Vector, sides: Vector, tops: Vector) -> Program:
    """Scale the rows, and drop the sides that the bounds imply."""
    sizes = np.abs(rows).max(axis=1, initial=0.0)
    kept = sizes > 0
    rows, sides = _snapped(rows[kept] / sizes[kept, None]), _snapped(sides[:, kept] / sizes[kept])
    lower = np.where(sides[0] <= np.minimum(rows, 0) @ tops + NOISE, -np.inf, sides[0])
    upper = np.where(sides[1] >= np.maximum(rows, 0) @ tops - NOISE, np.inf, sides[1])
    program = Program.over(0 * tops, 0.0, tops).with_rows(Sparse.of_dense(rows), lower, upper)
    return program.only_rows(np.flatnonzero(program.has_bounds))


def _snapped(numbers: Vector) -> Vector:
    """Round the numbers that a change of units has left a rounding error from an integer."""
    rounded = np.round(numbers)
    return np.where(np.isclose(numbers, rounded, 0, NOISE), rounded, numbers)


def _is_unimodular(program: Program) -> bool:
    """Return whether the rows are plain sums with integer sides, and form two families in each
    of which any two sums are nested or disjoint. Most budgets are."""
    table, sides = program.matrix.toarray(), np.append(program.row_lower, program.row_upper)
    members = 1.0 * (table != 0)
    is_plain = (table == members).all(axis=1) | (table == -members).all(axis=1)
    if not is_plain.all() or (sides != np.round(sides)).any():
        return False
    shared, sizes = members @ members.T, members.sum(axis=1)
    crossing = (shared > 0) & (shared < np.minimum.outer(sizes, sizes))
    # A graph has two colours just if no node can reach its twin in the double cover.
    count, none = len(table), np.zeros(crossing.shape)
    labels = connected_components(np.block([[none, crossing], [crossing, none]]))[1]
    return bool((labels[:count] != labels[count:]).all())
