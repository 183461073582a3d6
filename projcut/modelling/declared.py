"""What both front ends need to know about the families on a model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from projcut.contracts.hooks import answers_to
from projcut.contracts.reduction import Family, name_of, named_variables
from projcut.core.errors import FamilyError, warn
from projcut.core.symbols import Symbols, describe

# By name, since importing a family loads its libraries.
_OPTIONAL = {"Benders", "Convex", "DantzigWolfe", "Heuristic"}
_ONE_IS_ENOUGH = {"BilinearCovering", "KnapsackPatterns", "StableSets", "Subtours"}


def assigned_to(owner: Any, added: Iterable[Any]) -> dict[str, Family]:
    """Return the families among the attributes of a model, by name.

    One that was ever `added` is left out: the attribute is then just the user's handle on it.
    """
    found = {name: x for name, x in vars(owner).items() if issubclass(type(x), Family)}
    known = set(map(id, added)) if found else ()
    return {name: family for name, family in found.items() if id(family) not in known}


def is_meant(family: Any, key: Any) -> bool:
    """Return whether `key` is this family, its class, its name or its function."""
    if isinstance(key, type):
        return isinstance(family, key)
    return answers_to(family, key) or key is getattr(family, "rule", family)


def not_found(key: Any) -> FamilyError:
    shown = repr(key.__name__) if isinstance(key, type) else describe(key)
    return FamilyError(
        f"{shown} is not a family of this model. Pass one that was added, its name or its class."
    )


def is_essential(family: Any) -> bool:
    """Return whether another solver needs it to find the same optimum."""
    return not any(kind.__name__ in _OPTIONAL for kind in type(family).__mro__)


def warn_of_other_solver(solver: str, names: Sequence[str], advice: str) -> None:
    warn(
        f"{solver} ignores the lazy {'family' if len(names) == 1 else 'families'} "
        f"{', '.join(map(repr, names))}, so its answer is that of another model. {advice}"
    )


def warn_if_stacked(families: Sequence[Family], symbols: Symbols) -> None:
    """Warn of two built-in families of one kind on the same variables, as a sweep leaves them."""
    seen: dict[Any, Family] = {}
    for family in families:
        if type(family).__name__ in _ONE_IS_ENOUGH:
            key = type(family), tuple(map(symbols.find_variable, named_variables(family)))
            if seen.setdefault(key, family) is not family:
                warn(
                    f"Two {name_of(family)} families cover the same variables, and both apply. To "
                    "change a family, call add_family(..., replace=True), or remove_family first."
                )
