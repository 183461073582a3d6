"""Notices what rules do to a Pyomo model."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

from pyomo.core import Block, Constraint, ConstraintList, Objective, Var

from projcut.modelling.watch import Snapshot, Watch, first_of
from pyomo_projcut import internals
from pyomo_projcut.internals import ACTIVE, BOUNDS, DOMAIN, RELATION, members_of

_WATCHED = (Block, Constraint, Objective, Var)


class PyomoWatch(Watch):
    """Leaves data and inactive blocks to the rules, which may keep a subproblem there."""

    def __init__(self, model: Any, variables: Sequence[Any]) -> None:
        self._blocks = list(model.block_data_objects(active=True))
        # Not variables: a sparse one gains members when it is merely read.
        self._parts = list(model.component_objects((Block, Constraint, Objective), active=True))
        self._indexed = [c for c in self._parts if c.is_indexed() and not c.is_reference()]
        self._members = [dict(members_of(component)) for component in self._indexed]
        self._declared = list(map(internals.declarations_of, self._blocks))
        self._sizes = self._count()
        self.cost = len(self._sizes)
        lists = [
            c for b in self._blocks for c in b.component_objects(Constraint, descend_into=False)
        ]
        rows = [row for component in lists for row in component.values()]
        goals = list(model.component_data_objects(Objective, active=True))
        self._snapshots = [
            Snapshot(variables, "fixed", "fixed or freed {}"),
            *(Snapshot(variables, side, "changed a bound of {}") for side in BOUNDS),
            Snapshot(variables, DOMAIN, "changed the domain of {}"),
            Snapshot([*rows, *goals, *self._blocks], ACTIVE, "activated or deactivated {}"),
            Snapshot([*lists, *self._indexed], ACTIVE, "activated or deactivated {}"),
            Snapshot(rows, RELATION, "changed the constraint {}"),
            *(Snapshot(goals, part, "changed the objective {}") for part in ("expr", "sense")),
        ]

    def take(self, added: list[Any]) -> str | None:
        sizes = self._count()
        if sizes == self._sizes:
            return None
        changes, first = [], len(self._blocks)
        for k in (k for k, size in enumerate(sizes) if size != self._sizes[k]):
            if k < first:
                new = [component for component, _ in self._declared[k][self._sizes[k] :]]
                changes += [_take_component(c, added) for c in new if c is not None]
            else:
                component, before = self._indexed[k - first], self._members[k - first]
                changes.append(_take_members(component, before, added))
        self._sizes = self._count()
        return first_of(changes)

    def undo(self) -> str | None:
        added: list[Any] = []
        changes = [self.take(added), "added a constraint" if added else None]
        changes += [f"deleted {c.local_name!r}" for c in self._parts if _is_lost(c)]
        return first_of(changes + [snapshot.undo() for snapshot in self._snapshots])

    def _count(self) -> list[int]:
        return [*map(len, self._declared), *map(len, map(members_of, self._indexed))]


def _is_lost(component: Any) -> bool:
    """A rule may well start by replacing an empty list of cuts."""
    return component.parent_block() is None and len(component) > 0


def _take_component(component: Any, added: list[Any]) -> str | None:
    if component.ctype not in _WATCHED or not component.active or component.is_reference():
        return None
    change = first_of([_read(member, added) for member in component.values()])
    component.parent_block().del_component(component)
    return change


def _take_members(component: Any, before: dict[Any, Any], added: list[Any]) -> str | None:
    data = members_of(component)
    count = len(data) - len(before)
    new = list(islice(reversed(data), max(count, 0)))[::-1]
    if count < 0 or any(index in before for index in new):
        internals.restore_members(component, before)
        return f"removed members of {component.name!r}"
    change = first_of([_read(data[index], added) for index in new])
    for index in new:
        del data[index]
        if isinstance(component, ConstraintList):
            component.index_set().remove(index)
    return change


def _read(member: Any, added: list[Any]) -> str | None:
    """Append the rows of something new, and say what else it holds."""
    if member.ctype is Constraint:
        added += [member.expr] if member.active else []
        return None
    if member.ctype is Block:
        inside = member.component_data_objects((Constraint, Objective, Var), active=True)
        return first_of([_read(item, added) for item in inside])
    return f"added the {'variable' if member.ctype is Var else 'objective'} {member.name!r}"
