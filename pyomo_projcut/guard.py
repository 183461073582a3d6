"""Warns when another solver, or a transformation that leaves no record, passes over a family.

Several of Pyomo's interfaces skip components that they do not know, and none has a hook. But
each asks a block for its active blocks. So a block with lazy components gets an empty, inactive
one, which notices who is asking.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from pyomo.core.base.block import IndexedBlock

from projcut.core.errors import warn
from pyomo_projcut.internals import KKT, PREPROCESSORS, calling_module

_NAME = "_projcut_guard"


class SolverGuard(IndexedBlock):  # type: ignore[misc]
    """`essential` gives those lazy components of a block that another solver would miss."""

    def __init__(self, essential: Callable[[Any], list[Any]]) -> None:
        super().__init__((), doc="Warns if a solver ignores lazy families")
        self._essential = essential
        self.added: list[Any] = []  # every family that `add_family` has put on the block

    @property
    def active(self) -> bool:
        if (caller := calling_module()) and (components := self._essential(self.parent_block())):
            _warn(caller, components)
        return False


def guard_of(block: Any, essential: Callable[[Any], list[Any]]) -> Any:
    if block.component(_NAME) is None:
        block.add_component(_NAME, SolverGuard(essential))
    return block.component(_NAME)


def ever_added(block: Any) -> Iterator[Any]:
    """Yield the families that `add_family` has put anywhere in the block's model."""
    for each in block.model().block_data_objects():
        yield from getattr(each.component(_NAME), "added", ())


def _warn(caller: str, components: list[Any]) -> None:
    from projcut.contracts.reduction import Family, OracleFamily
    from projcut.modelling.declared import warn_of_other_solver

    who, advice = "This solver", "Solve with SolverFactory('projcut', solver=...)"
    if caller == KKT:
        who, advice = "Pyomo's core.kkt", "Write the constraints out"
    if caller not in PREPROCESSORS:
        names = [each.name for each in components]
        warn_of_other_solver(who, names, f"{advice}, or deactivate what is lazy.")
        return
    for each in components:
        if isinstance(each.rule, Family) and not isinstance(each.rule, OracleFamily):
            warn(
                f"Pyomo's {PREPROCESSORS[caller]} may drop constraints or terms that the family "
                f"{each.name!r} needs, and the answer is then wrong. Solve the model without it."
            )
