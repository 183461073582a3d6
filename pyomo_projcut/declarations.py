"""Adds families to a model, and removes them."""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from operator import is_not
from typing import TYPE_CHECKING, Any, TypeVar

from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData

from projcut.core.errors import FamilyError, ModelError, warn
from pyomo_projcut.components import LAZY_TYPES, LazyFamily, essential
from pyomo_projcut.guard import ever_added, guard_of
from pyomo_projcut.transformations import transformations_of

if TYPE_CHECKING:
    from projcut.contracts.reduction import Family

AnyFamily = TypeVar("AnyFamily", bound="Family")


def add_family(
    model: BlockData, family: AnyFamily, name: str | None = None, *, replace: bool = False
) -> AnyFamily:
    """Add a family to a model or block, and return the family.

    It becomes a component. Deactivate that, or call `remove_family`, to solve without the family.

    Parameters
    ----------
    model
        A Pyomo model or block.
    family
        A built-in family, one of your own, or a `Heuristic`.
    name
        Of the component. The default is that of the family's class.
    replace
        Whether it takes the place of the block's family called `name`, or without a name, of all
        those of its class.
    """
    from projcut.contracts.reduction import require_family

    _require_block(model, "add_family")
    require_family(family)
    for old, held in _declared(model).items() if replace else ():
        is_replaced = (old == name) if name else (type(held) is type(family))
        if is_replaced:
            delattr(model, old)
    if name and hasattr(model, name):
        raise FamilyError(
            f"The model already has something called {name!r}. "
            "Choose another name, or if that is a family, pass replace=True."
        )
    name = name or unique_component_name(model, type(family).__name__)
    model.add_component(name, LazyFamily(family))
    guard = guard_of(model, essential)
    guard.added = [*guard.added, family]
    return family


def remove_family(model: BlockData, family: Any) -> None:
    """Remove a family or a decorated rule from a model and its blocks.

    Parameters
    ----------
    model
        A Pyomo model or block.
    family
        The object, its component or its name, or a class to remove all of that class.
    """
    from projcut.modelling.declared import is_meant, not_found

    _require_block(model, "remove_family")
    found = []
    for block in model.block_data_objects():
        for name, held in _declared(block).items():
            if isinstance(family, str):
                is_chosen = family in (name, getattr(block.component(name), "name", name))
            else:
                is_chosen = family is getattr(block, name) or is_meant(held, family)
            if is_chosen:
                found.append((block, name))
    if not found:
        raise not_found(family)
    for block, name in found:
        delattr(block, name)


def check_transformations(model: BlockData) -> None:
    """Refuse an active family whose meaning a later transformation has changed."""
    from projcut.modelling.declared import assigned_to, is_essential

    done = transformations_of(model.model().block_data_objects())
    if not done:
        return
    warnings, added = [], list(ever_added(model))
    for block in model.block_data_objects(active=True):
        families = [(each.name, each.rule, each.records) for each in essential(block)]
        for name, family in assigned_to(block, added).items():
            # Nothing tells us of an assignment, but attributes keep their order.
            earlier = takewhile(partial(is_not, family), vars(block).values())
            if is_essential(family):
                families.append((name, family, list(earlier)))
        for name, family, records in families:
            known = set(map(id, records))
            warnings += [t.check(name, family, block) for t in done if id(t.record) not in known]
    if warning := next(filter(None, warnings), None):
        warn(warning)


def _declared(block: Any) -> dict[str, Any]:
    """Return the block's own families and rules by name."""
    from projcut.modelling.declared import assigned_to

    held = {c.local_name: c.rule for c in block.component_objects(LAZY_TYPES, descend_into=False)}
    return {**held, **assigned_to(block, ever_added(block))}


def _require_block(model: Any, function: str) -> None:
    if not isinstance(model, BlockData):
        raise ModelError(
            f"{function} got a {type(model).__name__} for the model. "
            "Pass a Pyomo model or a single block first, and then the family."
        )
