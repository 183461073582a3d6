"""The first patterns, found in time that is about linear in their nonzeros."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator

from projcut.core.arrays import Indices

Pattern = dict[int, int]  # the copies at each position of the items


class Supply:
    """Copies of items, which are ordered from the longest to the shortest."""

    def __init__(self, lengths: Indices, copies: Indices) -> None:
        self._lengths: list[int] = lengths.tolist()
        self._keys: list[int] = (-lengths).tolist()
        self._left: list[int] = copies.tolist()
        # Links lead past the items that have run out.
        self._next = [k + (not left) for k, left in enumerate(self._left)] + [len(lengths)]

    def filled(self, room: int, first: int = 0) -> Pattern:
        """Take as many copies as fit of each item from `first` on."""
        pattern, k = {}, first
        while (k := self._available(bisect_left(self._keys, -room, k))) < len(self._left):
            pattern[k] = min(self._left[k], room // self._lengths[k])
            room, k = room - pattern[k] * self._lengths[k], k + 1
        return pattern

    def first_fit(self, room: int) -> Iterator[Pattern]:
        """Fill a pattern, cut it as often as the copies last, and repeat. This uses them up."""
        for _ in range(2 * len(self._left)):
            if not (pattern := self.filled(room)):
                return
            yield pattern
            times = min(self._left[k] // copies for k, copies in pattern.items())
            for k, copies in pattern.items():
                self._left[k] -= times * copies
                self._next[k] += not self._left[k]

    def _available(self, k: int) -> int:
        links = self._next
        while links[k] != k:
            links[k] = links[links[k]]
            k = links[k]
        return k
