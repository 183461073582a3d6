"""Takes apart the blocks and extensions that a rule yields."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pyomo.core import Block, Constraint, Suffix, Var
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.var import VarData

from projcut.core.errors import FamilyError
from projcut.core.extension import Extension
from projcut.core.symbols import describe, members
from pyomo_projcut.cuts import is_range


def as_extension(given: Any, model: Any, family: str) -> Extension:
    """Return an extension with flat lists of its variables and constraints."""
    if not isinstance(given, Extension):
        given = _of_block(given, model, family)
    variables = list({id(variable): variable for variable in members(given.variables)}.values())
    for variable in variables:
        if not isinstance(variable, VarData):
            raise FamilyError(
                f"{family!r} returned an extension with the variable {describe(variable)}, which "
                "is no Pyomo variable. Make one with pyo.Var(...), and call its construct()."
            )
        if variable.model() is model:
            raise FamilyError(
                f"{family!r} returned {variable.name!r} as a new variable, but it is one of the "
                "model's. Name only variables that are not part of the model."
            )
    return Extension(variables, list(_flat(given.constraints)), tag=given.tag)


def _of_block(block: Any, model: Any, family: str) -> Extension:
    if block.model() is model:
        raise FamilyError(
            f"{family!r} returned the block {block.name!r}, which is part of the model. Yield a "
            "new one, as made by pyo.Block(concrete=True), and do not attach it."
        )
    if not block.parent_component().is_constructed():
        block.construct()
    blocks = list(block.values()) if block.is_indexed() else [block]
    for ctype in {ctype for each in blocks for ctype in each.collect_ctypes(active=True)}:
        if issubclass(ctype, ActiveComponent) and ctype not in (Block, Constraint, Suffix):
            raise FamilyError(
                f"{family!r} returned a block with an active {ctype.__name__}. Such a block holds "
                "only variables and linear constraints; bound a variable of the model by its cost."
            )
    variables = [v for each in blocks for v in each.component_data_objects(Var, active=True)]
    rows = [c for each in blocks for c in each.component_data_objects(Constraint, active=True)]
    return Extension([v for v in variables if v.model() is not model], rows)


def _flat(constraints: Any) -> Iterator[Any]:
    if isinstance(constraints, Mapping) or getattr(constraints, "is_indexed", bool)():
        constraints = list(constraints.values())
    is_one = hasattr(constraints, "is_expression_type") or is_range(constraints)
    if is_one or isinstance(constraints, str) or not isinstance(constraints, Iterable):
        yield constraints
    else:
        for item in constraints:
            yield from _flat(item)
