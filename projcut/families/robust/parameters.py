"""The tuning constants of robust rows."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class RobustParameters(Parameters):
    plain_rounds: int = 2  # that cut a side before it is written out; most sides need no more
    # Extended forms cost a row a term, which is slower than cuts where the matrix is dense.
    budget_growth: int = 3  # so they may add only this many times the model's size
    ellipsoid_growth: int = 30  # the same for cones, whose plain tangents tail off
    long_row: int = 60  # terms, from which a slack variable makes cuts much shorter
    tangent_share: float = 0.05  # of a side's mean violation; a cone below it gets no new row


PARAMETERS = RobustParameters()
