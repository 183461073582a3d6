"""What blocks report about a first stage, and how their duals get back to the model's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Vector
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


@dataclass
class Tally:
    """What some blocks say about the first stage x: group g costs at least
    ``values[g] + slopes[g] @ x``, and exactly that at the point that was asked about, unless a
    wall cuts it off."""

    values: dict[int, float] = field(default_factory=dict)
    slopes: dict[int, Vector] = field(default_factory=dict)
    parts: dict[int, list[Part]] = field(default_factory=dict)
    walls: list[Wall] = field(default_factory=list)
    is_cut_off: bool = False  # whether a wall is violated beyond doubt
    step: float = 1.0
    stop: Stop | None = None  # returned, not raised, as executors mishandle a BaseException

    def add(self, group: int, value: float, slope: Vector, parts: Sequence[Part] = ()) -> None:
        self.values[group] = self.values.get(group, 0.0) + value
        if group in self.slopes:  # what cancels must leave no speck, which would upset scaling
            total = self.slopes[group] + slope
            slope = np.where(np.abs(total) > 100 * ROUNDING * np.abs(slope), total, 0.0)
        self.slopes[group] = slope
        self.parts.setdefault(group, []).extend(parts)

    def without_parts(self) -> Tally:
        walls = [wall._replace(parts=()) for wall in self.walls]
        return replace(self, parts={}, walls=walls)


class Origin(tuple[str, int]):
    """A cut's tag. It also knows the rows that the cut is a sum of, while the cut lives."""

    source: object = None
    parts: Sequence[Part] = ()
    factor = 1.0

    @classmethod
    def of(
        cls, kind: str, number: int, source: object, parts: Sequence[Part], factor: float = 1.0
    ) -> Origin:
        origin = cls((kind, number))
        origin.source, origin.parts, origin.factor = source, parts, factor
        return origin

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


def row_duals(cut_duals: Sequence[tuple[Any, float]], source: object, starts: Indices) -> Vector:
    """Return duals for the blocks' rows, of which each block's begin at its entry of `starts`.

    Solving the blocks at the optimum would not do: their duals there are seldom unique, and only
    the master's mixture of them also prices the first stage.
    """
    duals = np.zeros(starts[-1])
    for tag, dual in cut_duals:
        if isinstance(tag, Origin) and tag.source is source:
            for blocks, table, row in tag.parts:
                rows = starts[blocks][:, None] + row + np.arange(table.shape[1])
                duals[rows] -= dual * tag.factor * table
    return duals
