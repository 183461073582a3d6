"""The conditional value at risk, for `Scenarios` and `Stages`.

See Rockafellar and Uryasev, *Optimization of conditional value-at-risk*.
"""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np

from projcut.core.arrays import Sparse, Vector
from projcut.core.errors import FamilyError
from projcut.core.symbols import describe, number_in


@dataclass(frozen=True)
class CVaR:
    """A measure of risk: ``(1 - weight) * mean + weight * mean of the worst outcomes``.

    The worst outcomes have the highest cost, or the lowest profit in a maximisation.

    Parameters
    ----------
    level
        The worst outcomes have the probability ``1 - level`` together. From 0, and below 1.
    weight
        From 0, which gives the mean, to 1.

    Examples
    --------
    >>> CVaR(0.95, weight=0.5)
    CVaR(level=0.95, weight=0.5)
    """

    level: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        level, weight = number_in(self.level), number_in(self.weight)
        if not (isinstance(level, Real) and 0 <= float(level) < 1):
            raise FamilyError(
                f"CVaR got the level {level!r}. Give a number from 0 and below 1, such as 0.95 for "
                "the worst 5% of outcomes."
            )
        if not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
            raise FamilyError(f"CVaR got the weight {weight!r}. Give a number from 0 to 1.")


def checked_risk(risk: object, family: str) -> CVaR | None:
    """Return the measure with today's numbers, or None if it is the mean."""
    if risk is None:
        return None
    if not isinstance(risk, CVaR):
        raise FamilyError(
            f"{family} got {describe(risk)} as risk. Give a projcut.CVaR, or None for the mean."
        )
    risk = CVaR(*(float(number_in(number)) for number in (risk.level, risk.weight)))
    return risk if risk.level and risk.weight else None


def risk_weights(risk: CVaR | None, chances: Sparse, costs: Vector) -> Vector:
    """Return the probabilities under which the mean of each row's costs is their risk.

    `costs` has a number for each entry of `chances`. The mean of any other costs under these
    probabilities is at most their risk, so cuts may be averaged with them.
    """
    if risk is None:
        return chances.value
    order, tail = np.lexsort((-costs, chances.row)), 1 - risk.level
    ordered = chances.value[order]
    # Each row adds up to 1. Taking that off keeps the running sum small, and so exact enough.
    steps = ordered.copy()
    steps[chances.start[1:] - 1] -= 1.0
    worse = np.cumsum(steps) - steps
    worse -= worse[chances.start[:-1]][chances.row]
    weights = (1 - risk.weight) * chances.value
    weights[order] += risk.weight * np.clip(tail - worse, 0.0, ordered) / tail
    return weights
