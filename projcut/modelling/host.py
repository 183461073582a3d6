"""A model in a modelling language, as the engine and decorated rules need it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from projcut.contracts.second_model import ReadsModels
from projcut.core.arrays import Sparse, Vector
from projcut.core.errors import FamilyError
from projcut.core.extension import Extension
from projcut.core.symbols import Symbols, describe
from projcut.modelling.watch import Watch, refusal


@dataclass
class RowList:
    """Rows gathered term by term, in time linear in their size."""

    start: list[int] = field(default_factory=lambda: [0])
    index: list[int] = field(default_factory=list)
    value: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    tags: list[Any] = field(default_factory=list)
    extensions: list[Extension] = field(default_factory=list)  # of domains and a `RowList`

    def end_row(self, lower: float, upper: float, tag: Any = None) -> None:
        self.start.append(len(self.index))
        self.lower.append(lower)
        self.upper.append(upper)
        self.tags.append(tag)

    def has_repeats(self) -> bool:
        """Return whether a row has a variable twice."""
        return any(len(set(self.index[a:b])) < b - a for a, b in pairwise(self.start))

    def forms(self, width: int) -> Sparse:
        """Return the rows with the constants that stand in `upper` as one more column."""
        rows = np.arange(len(self.upper))
        return self.sparse().extended(rows, np.full(len(rows), width), np.array(self.upper))

    def sparse(self) -> Sparse:
        start, index = np.array(self.start, dtype=np.int64), np.array(self.index, dtype=np.int64)
        return Sparse(start, index, np.array(self.value, dtype=np.float64))


class Host(Symbols, ReadsModels):
    """The user's model, after it has been read."""

    watch = Watch()  # a front end puts its own here if the model has rules

    @abstractmethod
    def values(self) -> list[Any]:
        """Return the variables' present values, with None for those that have none."""

    @abstractmethod
    def read_cuts(self, answer: Any, family: str, tag: Any, into: RowList) -> None:
        """Append what a rule returned: any number of constraints and extensions, or None."""

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        before = self.values()
        try:
            yield
        finally:
            change = self.watch.undo()
            self.show(before)
        if change:
            raise refusal("A rule", change)

    def start(self) -> Vector:
        """Return the present values as a point, with zero for a missing one."""
        return np.array([value or 0.0 for value in self.values()], dtype=np.float64)


def is_truth(answer: Any) -> bool:
    """Return whether this is what a comparison gives when there is no variable in it."""
    return isinstance(answer, bool | np.bool_)


class Direction(Mapping[Any, float]):
    """The direction of a projection: one number for each variable of the model."""

    def __init__(self, host: Host, numbers: Vector) -> None:
        self._host = host
        self._numbers: list[float] = numbers.tolist()

    def __getitem__(self, variable: Any) -> float:
        number = self._host.find_variable(variable)
        if number is None:
            raise FamilyError(
                f"A projection asked for the direction of {describe(variable)}, which is not a "
                "variable of this model. Index the direction with single variables."
            )
        return self._numbers[number]

    def __contains__(self, variable: object) -> bool:
        return self._host.find_variable(variable) is not None

    def __iter__(self) -> Iterator[Any]:
        return iter(self._host.variables)

    def __len__(self) -> int:
        return len(self._numbers)
