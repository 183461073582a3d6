"""How the duals of cuts get back to the rows of the model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.families.benders.evaluation import Multipliers


class Origin(tuple[str, int]):
    """A cut's tag, which also knows the rows that the cut is a sum of. Their weights are `factor`
    times those multipliers of `parts` that belong to `blocks`."""

    source: object = None
    parts: Sequence[Multipliers] = ()
    factor = 1.0
    blocks = slice(None)

    @classmethod
    def of(
        cls,
        kind: str,
        number: int,
        source: object,
        parts: Sequence[Multipliers],
        factor: float = 1.0,
        blocks: slice = blocks,
    ) -> Origin:
        origin = cls((kind, number))
        origin.source, origin.parts, origin.factor, origin.blocks = source, parts, factor, blocks
        return origin

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


def row_duals(cut_duals: Sequence[tuple[Any, float]], source: object, starts: Indices) -> Vector:
    """Return duals for the blocks' rows, of which each block's begin at its entry of `starts`.

    Solving the blocks at the optimum would not do: their duals there are seldom unique, and only
    the master's mixture of them also prices the first stage.
    """
    passes: dict[int, list[tuple[Origin, float]]] = {}
    for tag, dual in cut_duals:
        if isinstance(tag, Origin) and tag.source is source:
            passes.setdefault(id(tag.parts), []).append((tag, dual))
    duals = np.zeros(starts[-1])
    for cuts in passes.values():
        weights = np.zeros(len(starts) - 1)
        for tag, dual in cuts:
            weights[tag.blocks] += dual * tag.factor
        for blocks, table, row in cuts[0][0].parts:
            rows = starts[blocks][:, None] + row + np.arange(table.shape[1])
            duals[rows] -= weights[blocks][:, None] * table
    return duals
