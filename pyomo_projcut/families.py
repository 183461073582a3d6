"""Finds the families that are active on a model."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from projcut.contracts.reduction import Family
from projcut.core.errors import FamilyError
from projcut.modelling.declared import assigned_to
from projcut.modelling.host import Host
from projcut.modelling.rules import Rule, RuleColumns, rule_family
from pyomo_projcut.components import LazyColumns, LazyConstraint, LazyFamily
from pyomo_projcut.guard import ever_added


def object_families(block: Any) -> list[Family]:
    families = []
    for holder in block.component_data_objects(LazyFamily, active=True):
        if holder.rule is None:
            raise FamilyError(
                f"The family {holder.name!r} was lost in clone(), as it cannot be copied. "
                "Delete that component from the clone, and add a new family to it."
            )
        families.append(holder.rule)
    added = list(ever_added(block))
    for each in block.block_data_objects(active=True):
        families += assigned_to(each, added).values()
    for component in block.component_objects(LazyColumns, active=True):
        families += [_columns(component, i) for i, member in component.items() if member.active]
    return families


def rule_families(block: Any, host: Host) -> list[Family]:
    families: list[Family] = []
    for component in block.component_objects(LazyConstraint, active=True):
        rules = [_rule(component, index) for index, member in component.items() if member.active]
        aliases = (component, component.rule)
        families.append(rule_family(host, component.name, rules, aliases, component.integer_only))
    return families


def _columns(component: Any, index: Any) -> Family:
    arguments = component.parent_block(), *_arguments(component, index)
    variables, count = (
        given(*arguments) if callable(given) and not hasattr(given, "ctype") else given
        for given in (component.variables, component.count)
    )
    rule, member = partial(component.rule, *arguments), component[index]
    aliases = (component, member, component.rule)
    family = RuleColumns(member.name, variables, count, component.exact, rule, aliases)
    if component.within_rule is not None:
        family.narrow_by(partial(component.within_rule, *arguments))
    return family


def _rule(component: Any, index: Any) -> Rule:
    block, arguments = component.parent_block(), _arguments(component, index)
    hook = component.projection_rule
    project = hook and _projection(hook, block, arguments)
    return Rule(partial(component.rule, block, *arguments), project, index)


def _arguments(component: Any, index: Any) -> tuple[Any, ...]:
    if not component.is_indexed():
        return ()
    return index if isinstance(index, tuple) else (index,)


def _projection(hook: Callable[..., Any], block: Any, index: tuple[Any, ...]) -> Any:
    """The direction comes after the index, unless the hook names it first."""
    if list(inspect.signature(hook).parameters)[1:2] == ["direction"]:
        return lambda direction: hook(block, direction, *index)
    return partial(hook, block, *index)
