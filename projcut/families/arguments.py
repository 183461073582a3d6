"""Attributes that hold a family's arguments as the user gave them, for each solve to read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from projcut.core.symbols import Listed, lasting, members


class Argument:
    """The user's own object, not a copy. Only iterators are read at once."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, family: Any, owner: type | None = None) -> Any:
        return self if family is None else lasting(vars(family)[self._name])

    def __set__(self, family: Any, given: Any) -> None:
        vars(family)[self._name] = lasting(given)


class Variables(Argument):
    """An argument that shows as a flat list. Its `source` has the keys."""

    def __get__(self, family: Any, owner: type | None = None) -> Any:
        return self if family is None else vars(family)[self._name]

    def __set__(self, family: Any, given: Any) -> None:
        old = vars(family).get(self._name)
        if not isinstance(given, Listed):
            given = Listed(given if old is None else old.rekeyed(given))
        vars(family)[self._name] = given


class Gathered:
    """The flat list of the variables in other arguments, unless a list is assigned in its place."""

    def __init__(self, gather: Callable[[Any], Any]) -> None:
        self._gather = gather

    def __get__(self, family: Any, owner: type | None = None) -> Any:
        return self if family is None else members(self._gather(family))
