"""What blocks report about a first stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.status import Stop
from projcut.core.tolerances import ROUNDING


class Part(NamedTuple):
    """Multipliers on the rows of some blocks from `row` on, with a line for each block."""

    blocks: Indices
    table: Vector
    row: int = 0

    @classmethod
    def of(cls, block: int, duals: Vector) -> Part:
        return cls(np.array([block]), duals[None, :])


class Wall(NamedTuple):
    """A block is feasible only where ``slope @ x <= rhs``."""

    block: int
    slope: Vector
    rhs: float
    parts: Sequence[Part] = ()


class Planes(NamedTuple):
    """`counts[k]` blocks of `groups[k]` together cost at least ``values[k] + slopes[k] @ x``."""

    groups: Indices
    counts: Indices
    values: Vector
    slopes: Vector

    @classmethod
    def summed(cls, many: Sequence[Planes]) -> Planes:
        """Return one plane for each group, in order."""
        groups, counts, values, slopes = map(np.concatenate, zip(*many, strict=True))
        if (groups[1:] > groups[:-1]).all():
            return cls(groups, counts, values, slopes)
        order = groups.argsort(kind="stable")
        starts = np.flatnonzero(np.diff(groups[order], prepend=-2))
        counts, values = (np.add.reduceat(x[order], starts) for x in (counts, values))
        return cls(groups[order[starts]], counts, values, sums_of(slopes[order], starts))

    def where(self, mask: Mask) -> Planes:
        return self if mask.all() else Planes._make(array[mask] for array in self)

    def at(self, x: Vector) -> Vector:
        return np.asarray(self.values + self.slopes @ x)


@dataclass
class Tally:
    """What some blocks say about a first stage. A block without a finite cost gives no plane."""

    planes: list[Planes] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)  # the duals behind the planes
    walls: list[Wall] = field(default_factory=list)
    is_cut_off: bool = False  # whether a wall is violated beyond doubt
    step: float = 1.0
    work: float = 0.0  # see `Account`
    stop: Stop | None = None  # returned, not raised, as executors mishandle a BaseException

    def add(self, block: int, group: int, value: float, slope: Vector, duals: Vector) -> None:
        if group >= 0:
            ends = np.array([group]), np.ones(1, dtype=np.int64), np.array([value])
            self.planes.append(Planes(*ends, slope[None, :]))
            self.parts.append(Part.of(block, duals))

    def packed(self, with_duals: bool) -> Tally:
        """Return the same in as little room as it can travel in."""
        packed = replace(self, planes=self.planes and [Planes.summed(self.planes)])
        if with_duals:
            return packed
        return replace(packed, parts=[], walls=[wall._replace(parts=()) for wall in self.walls])


def sums_of(slopes: Vector, starts: Indices) -> Vector:
    """Add up runs of slopes. What cancels leaves no speck, which would upset scaling."""
    total, size = (np.add.reduceat(table, starts) for table in (slopes, np.abs(slopes)))
    return np.where(np.abs(total) > 100 * ROUNDING * size, total, 0.0)
