"""Weighs the master against the passes over the blocks, and has groups share cuts accordingly.

See Trukhanov, Ntaimo and Schaefer, *Adaptive multicut aggregation for two-stage stochastic linear
programs with recourse*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices
from projcut.families.benders.parameters import BENDERS
from projcut.runtime.monitor import Account


class Groups(NamedTuple):
    of_blocks: Indices  # -1 for a block without costs, which needs no estimate
    splits: int  # at first, each run of ``2**splits`` groups shares a cut


class Grouping:
    """Every cut slows the master down, but one that is shared says less, so that more passes are
    needed. Runs of groups are halved while the master is cheap. They never grow again: the master
    then shifts cost between their estimates, which measured slower than any fixed grouping."""

    def __init__(self, splits: int, master: Account) -> None:
        self.is_master_cheap = False
        self._splits, self._master = splits, master
        self._mark: tuple[int, float, float] | None = None

    def starts(self, groups: Indices) -> Indices:
        """Return where the runs start among some groups."""
        leaps = np.diff(groups, prepend=-2) > 1
        return np.flatnonzero(leaps | (np.diff(groups >> self._splits, prepend=0) > 0))

    def adapt(self, passes: float) -> None:
        """Take the work of all passes so far."""
        now = self._master.calls, self._master.work, passes
        rounds, in_master, in_passes = np.subtract(now, self._mark or now)
        if rounds >= BENDERS.judged_rounds:
            self.is_master_cheap, self._mark = in_master < BENDERS.cheap_master * in_passes, now
            self._splits = max(self._splits - int(self.is_master_cheap), 0)
        elif self._mark is None and self._master.calls > BENDERS.first_rounds:
            self._mark = now
