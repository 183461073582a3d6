"""In-out separation."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.contracts.search_space import Probe
from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.strategies.smoothing import Smoothing


@dataclass(frozen=True)
class InOut(Smoothing):
    """Separate between an inner and the outer point. An accepted trial becomes the inner point.

    Parameters
    ----------
    alpha
        The weight of the inner point. None lets it adjust itself.
    trials
        How many such points a round separates. More pay where the oracles are cheap.
    """

    name = "in_out"

    def _next_centre(self, search: Search, centre: Vector, point: Vector, probe: Probe) -> Vector:
        return point if probe.accepted else centre
