"""Keeps probes near what the oracles have seen, since far away their formulas may overflow."""

from __future__ import annotations

import numpy as np

from projcut.arrays import Vector
from projcut.program import Program

GROWTH = 8.0  # how many times larger than before a variable without a bound may become at once


def within_sight(program: Program, seen: Vector, point: Vector, pace: float) -> Vector:
    """Pull `point` towards `seen` until no variable has grown too much on an open side."""
    point = program.clipped(point[: program.width])
    way = point - seen
    endless = np.isinf(np.where(way > 0, program.upper, program.lower))
    strain = (np.abs(way) / (GROWTH * np.maximum(np.abs(seen), pace)))[endless].max(initial=0.0)
    return point if strain <= 1 else program.clipped(seen + way / strain)
