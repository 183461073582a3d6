"""Finds an earlier model's variables and rows in the present one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Vector
from projcut.core.errors import OptionError
from projcut.core.symbols import Symbols
from projcut.engine.columns.pricer import Pricer
from projcut.engine.reduced import Reduced
from projcut.engine.rows.separator import Separator
from projcut.engine.warm.memory import Memory, Oracle, keyed

Array = TypeVar("Array", bound=NDArray[Any])


class Earlier:
    """An earlier solve, matched by name. In a map, -1 stands for what no longer exists."""

    def __init__(self, memory: Memory, symbols: Symbols, shape: tuple[int, int]) -> None:
        self.memory, self._symbols, self.shape = memory, symbols, shape
        old = memory.symbols
        self.variables = _matched(
            old.variables, symbols.variables, old.variable_name, symbols.variable_name
        )
        if len(self.variables) and shape[1] and (self.variables < 0).all():
            raise OptionError(
                "The option 'start' is the report of a model with other variables, such as "
                f"{old.variable_name(0)!r}. Variables are matched by name, and none matches."
            )

    @cached_property
    def rows(self) -> Indices:
        old, new = self.memory.symbols, self._symbols
        return _matched(old.constraints, new.constraints, old.constraint_name, new.constraint_name)

    @property
    def values(self) -> Vector | None:
        """The earlier solution, with NaN for new variables."""
        if self.memory.values is None:
            return None
        return moved(self.memory.values, self.variables, np.full(self.shape[1], np.nan))


class Match:
    """The same between the two masters. What families add is matched by its position."""

    def __init__(self, earlier: Earlier, reduced: Reduced) -> None:
        self.memory = memory = earlier.memory
        self.reduced, self._earlier = reduced, earlier
        self.variables = _in_master(earlier.variables, memory.kept, reduced.kept, earlier.shape[1])
        # A value in the earlier master times this is one in the present master.
        self.factors = memory.units / np.append(reduced.units.variables, 1.0)[self.variables]

    @cached_property
    def rows(self) -> Indices:
        old, new = self.memory.kept_rows, self.reduced.kept_rows
        return _in_master(self._earlier.rows, old, new, self._earlier.shape[0])

    def point(self, old: Vector) -> Vector:
        """Return a point of the earlier master in the present one, within its bounds."""
        program, values = self.reduced.program, old[: len(self.factors)] * self.factors
        return program.clipped(moved(values, self.variables, np.zeros(program.width)))

    def completed(self, point: Vector) -> Vector:
        """Fill the NaNs of a start with the earlier values of the variables that families add."""
        if (found := self.memory.found) is None:
            return point
        values = found.point[: len(self.factors)] * self.factors
        earlier = self.reduced.program.clipped(moved(values, self.variables, point.copy()))
        return np.where(np.isnan(point), earlier, point)

    def oracles(self) -> Iterator[tuple[Separator | Pricer, Oracle, Indices]]:
        """Yield each oracle, its predecessor, and where it has each variable of that one."""
        places = np.full(self.reduced.program.width + 1, -1)
        for key, oracle in keyed(self.reduced):
            if (old := self.memory.oracles.get(key)) is not None:
                places[oracle.variables] = np.arange(len(oracle.variables))
                found = places[self.variables[old.variables]]
                places[oracle.variables] = -1
                yield oracle, old, found


def moved(values: NDArray[Any], places: Indices, into: Array) -> Array:
    """Store each value at its new place, unless it has none."""
    into[places[places >= 0]] = values[places >= 0]
    return into


def _matched(
    old: Sequence[Any],
    new: Sequence[Any],
    old_name: Callable[[int], str],
    new_name: Callable[[int], str],
) -> Indices:
    """Names are slow to make, so the same objects or numbers are tried first."""
    if isinstance(old, range) and isinstance(new, range):
        return np.where(np.arange(len(old)) < len(new), np.arange(len(old)), -1)
    by_identity = {id(item): j for j, item in enumerate(new)}
    places = np.array([by_identity.get(id(item), -1) for item in old], dtype=np.int64)
    if len(lost := np.flatnonzero(places < 0)):
        by_name = {new_name(j): j for j in np.setdiff1d(np.arange(len(new)), places).tolist()}
        places[lost] = [by_name.pop(old_name(j), -1) for j in lost.tolist()]
    return places


def _in_master(users: Indices, old: Indices, new: Indices, count: int) -> Indices:
    """Return the positions among `new` of the numbers `old`, given the map of the user's own."""
    added = count + np.arange(max(old.max(initial=0) + 1 - len(users), 0))
    numbers = np.concatenate([users, added])[old]
    places = np.searchsorted(new, numbers)
    return np.where(np.append(new, -2)[places] == numbers, places, -1)
