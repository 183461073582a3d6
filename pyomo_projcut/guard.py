"""Warns when another solver, or a transformation that leaves no record, passes over a family.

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

from projcut.core.errors import warn

_NAME = "_projcut_guard"
_SOLVERS = ("pyomo.contrib.solver.", "pyomo.contrib.appsi.", "pyomo.solvers.")
# By module. These keep the meaning of variables, but drop constraints or the terms of fixed ones.
_REWRITERS = {
    "pyomo.contrib.preprocessing.plugins.bounds_to_vars": "contrib.constraints_to_var_bounds",
    "pyomo.contrib.preprocessing.plugins.remove_zero_terms": "contrib.remove_zero_terms",
    "pyomo.contrib.preprocessing.plugins.deactivate_trivial_constraints": (
        "contrib.deactivate_trivial_constraints"
    ),
}
_KKT = "pyomo.core.plugins.transform.kkt"


class Guard(IndexedBlock):  # type: ignore[misc]
    """`essential` gives those lazy components of a block that another solver would miss."""

    def __init__(self, essential: Callable[[Any], list[Any]]) -> None:
        super().__init__((), doc="Warns if a solver ignores lazy families")
        self._essential = essential
        self.added: list[Any] = []  # every family that `add_family` has put on the block

    @property
    def active(self) -> bool:
        if (asker := _asker()) and (components := self._essential(self.parent_block())):
            _warn(asker, components)
        return False


def guard_of(block: Any, essential: Callable[[Any], list[Any]]) -> Any:
    if block.component(_NAME) is None:
        block.add_component(_NAME, Guard(essential))
    return block.component(_NAME)


def added_to(block: Any) -> list[Any]:
    return getattr(block.component(_NAME), "added", None) or []


def ever_added(block: Any) -> Iterator[Any]:
    """Yield the families that `add_family` has put anywhere in the block's model."""
    for each in block.model().block_data_objects():
        yield from added_to(each)


def _asker() -> str | None:
    """Return the module of a solver or transformation that led here through only Pyomo's code."""
    frame: FrameType | None = sys._getframe(2)
    while frame and (module := str(frame.f_globals.get("__name__"))).startswith("pyomo."):
        asker = frame.f_locals.get("self") if module.startswith(_SOLVERS) else None
        if hasattr(type(asker), "solve") or module in _REWRITERS or module == _KKT:
            return module
        frame = frame.f_back
    return None


def _warn(asker: str, components: list[Any]) -> None:
    from projcut.contracts.reduction import Family, OracleFamily
    from projcut.modelling.declared import warn_of_other_solver

    who, advice = "This solver", "Solve with SolverFactory('projcut', solver=...)"
    if asker == _KKT:
        who, advice = "Pyomo's core.kkt", "Write the constraints out"
    if asker not in _REWRITERS:
        names = [each.name for each in components]
        warn_of_other_solver(who, names, f"{advice}, or deactivate what is lazy.")
        return
    for each in components:
        if isinstance(each.rule, Family) and not isinstance(each.rule, OracleFamily):
            warn(
                f"Pyomo's {_REWRITERS[asker]} may drop constraints or terms that the family "
                f"{each.name!r} needs, and the answer is then wrong. Solve the model without it."
            )
