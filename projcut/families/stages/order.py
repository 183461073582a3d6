"""Sorts a stage's programs so that each is like the one before it, and needs few pivots."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.stage import ScaledStage

_AXES, _BITS = 4, 8
_SPREAD = sum((np.arange(1 << _BITS) >> bit & 1) << _AXES * bit for bit in range(_BITS))


class SideOrder:
    """Programs with one start differ in their right-hand sides. They follow Morton's space-filling
    curve through the few directions in which those sides vary most."""

    def __init__(self, stage: ScaledStage) -> None:
        self._stage = stage

    def of(self, outcomes: Indices, states: Vector) -> Indices:
        keys = self._stage.places[2, outcomes] << _AXES * _BITS
        if len(outcomes) >= STAGES.ordered_programs:
            of_outcomes, of_states = self._directions
            places = of_outcomes.take(outcomes, axis=1) + of_states @ states.T
            places -= places.min(axis=1, keepdims=True)
            if 0 < (extent := places.max(initial=0.0)) < np.inf:
                cells = (places * (((1 << _BITS) - 1) / extent)).astype(np.int64)
                for axis, bits in enumerate(np.take(_SPREAD, cells)):
                    keys += bits << (_AXES - 1 - axis)
        return np.argsort(keys, kind="stable")

    @cached_property
    def _directions(self) -> tuple[Vector, Vector]:
        """Return each outcome's place, and by what matrix a state moves it. Outcomes of a rarer
        pattern are placed by their states alone."""
        stage = self._stage
        table = max(stage.tables, key=lambda table: len(table.outcomes))
        lower, upper = table.arrays.sides.transpose(1, 0, 2)
        sides = np.where(np.isinf(lower), np.where(np.isinf(upper), 0.0, upper), lower)
        sides -= sides.mean(axis=0)
        used = np.flatnonzero(sides.any(axis=0) | (table.links.lengths > 0))
        links = table.block(0).links.take(used).to_matrix(stage.received).toarray().T
        sides, places = sides[:, used], np.zeros((_AXES, len(stage.successors)))
        both = np.vstack([part / (np.linalg.norm(part) or 1.0) for part in (sides[:200], links)])
        axes = np.zeros((_AXES, len(used)))
        if len(used):
            leading = np.linalg.svd(both, full_matrices=False)[2][:_AXES]
            axes[: len(leading)] = leading
        places[:, table.outcomes] = axes @ sides.T
        return places, -axes @ links.T
