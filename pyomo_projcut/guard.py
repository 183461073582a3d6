"""Warns when another solver reads a model with lazy families.

Several of Pyomo's interfaces skip components that they do not know, and none has a hook. But
each asks a block for its active blocks. So a block with lazy components gets an empty, inactive
one, which notices who is asking.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from pyomo.core.base.block import IndexedBlock

_NAME = "_projcut_guard"
_SOLVERS = ("pyomo.contrib.solver.", "pyomo.contrib.appsi.", "pyomo.solvers.")


class Guard(IndexedBlock):  # type: ignore[misc]
    """`essential` gives the names of those families of a block that another solver would miss."""

    def __init__(self, essential: Callable[[Any], list[str]]) -> None:
        super().__init__((), doc="Warns if a solver ignores lazy families")
        self._essential = essential
        self.added: list[Any] = []  # every family that `add_family` has put on the block

    @property
    def active(self) -> bool:
        if _solver_is_asking() and (names := self._essential(self.parent_block())):
            from projcut.modelling.declared import warn_of_other_solver

            advice = "Solve with SolverFactory('projcut', solver=...), or deactivate what is lazy."
            warn_of_other_solver("This solver", names, advice)
        return False


def guard_of(block: Any, essential: Callable[[Any], list[str]]) -> Any:
    if block.component(_NAME) is None:
        block.add_component(_NAME, Guard(essential))
    return block.component(_NAME)


def added_to(block: Any) -> list[Any]:
    return getattr(block.component(_NAME), "added", None) or []


def ever_added(block: Any) -> Iterator[Any]:
    """Yield the families that `add_family` has put anywhere in the block's model."""
    for each in block.model().block_data_objects():
        yield from added_to(each)


def _solver_is_asking() -> bool:
    """Return whether a solver's code led here, through nothing but Pyomo's."""
    frame: FrameType | None = sys._getframe(2)
    while frame and (module := frame.f_globals.get("__name__", "")).startswith("pyomo."):
        asker = frame.f_locals.get("self") if module.startswith(_SOLVERS) else None
        if hasattr(type(asker), "solve"):
            return True
        frame = frame.f_back
    return False
