"""What blocks report about a first stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.tolerances import ROUNDING, Tolerance


class Multipliers(NamedTuple):
    """Multipliers on the rows of some blocks from `row` on, with a line for each block."""

    blocks: Indices
    table: Vector
    row: int = 0


class FeasibilityCut(NamedTuple):
    """A block is feasible only where ``slope @ x <= rhs``."""

    block: int
    slope: Vector
    rhs: float
    parts: Sequence[Multipliers] = ()

    @classmethod
    def of(cls, block: int, slope: Vector, rhs: float, duals: Vector) -> FeasibilityCut:
        return cls(block, slope, rhs, [Multipliers(np.array([block]), duals[None, :])])

    def removes(self, x: Vector, tolerance: Tolerance) -> bool:
        cut = Cuts.of(Sparse.of_dense(self.slope[None, :]), np.array([self.rhs]))
        return len(cut.scaled().violated(x, tolerance)) > 0


class OptimalityCuts(NamedTuple):
    """`counts[k]` blocks of `groups[k]` together cost at least ``values[k] + slopes[k] @ x``."""

    groups: Indices
    counts: Indices
    values: Vector
    slopes: Vector

    @classmethod
    def summed(cls, many: Sequence[OptimalityCuts]) -> OptimalityCuts:
        """Return one cut for each group, in order."""
        groups, counts, values, slopes = map(np.concatenate, zip(*many, strict=True))
        if (groups[1:] > groups[:-1]).all():
            return cls(groups, counts, values, slopes)
        order = groups.argsort(kind="stable")
        starts = np.flatnonzero(np.diff(groups[order], prepend=-2))
        counts, values = (np.add.reduceat(x[order], starts) for x in (counts, values))
        return cls(groups[order[starts]], counts, values, sums_of(slopes[order], starts))

    def where(self, mask: Mask) -> OptimalityCuts:
        return self if mask.all() else OptimalityCuts._make(array[mask] for array in self)

    def at(self, x: Vector) -> Vector:
        return np.asarray(self.values + self.slopes @ x)


@dataclass
class Evaluation:
    """Some blocks' cuts at a first stage. A block without a finite cost has no optimality cut."""

    optimality: list[OptimalityCuts] = field(default_factory=list)
    parts: list[Multipliers] = field(default_factory=list)  # the duals behind the optimality cuts
    feasibility: list[FeasibilityCut] = field(default_factory=list)
    is_cut_off: bool = False  # whether a feasibility cut is violated beyond any tolerance
    is_penalised: bool = (
        False  # whether some cut is of a block that used slack, and so is not exact
    )
    step: float = 1.0
    work: float = 0.0  # see `Account`

    def add(self, block: int, group: int, value: float, slope: Vector, duals: Vector) -> None:
        if group >= 0:
            ends = np.array([group]), np.ones(1, dtype=np.int64), np.array([value])
            self.optimality.append(OptimalityCuts(*ends, slope[None, :]))
            self.parts.append(Multipliers(np.array([block]), duals[None, :]))

    def packed(self, with_duals: bool) -> Evaluation:
        """Shrink to as little room as the cuts can travel in."""
        self.optimality = self.optimality and [OptimalityCuts.summed(self.optimality)]
        if not with_duals:
            self.parts, self.feasibility = [], [cut._replace(parts=()) for cut in self.feasibility]
        return self


def sums_of(slopes: Vector, starts: Indices) -> Vector:
    """Add up runs of slopes. Terms that cancel give zero, as noise would upset scaling."""
    total, size = (np.add.reduceat(table, starts) for table in (slopes, np.abs(slopes)))
    return np.where(np.abs(total) > 100 * ROUNDING * size, total, 0.0)
