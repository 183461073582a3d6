"""Finds families that a Pyomo transformation has left behind.

A transformation rewrites the constraints that it can see, and no family is among those. So a
family still holds only if it was declared afterwards, or if nothing that it uses has changed.
Scaling and aggregation leave a record on their block, and a lazy component remembers the records
that were there when it was declared.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import Suffix, Var

from projcut.core.errors import FamilyError
from pyomo_projcut.internals import AGGREGATED, SCALED

_ADVICE = "Solve the model without that transformation, or declare the family after it."


class Transformed:
    """What one transformation has done to `block`, which keeps the `record` as `attribute`."""

    def __init__(self, block: Any, attribute: str) -> None:
        self.block, self.attribute, self.record = block, attribute, getattr(block, attribute)
        self.name = "core.scale_model" if attribute == SCALED else "contrib.aggregate_vars"

    @cached_property
    def changed(self) -> Any:
        """The variables, constraints and objectives that now mean something else."""
        if self.attribute == AGGREGATED:
            return ComponentSet(self.record.var_to_z)
        scaled = ComponentSet(item for item, factor in self.record.items() if factor != 1)
        # Scaling again replaces the record by one of ones, as the suffixes are inactive by then.
        suffixes = [s for s in self.block.component_objects(Suffix) if not s.active]
        applied = (f for s in suffixes if s.local_name == "scaling_factor" for f in s.values())
        return scaled or ComponentSet(self.record if any(f != 1 for f in applied) else ())

    @cached_property
    def unfit_for_rules(self) -> list[Any]:
        """The variables that have another meaning or, as rules find them by name, another name."""
        names = getattr(self.block, "scaled_component_to_original_name_map", {})
        renamed = (item for item, name in names.items() if item.local_name != name.split(".")[-1])
        return [item for item in (*self.changed, *renamed) if item.ctype is Var]

    def check(self, name: str, family: Any, home: Any) -> str | None:
        """Refuse a family or rule that was on `home` before, or warn if it may be affected."""
        from projcut.contracts.reduction import Family, OracleFamily, named_variables

        subject = f"Pyomo's {self.name} cannot transform the family {name!r}, but it changed"
        sees_only_variables = isinstance(family, OracleFamily)
        used = [item for item in named_variables(family) if item in self.changed]
        if not sees_only_variables and _nested(home, self.block):
            used += self.changed if isinstance(family, Family) else self.unfit_for_rules
        if used:
            raise FamilyError(f"{subject} {used[0].name!r}. {_ADVICE}")
        if sees_only_variables or not self.changed:
            return None
        first = next(iter(self.changed)).name
        return f"{subject} {first!r}. The answer is wrong if the family depends on that. {_ADVICE}"


def transformations_of(blocks: Iterable[Any]) -> list[Transformed]:
    names = (SCALED, AGGREGATED)
    return [Transformed(block, name) for block in blocks for name in names if name in vars(block)]


def records_around(block: Any) -> list[Any]:
    """Return the records on the block, above it and below it."""
    blocks = (*_outwards(block), *block.block_data_objects())
    return [each.record for each in transformations_of(blocks)]


def _outwards(block: Any) -> Iterator[Any]:
    while block is not None:
        yield block
        block = block.parent_block()


def _nested(one: Any, other: Any) -> bool:
    return any(b is other for b in _outwards(one)) or any(b is one for b in _outwards(other))
