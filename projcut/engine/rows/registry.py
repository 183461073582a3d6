"""The extended forms that a master has received. A master that takes over shares the registry."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from projcut.core.standard_form import Program
from projcut.engine.rows.separator import Separator


class Registry:
    def __init__(self, width: int) -> None:
        self.added = Program.over(np.empty(0), 0.0, 0.0)  # the variables of all forms received
        self._width = width  # of the program without them
        self._received = Counter[int]()  # how many forms of each family
        self._lazy: list[tuple[Separator, Callable[[Vector], Cuts], Indices]] = []

    def pending(self, separators: Sequence[Separator]) -> Iterator[ExtendedForm]:
        """Yield the new forms in the master's numbers. Each counts once the caller has taken it."""
        for separator in separators:
            for form in separator.extensions.forms[self._received[separator.number] :]:
                new = self._width + self.added.width + np.arange(form.new.width)
                numbers = np.concatenate([separator.variables, new])
                yield replace(form, cuts=separator.place_hidden(form.cuts, numbers))
                self._received[separator.number] += 1
                self.added = self.added.with_variables_of(form.new)
                if form.separate is not None:
                    self._lazy.append((separator, form.separate, numbers))

    def separate(self, point: Vector) -> Cuts:
        """Return the forms' lazy rows that a master's point violates. It may predate some forms."""
        known = (lazy for lazy in self._lazy if lazy[2][-1] < len(point))
        return Cuts.join([s.separate_form(oracle, point, numbers) for s, oracle, numbers in known])
