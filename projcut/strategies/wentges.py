"""Wentges's smoothing."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.contracts.search_space import Probe
from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.strategies.smoothing import Smoothing


@dataclass(frozen=True)
class Wentges(Smoothing):
    """Separate between the stability centre and the outer point.

    For rows, the centre is the incumbent. For columns, it is the dual point with the best bound,
    so it also moves when a trial is cut off.

    Parameters
    ----------
    alpha
        The weight of the stability centre. None lets it adjust itself.
    trials
        How many such points a round separates. More pay where the oracles are cheap.
    """

    name = "wentges"

    def _next_centre(self, search: Search, centre: Vector, point: Vector, probe: Probe) -> Vector:
        return centre if search.view.centre is None else search.view.centre
