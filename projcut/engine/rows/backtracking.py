"""Gets a cut for a point that lies so far out that the oracle's formulas overflow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from projcut.contracts.answers import NotFinite
from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.tolerances import Tolerance
from projcut.engine.rows.parameters import PARAMETERS

_OVERFLOWS = OverflowError, FloatingPointError, NotFinite
_SHARES = 2.0 ** -np.arange(1, 50)  # of the way out


class Backtracking:
    """A nearly level cut can send the master's optimum anywhere. The family is convex, so points
    on the way there give cuts that do as well."""

    def __init__(self, start: Vector, ask: Callable[[Vector], Cuts]) -> None:
        self._ask = ask
        self._answered = start  # or the origin, until there is such a point

    def ask(self, x: Vector, tolerance: Tolerance) -> Cuts:
        """Return the oracle's cuts. An overflow is passed on if no nearer point cuts `x` off."""
        try:
            cuts = self._ask(x)
        except _OVERFLOWS:
            answers = list(islice(self._on_the_way(x), PARAMETERS.backtracking_answers))
            if not len(nearer := Cuts.join(answers).violated(x, tolerance)):
                raise
            return nearer
        self._answered = x
        return cuts

    def _on_the_way(self, x: Vector) -> Iterator[Cuts]:
        for share in _SHARES:
            with suppress(*_OVERFLOWS):
                yield self._ask(self._answered + share * (x - self._answered))
