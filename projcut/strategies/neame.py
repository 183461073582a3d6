"""Neame's smoothing."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.contracts.search_space import Probe
from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.strategies.smoothing import Smoothing


@dataclass(frozen=True)
class Neame(Smoothing):
    """Separate between the last trial and the outer point: a moving average of all outer points.

    Parameters
    ----------
    alpha
        The weight of the last trial. None lets it adjust itself.
    trials
        How many such points a round separates. More pay where the oracles are cheap.
    """

    name = "neame"

    def _next_centre(self, search: Search, centre: Vector, point: Vector, probe: Probe) -> Vector:
        # Without a repair, a trial that is cut off says nothing about where feasible points are.
        return point if probe.accepted or probe.estimate is not None else centre
