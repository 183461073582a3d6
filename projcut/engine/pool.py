"""The cuts that a master holds."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Mask
from projcut.core.cut import NO_CUTS, Cuts
from projcut.engine.parameters import PARAMETERS

_KEPT = -(2**40)  # the age of a cut that never goes


class Pool:
    """Drops duplicates on the way in, and long-slack cuts on the way out.

    Purging cannot cycle: it waits for the master's value to improve, and a cut that comes
    back after it was purged stays for good.
    """

    def __init__(self, min_size: int) -> None:
        self.cuts = NO_CUTS
        self._min_size = min_size  # a pool this small is not worth purging
        self._keys: list[int] = []
        self._held: set[int] = set()
        self._purged: set[int] = set()
        self._age = NO_INDICES
        self._value = -np.inf

    def __len__(self) -> int:
        return len(self.cuts)

    @property
    def lasting(self) -> Mask:
        return self._age < _KEPT / 2

    def add(self, cuts: Cuts, *, for_good: bool = False) -> Cuts:
        """Append the cuts that are new, and return them."""
        if not len(cuts):
            return cuts
        keys = cuts.keys()
        first = {key: i for i, key in reversed(list(enumerate(keys))) if key not in self._held}
        new = sorted(first.values())
        if len(new) < len(keys):
            cuts, keys = cuts.take(np.array(new, dtype=np.int64)), [keys[i] for i in new]
        self._held.update(keys)
        self._keys += keys
        ages = [_KEPT if for_good or key in self._purged else 0 for key in keys]
        self._age = np.concatenate([self._age, np.array(ages, dtype=np.int64)])
        self.cuts = Cuts.join([self.cuts, cuts])
        return cuts

    def purge(self, slack: Mask, value: float) -> Indices:
        """Age the cuts after a solve that gave `value`; remove and return the old ones."""
        self._age = np.where(slack, self._age + 1, np.minimum(self._age, 0))
        old = self._age >= PARAMETERS.slack_rounds
        improved = value - 1e-9 * max(1.0, abs(value)) > self._value
        is_due = len(self) > self._min_size and old.sum() >= PARAMETERS.purge_share * len(self)
        if not (is_due and improved):
            return NO_INDICES
        self._value = value
        gone = np.flatnonzero(old)
        keys = {self._keys[i] for i in gone}
        self._held -= keys
        self._purged |= keys
        self._keys = [key for key in self._keys if key not in keys]
        self._age = self._age[~old]
        self.cuts = self.cuts.where(~old)
        return gone
