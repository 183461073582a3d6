"""Directional smoothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.strategies.common import check_share
from projcut.strategies.wentges import Wentges


@dataclass(frozen=True)
class Directional(Wentges):
    """Wentges's smoothing, with a round's first trial turned towards the steepest improvement.

    Parameters
    ----------
    alpha
        The weight of the stability centre. None lets it adjust itself.
    beta
        How far to turn. None takes the cosine of the angle between the two directions, so that
        it turns little where they disagree.
    trials
        How many such points a round separates. More pay where the oracles are cheap.
    """

    name = "directional"

    beta: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beta is not None:
            check_share("beta", self.beta, zero=True, one=True)

    def _first_trial(self, search: Search, centre: Vector, alpha: float) -> Vector:
        plain = super()._first_trial(search, centre, alpha)
        descent, way = search.view.descent(), search.outer - centre
        if descent is None or descent @ way <= 0:
            return plain
        # Coordinates that the descent leaves alone, such as counts, keep their plain values.
        turned = descent != 0
        distance, steepness = np.linalg.norm(way[turned]), np.linalg.norm(descent)
        beta = descent @ way / (distance * steepness) if self.beta is None else self.beta
        aim = beta * distance / steepness * descent[turned] + (1 - beta) * way[turned]
        point = plain.copy()
        point[turned] = centre[turned] + (1 - alpha) * distance / np.linalg.norm(aim) * aim
        admitted = search.view.admissible(centre, point)
        return plain if admitted is None else admitted
