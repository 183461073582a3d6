"""Every column that the tree has kept, each once, so that a node needs only their numbers."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, starts_of
from projcut.core.cut import NO_CUTS, Cuts


class ColumnStore:
    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}
        self._parts = [NO_CUTS]  # of falling size, so that adding seldom copies much

    def add(self, shapes: Cuts) -> Indices:
        """Return the number of each column."""
        before, known = len(self._numbers), self._numbers
        numbers = np.array([known.setdefault(key, len(known)) for key in shapes.keys()], np.int64)  # noqa: SIM118
        new, first = np.unique(numbers, return_index=True)
        self._parts.append(shapes.take(first[new >= before]))
        while len(self._parts) > 1 and len(self._parts[-2]) <= 2 * len(self._parts[-1]):
            self._parts[-2:] = [Cuts.join(self._parts[-2:])]
        return numbers

    def take(self, numbers: Indices) -> Cuts:
        """Return some columns, given in rising order."""
        starts = starts_of([len(part) for part in self._parts])
        pieces = np.split(numbers, numbers.searchsorted(starts[1:-1]))
        triples = zip(self._parts, pieces, starts, strict=False)
        return Cuts.join([part.take(piece - start) for part, piece, start in triples])
