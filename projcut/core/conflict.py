"""The reason why a model is infeasible, in the model's own names."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

_SHOWN = 40  # lines, in print
_FEW = 3  # members of one indexed component, which a long conflict still shows one by one


@dataclass(frozen=True, eq=False)
class Member:
    """One requirement in a `Conflict`.

    Attributes
    ----------
    kind
        ``"constraint"``, ``"bound"``, ``"cut"``, or ``"columns"`` for the requirement that a
        family's variables are a sum of its columns.
    name
        The name of the constraint, of the bound's variable, or of the family.
    component
        That constraint, variable or family itself. With arrays, a row or variable is its number.
    statement
        What it requires, such as ``"size <= 40"``.
    side
        Of a bound: ``"lower"``, ``"upper"`` or ``"fixed"``.
    tag, protects
        Of a cut: its tag, and the name of the robust constraint whose worst case it is.
    scenario
        The key of the scenario whose model it belongs to, or None for the main model.
    """

    kind: Literal["constraint", "bound", "cut", "columns"]
    name: str
    component: Any
    statement: str
    side: Literal["lower", "upper", "fixed"] | None = None
    tag: Any = None
    scenario: Any = None
    protects: str | None = None

    def __str__(self) -> str:
        subject = f"{self.kind} of" if self.kind != "constraint" else self.kind
        tag = "" if self.tag is None else f" tagged {reprlib.repr(self.tag)}"
        tag = tag if self.protects is None else f" for constraint {self.protects!r}"
        where = "" if self.scenario is None else f" in scenario {self.scenario!r}"
        return f"{subject} {self.name!r}{tag}{where}: {self.statement}"

    def __repr__(self) -> str:
        return f"<{self}>"


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """Requirements that cannot all hold. Print it, or iterate over its `members`.

    Attributes
    ----------
    members
        Each has a `kind`, `name`, `component`, `statement`, `side`, `tag` and `scenario`.
    is_irreducible
        Whether it is proven that the others can all hold once any one member is left out.
    needs_integrality
        Whether the conflict rests on some variables being integer.
    """

    members: Sequence[Member]
    is_irreducible: bool
    needs_integrality: bool = False

    @property
    def constraints(self) -> list[str]:
        """The names of its constraints, robust ones included."""
        names = (m.name if m.kind == "constraint" else m.protects for m in self)
        return list(dict.fromkeys(name for name in names if name is not None))

    @property
    def bounds(self) -> list[str]:
        """The names of the variables whose bounds are in it."""
        return [member.name for member in self if member.kind == "bound"]

    @property
    def cuts(self) -> list[tuple[str, Any]]:
        """The family's name and the tag of each of its cuts."""
        return [(member.name, member.tag) for member in self if member.kind == "cut"]

    @property
    def scenarios(self) -> list[Any]:
        """The keys of the scenarios that have a part in it."""
        keys = {id(member.scenario): member.scenario for member in self}
        return [key for key in keys.values() if key is not None]

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    def __str__(self) -> str:
        subject = "This cannot hold" if len(self) == 1 else f"These {len(self)} cannot all hold"
        integer = " with integer variables" if self.needs_integrality else ""
        caveat = "" if self.is_irreducible else ", though some may not be needed"
        lines = list(map(str, self) if len(self) <= _SHOWN else _summary(self.members))
        if len(lines) > _SHOWN:
            lines[_SHOWN:] = ["and more, which are in its members."]
        return "\n  ".join([f"{subject}{integer}{caveat}:", *lines])

    __repr__ = __str__


def _summary(members: Sequence[Member]) -> Iterator[str]:
    """Give one line to all members of an indexed component. Lone members often hold the cause."""
    groups: dict[object, list[Member]] = {}
    for member in members:
        stem = re.sub(r"\d+|\[.*", "", member.protects or member.name)
        groups.setdefault((member.kind, member.side, stem), []).append(member)
    for group in sorted(groups.values(), key=len):
        if len(group) <= _FEW:
            yield from map(str, group)
        else:
            yield f"{group[0]}, and {len(group) - 1} like it, up to {group[-1].name!r}"
