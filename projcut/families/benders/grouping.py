"""Weighs the master against the passes over the blocks, and has groups share cuts accordingly.

See Trukhanov, Ntaimo and Schaefer, *Adaptive multicut aggregation for two-stage stochastic linear
programs with recourse*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices
from projcut.runtime.monitor import Account

SPLITS = 2  # how often the first runs of groups can be halved
_CHEAP = 0.125  # the master's work, as a share of that of the passes
_FIRST, _ROUNDS = (
    8,
    3,
)  # rounds that are left out, as blocks pivot far more in them; and then judged


class Groups(NamedTuple):
    of_blocks: Indices  # -1 for a block without costs, which needs no estimate
    splits: int  # at first, runs of two to this power share a cut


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
        if rounds >= _ROUNDS:
            self.is_master_cheap = in_master < _CHEAP * in_passes
            self._splits = max(self._splits - int(self.is_master_cheap), 0)
        if rounds >= _ROUNDS or (self._mark is None and now[0] > _FIRST):
            self._mark = now
