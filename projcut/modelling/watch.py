"""Notices what rules do to the model while it is being solved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter, is_
from typing import Any

from projcut.core.errors import FamilyError
from projcut.core.symbols import describe


class Watch:
    """Made before any rule runs. This one is for a model without rules, and sees nothing.

    Additions are looked for around each call, by counting. All other changes are looked for once,
    when the solve ends, as that takes time in proportion to the model.
    """

    cost = 0  # how many counts one look for additions compares

    @contextmanager
    def taking(self, family: str) -> Iterator[list[Any]]:
        """Move the rows that the body adds from the model to the list, even if it raises."""
        added: list[Any] = []
        self.listen()
        try:
            yield added
        finally:
            change = self.take(added)
        if change:
            raise refusal(repr(family), change)

    def listen(self) -> None:
        """Get ready for `take`."""

    def take(self, added: list[Any]) -> str | None:
        """Move new rows to `added`, undo other additions, and say what one of those was."""
        return None

    def undo(self) -> str | None:
        """Undo all other changes, and say what one of them was."""
        return None


class Snapshot:
    """One attribute of many objects. `change` has a place for an object's name."""

    def __init__(self, items: Sequence[Any], attribute: str, change: str) -> None:
        self._items, self._attribute, self._change = items, attribute, change
        self._before = list(map(attrgetter(attribute), items))

    def undo(self) -> str | None:
        now = list(map(attrgetter(self._attribute), self._items))
        if all(map(is_, now, self._before)):
            return None
        first = None
        for item, old, new in zip(self._items, self._before, now, strict=True):
            if old is not new and not _are_equal_constants(old, new):
                setattr(item, self._attribute, old)
                first = first or self._change.format(describe(item))
        return first


def _are_equal_constants(old: Any, new: Any) -> bool:
    """Pyomo wraps a constant expression in a new object each time, once its cache is full."""
    old, new = (x.value if type(x).__name__ == "NumericConstant" else x for x in (old, new))
    return all(isinstance(x, int | float | str) for x in (old, new)) and old == new


def first_of(changes: Sequence[str | None]) -> str | None:
    return next(filter(None, changes), None)


def refusal(who: str, change: str) -> FamilyError:
    return FamilyError(
        f"{who} {change} during the solve, but the model is read only once, before it. "
        "Make that change before solve(), or yield the constraints or columns that it stands for. "
        "New variables go in a projcut.Extension."
    )
