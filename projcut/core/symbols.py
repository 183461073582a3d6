"""Translation between what users call things and their numbers in the arrays."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain, count
from operator import is_
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from projcut.core.arrays import Indices, Sparse
from projcut.core.errors import FamilyError
from projcut.core.expression import NonlinearRow

Kind = Literal["Var", "Constraint"]
OBJECTIVE = -1  # stands for the objective among the numbers of constraints
_REFRESHING = threading.RLock()  # solves in several threads may share a family
_VIEWS: tuple[type, ...] = (type({}.keys()), type({}.values()), type({}.items()))


def keyed(collection: Any) -> list[tuple[Any, Any]]:
    """Return the (key, member) pairs of a list, a mapping, an indexed component or one item."""
    if isinstance(collection, Listed):
        return list(enumerate(collection.refreshed()))
    if _is_slice(collection):
        return list(collection.wildcard_items())
    if _is_single(collection):
        return [(0, collection)]
    return list(collection.items() if hasattr(collection, "items") else enumerate(collection))


def members(collection: Any, kind: Kind = "Var") -> list[Any]:
    """Return the members of a collection in order, flattening any nested in it.

    A Pyomo block stands for its components of this `kind`, with those of the blocks in it.
    """
    if isinstance(collection, range):
        return list(collection)
    if isinstance(collection, Listed):
        return collection.refreshed()
    if isinstance(collection, list) or _is_slice(collection):
        items = list(collection)
    elif _is_block(collection):
        return [x for each in _components(collection, kind) for x in each.values()]
    elif hasattr(collection, "is_indexed") and collection.is_indexed():
        items = list(collection.values())
    else:
        items = [member for _, member in keyed(collection)]
    # A model can have millions of variables, so each type is looked at only once.
    samples = dict(zip(map(type, items), items, strict=True))
    nested = {key for key, item in samples.items() if not _is_single(item) or _is_block(item)}
    if not nested:
        return items
    return [x for item in items for x in (members(item, kind) if type(item) in nested else [item])]


def keyed_members(collection: Any) -> Iterator[tuple[tuple[tuple[int, Any], ...], Any]]:
    """Yield the variables in the order of `members`, each after the keys that lead to it.

    A key comes with a number for its mapping. A list adds no key, and a block adds local names.
    """
    mappings = count()

    def walk(item: Any, steps: tuple[tuple[int, Any], ...]) -> Iterator[Any]:
        pairs: Iterable[tuple[Any, Any]]
        if _is_block(item) and not item.is_indexed():
            pairs = ((x.getname(True, relative_to=item), x) for x in _components(item, "Var"))
        elif _is_single(item):
            yield steps, item
            return
        else:
            pairs = keyed(item)
        number = next(mappings) if hasattr(item, "items") else None
        for key, member in pairs:
            yield from walk(member, steps if number is None else (*steps, (number, key)))

    return walk(collection, ())


def lasting(argument: Any) -> Any:
    """Return the user's own collection, which may change before a solve, in a form that can be
    read many times. An iterator becomes a list, and one inside a list or dict does so in place."""
    if isinstance(argument, Iterator):
        return lasting(list(argument))
    if isinstance(argument, _VIEWS):
        return _View(argument)
    if not _is_container(argument) or not _holds_iterator(argument):
        return argument
    if isinstance(argument, tuple):
        return tuple(map(lasting, argument))
    for key, item in keyed(argument):
        argument[key] = lasting(item)
    return argument


class Listed(list[Any]):
    """A family's variables as a flat list, which follows the collection that it was made from.

    Each solve brings it up to date by calling `members`. Once the list itself is edited, it stands.
    """

    def __init__(self, source: Any) -> None:
        self._source = source = lasting(source)
        self._last = () if source is None else tuple(members(source))
        super().__init__(self._last)

    @property
    def source(self) -> Any:
        with _REFRESHING:
            return self.rekeyed(list(self)) if self._is_edited else lasting(self._source)

    @property
    def _is_edited(self) -> bool:
        return len(self) != len(self._last) or not all(map(is_, self, self._last))

    def refreshed(self) -> list[Any]:
        with _REFRESHING:
            if self._source is None or self._is_edited:
                return members(list(self))
            self[:] = self._last = tuple(members(lasting(self._source)))
            return list(self)

    def rekeyed(self, variables: Any) -> Any:
        """Give the source's keys to a list that replaces this one entry by entry."""
        keys = [key for key, _ in keyed(self._source)] if hasattr(self._source, "keys") else []
        if type(variables) is list and keys and len(keys) == len(variables) == len(self._last):
            return dict(zip(keys, variables, strict=True))
        return variables


class _View:
    """Follows a view of a dict. Its copy is a list, as Python cannot copy the view itself."""

    def __init__(self, view: Any) -> None:
        self._view: Iterable[Any] = view

    def __iter__(self) -> Iterator[Any]:
        return iter(self._view)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def _is_container(item: Any) -> bool:
    return isinstance(item, list | tuple | dict) and not _is_single(item)


def _holds_iterator(container: Any) -> bool:
    level = [container]
    while level:
        items = list(chain.from_iterable(x.values() if isinstance(x, dict) else x for x in level))
        samples = dict(zip(map(type, items), items, strict=True))
        if any(issubclass(kind, (Iterator, *_VIEWS)) for kind in samples):
            return True
        nested = {kind for kind, item in samples.items() if _is_container(item)}
        level = [item for item in items if type(item) in nested] if nested else []
    return False


def _is_slice(item: Any) -> bool:
    # A Pyomo slice claims to have every attribute, so its class is asked.
    return hasattr(type(item), "wildcard_items")


def _is_block(item: Any) -> bool:
    return hasattr(type(item), "component_data_objects")


def _components(block: Any, kind: Kind) -> list[Any]:
    ctypes = [ctype for ctype in block.collect_ctypes() if ctype.__name__ == kind]
    components = block.component_objects(ctypes[0], active=True) if ctypes else ()
    # A reference points at what belongs elsewhere, such as the first stage.
    return [each for each in components if not each.is_reference()]


def _is_single(item: Any) -> bool:
    if _is_slice(item):
        return False
    if hasattr(item, "is_indexed"):
        return not item.is_indexed()
    # PuLP's variables, expressions and constraints look like collections.
    if isinstance(item, str) or hasattr(item, "constant") or hasattr(item, "lowBound"):
        return True
    return not isinstance(item, Iterable)


def aligned(variables: Any, data: Any, family: str, what: str) -> list[tuple[Any, Any]]:
    """Return (key, datum) for each variable: by key where `data` has keys, or else by position."""
    keys, given = [key for key, _ in keyed(variables)], keyed(data)
    if len(keys) != len(members(variables)):
        keys = list(range(len(members(variables))))
    has_keys = hasattr(data, "keys")
    if has_keys and all(key in dict(given) for key in keys[:1]):
        by_key = dict(given)
        for key in (key for key in keys if key not in by_key):
            raise FamilyError(f"{family!r} has no entry for {key!r} in {what}. Add one.")
        return [(key, by_key[key]) for key in keys]
    if len(given) != len(keys) or (has_keys and hasattr(variables, "keys")):
        raise FamilyError(
            f"{family!r} has {len(keys)} variables, which do not match the {len(given)} entries "
            f"of {what}. Give one entry for each variable, in the same order or under the same key."
        )
    return [(key, datum) for key, (_, datum) in zip(keys, given, strict=True)]


def number_in(item: Any) -> Any:
    """Return the value of a Pyomo parameter or constant expression, and anything else as it is."""
    if not callable(item) or not hasattr(item, "is_potentially_variable") or item.is_indexed():
        return item
    # A named expression counts as potentially variable, whatever it holds.
    is_constant = item.is_expression_type() and item.is_fixed()
    return item() if is_constant or not item.is_potentially_variable() else item


class Symbols:
    """The variables and constraints of a model. Plain arrays know both by number.

    A front end overrides the `find_` methods, so that families take its own objects.
    """

    objective: Any = "objective"
    objective_name = ""  # quoted and followed by a space, where the objective has a name
    nonlinear: Mapping[int, NonlinearRow] = MappingProxyType({})  # by row, or `OBJECTIVE`
    stated: Sparse  # the rows with their explicit zeros, which `to_program` leaves here

    def __init__(self, variables: Sequence[Any], constraints: Sequence[Any]) -> None:
        self.variables = variables
        self.constraints = constraints

    def find_variable(self, variable: Any) -> int | None:
        return _number(variable, len(self.variables))

    def find_constraint(self, constraint: Any) -> int | None:
        if isinstance(constraint, str) and constraint == "objective":
            return OBJECTIVE
        return _number(constraint, len(self.constraints))

    def constraints_called(self, name: str) -> Sequence[Any]:
        """Return the constraints that a name stands for, or the name to `find_constraint` it."""
        return [name]

    def is_unused(self, variable: Any) -> bool:
        """Return whether this is a variable of the model that has no part in the solve."""
        return False

    def is_switched_off(self, constraint: Any) -> bool:
        """Return whether this is a constraint of the model that the solve leaves out."""
        return False

    def variables_in(self, row: int) -> list[Any]:
        """Return all variables that a constraint names, whatever today's values make of them."""
        stated = self.stated
        return [self.variables[j] for j in stated.index[stated.start[row] : stated.start[row + 1]]]

    def terms_in(self, row: int) -> list[Any]:
        """Return the variables with a coefficient in a row or the objective, even if 0 today."""
        return [] if row == OBJECTIVE else self.variables_in(row)

    def is_range(self, row: int) -> bool:
        """Return whether a constraint is two inequalities, even while its bounds are equal."""
        return False

    def borrowed(self) -> AbstractContextManager[None]:
        """Let rules see points in the variables, and put the user's own values back after."""
        return nullcontext()

    def variable_name(self, number: Any) -> str:
        return str(getattr(self.variables[number], "name", f"x[{number}]"))

    def constraint_name(self, number: Any) -> str:
        return str(getattr(self.constraints[number], "name", None) or f"row[{number}]")

    def variable_numbers(self, variables: Any, family: str) -> Indices:
        listed, known = members(variables), self.variables
        by_number = isinstance(known, range) and set(map(type, listed)) == {int}
        if by_number and min(listed) in known and max(listed) in known:
            return np.array(listed, dtype=np.int64)
        numbers = list(map(self.find_variable, listed))
        if None in numbers:
            raise FamilyError(
                f"{family!r} names {describe(listed[numbers.index(None)])}, which is not a "
                "variable of this model. Give it variables of the model that is being solved. "
                "For an expression, add a variable that equals it."
            )
        return np.array(numbers, dtype=np.int64)

    def constraint_numbers(self, constraints: Any, family: str) -> Indices:
        """Return the numbers of the active ones among `constraints`, each once."""
        numbers = []
        given = members(constraints, "Constraint")
        meant = (self.constraints_called(x) if isinstance(x, str) else [x] for x in given)
        for constraint in chain.from_iterable(meant):
            number = self.find_constraint(constraint)
            if number is not None:
                numbers.append(number)
            elif not self.is_switched_off(constraint):
                advice = (
                    "Check the spelling of the name."
                    if isinstance(constraint, str)
                    else "Add it to the model that is being solved."
                )
                raise FamilyError(
                    f"{family!r} names {describe(constraint)}, which is not a constraint of this "
                    f"model. {advice}"
                )
        return np.unique(np.array(numbers, dtype=np.int64))


def describe(item: Any) -> str:
    """Return a short quoted name of anything, for an error message."""
    text = str(getattr(item, "name", None) or item)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _number(item: Any, size: int) -> int | None:
    if type(item) is not int and not isinstance(item, np.integer):
        return None
    return int(item) if 0 <= item < size else None
