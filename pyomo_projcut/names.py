"""Finds constraints by the names that Pyomo shows, and by those that it writes to files."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import cached_property
from typing import Any

from pyomo.core import Block, Constraint, Objective
from pyomo.core.base.label import cpxlp_label_from_name

from projcut.core.errors import FamilyError
from projcut.core.symbols import members

# The LP and MPS writers put the sense in front of a label, and give a range two rows.
_WRITTEN = re.compile(r"(?:c_[elu]|r_[lu])_(.*)_")


class ConstraintNames:
    """Each table is built on first use, as Pyomo is slow to give names."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def find(self, name: str) -> list[Any] | None:
        """Return the rows and objectives that `name` stands for, or None if it is unknown."""
        if name in self._shown:
            return [self._shown[name]]
        written = _WRITTEN.fullmatch(name)
        labelled = self._labelled.get(written[1]) if written else None
        if labelled is None and (component := self._component(name)) is not None:
            return members(component, "Constraint")
        labelled = labelled or self._labelled.get(name)
        if labelled and len(labelled) > 1:
            raise FamilyError(
                f"The label {name!r} stands for both {labelled[0].name!r} and "
                f"{labelled[1].name!r}. Use one of those names."
            )
        return labelled

    @cached_property
    def _shown(self) -> dict[str, Any]:
        rows = self._model.component_data_objects((Constraint, Objective))
        return {row.name: row for row in rows}

    @cached_property
    def _labelled(self) -> dict[str, list[Any]]:
        rows = defaultdict(list)
        for name, row in self._shown.items():
            rows[cpxlp_label_from_name(name)].append(row)
        return dict(rows)

    def _component(self, name: str) -> Any:
        try:
            component = self._model.find_component(name)
        except (OSError, ValueError, LookupError, TypeError, AssertionError):  # no name's syntax
            return None
        return component if getattr(component, "ctype", None) in (Constraint, Block) else None
