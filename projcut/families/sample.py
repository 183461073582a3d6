"""What a decision costs on a sample of scenarios."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Vector


@dataclass(frozen=True, eq=False, repr=False)
class SampledCosts:
    costs: Vector
    _chances: Vector

    @property
    def mean(self) -> float:
        """The mean of `costs`. It is infinite if a scenario is infeasible."""
        is_possible = self._chances > 0
        with np.errstate(invalid="ignore"):
            return float(self._chances[is_possible] @ self.costs[is_possible])

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the mean, if the scenarios were drawn independently."""
        from scipy.special import stdtrit

        mean, is_possible = self.mean, self._chances > 0
        if not np.isfinite(mean):
            return mean, mean
        if (count := int(is_possible.sum())) < 2:
            return -np.inf, np.inf
        errors = self._chances[is_possible] * (self.costs[is_possible] - mean)
        half = float(stdtrit(count - 1, 0.975) * np.sqrt(errors @ errors * count / (count - 1)))
        return mean - half, mean + half

    def __repr__(self) -> str:
        (low, high), name = self.interval, type(self).__name__
        shown = f"mean={self.mean:.7g}, interval=({low:.7g}, {high:.7g})"
        return f"{name}({len(self.costs)} scenarios, {shown})"
