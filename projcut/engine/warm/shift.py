"""Brings the points of an earlier solve within today's rows, as users' oracles may rely on them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock
from projcut.solvers import solve


def within_rows(points: Iterable[Vector], program: Program, clock: Clock) -> Iterator[Vector]:
    """One LP repairs the first point that fails. The others move with it, which keeps equalities,
    and then towards it as far as the inequalities demand."""
    first = anchor = None
    for point in points:
        if program.holds(point):
            yield point
            continue
        if first is None:
            first, anchor = point, _nearest(point, program, clock)
        if anchor is None:
            continue
        way = point - first
        moved = program.clipped(anchor + program.longest_step(anchor, way) * way)
        if program.holds(moved):
            yield moved


def _nearest(point: Vector, program: Program, clock: Clock) -> Vector | None:
    """The variables of the LP are each value's rise, and then its fall."""
    rows, width, activity = program.rows, program.width, program.rows.dot(point)
    room = np.concatenate([program.upper - point, point - program.lower])
    both = rows.extended(rows.row, rows.index + width, -rows.value)
    moves = replace(
        Program.over(np.ones(2 * width), 0.0, np.maximum(room, 0.0)),
        rows=both,
        row_lower=program.row_lower - activity,
        row_upper=program.row_upper - activity,
    )
    found = solve(moves, clock).point
    return None if found is None else point + found[:width] - found[width:]
