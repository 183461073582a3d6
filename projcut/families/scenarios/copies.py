"""Pairs a scenario's copies with the first-stage variables: by key, and failing that in order."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from projcut.core.symbols import keyed_members


class Entry(NamedTuple):
    """A variable's place in a nested collection, with one step for each mapping around it."""

    number: int
    steps: tuple[tuple[int, Any], ...]  # a number for the mapping, and the key in it

    @property
    def key(self) -> tuple[Any, ...]:
        """``x[i][j]`` and ``x[i, j]`` have the same one."""
        return tuple(x for _, key in self.steps for x in (key if type(key) is tuple else (key,)))

    def opened(self) -> Entry:
        return Entry(self.number, self.steps[1:])


@dataclass(frozen=True)
class Layout:
    """The keys and names of a collection of variables. It holds nothing of their model."""

    entries: Sequence[Entry]
    names: Sequence[str | None]
    indices: Sequence[Any]  # the key, else the index in a Pyomo component, else the position

    @classmethod
    def of(cls, variables: Any) -> Layout:
        entries, names, indices = [], [], []
        for number, (steps, variable) in enumerate(keyed_members(variables)):
            entries.append(entry := Entry(number, steps))
            names.append(getattr(variable, "name", None))
            own = variable.index() if hasattr(variable, "parent_component") else None
            indices.append(entry.key or Entry(0, ((0, number if own is None else own),)).key)
        return cls(entries, names, indices)

    def match(self, copies: Layout) -> tuple[list[int], str]:
        """Return the position of each variable's copy, and a description of any mismatch."""
        if self == copies or self._has_keys_of(copies):
            return list(range(len(self.entries))), ""
        pairs = sorted(_paired(self.entries, copies.entries))
        order = [j for _, j in pairs]
        keys = [(self.entries[i].key, copies.entries[j].key) for i, j in pairs]
        uses = Counter(ours for ours, _ in keys)
        unsure = [(i, j) for (i, j), (a, b) in zip(pairs, keys, strict=True) if a != b or not a]
        alike = [(i, j) for (i, j), (a, b) in zip(pairs, keys, strict=True) if uses[a] > 1]
        mismatches = [
            *(pair for pair, (a, b) in zip(pairs, keys, strict=True) if _differ(a, b)),
            *_crossed(unsure, self.indices, copies.indices),
            *_crossed(sorted({*unsure, *alike}), self.names, copies.names),
        ]
        for i, j in mismatches:
            return order, f"{copies._shown(j)} is taken for the copy of {self._shown(i)}"
        return order, ""

    def _has_keys_of(self, other: Layout) -> bool:
        """Return whether both have the same keys in the same order, each of them once."""
        keys = [entry.key for entry in self.entries]
        return self.entries == other.entries and all(keys) and len(set(keys)) == len(keys)

    def _shown(self, number: int) -> str:
        key = self.indices[number]
        return repr(self.names[number] or (key[0] if len(key) == 1 else key))


def _paired(ours: Sequence[Entry], theirs: Sequence[Entry]) -> Iterator[tuple[int, int]]:
    """Pair by key where all keys agree. Otherwise try smaller parts, from the outside in."""
    if Counter(entry.key for entry in ours) == Counter(entry.key for entry in theirs):
        places = defaultdict[Any, deque[int]](deque)
        for entry in theirs:
            places[entry.key].append(entry.number)
        yield from ((entry.number, places[entry.key].popleft()) for entry in ours)
    elif cuts := sorted(_boundaries(ours) & _boundaries(theirs)):
        for start, stop in pairwise([0, *cuts, len(ours)]):
            yield from _paired(ours[start:stop], theirs[start:stop])
    elif (left := _by_outer_key(ours)) and _sizes(left) == _sizes(right := _by_outer_key(theirs)):
        for key, entries in left.items():
            yield from _paired(entries, right[key])
    else:
        depth = max(len(entry.steps) for entry in (*ours, *theirs))
        sides = ([e.opened() if len(e.steps) == depth else e for e in s] for s in (ours, theirs))
        yield from _paired(*sides)


def _boundaries(entries: Sequence[Entry]) -> set[int]:
    """Return the positions that are not inside a mapping."""
    pairs = enumerate(pairwise(entries), 1)
    return {k for k, (a, b) in pairs if not (a.steps and b.steps) or a.steps[0][0] != b.steps[0][0]}


def _by_outer_key(entries: Sequence[Entry]) -> dict[Any, list[Entry]]:
    """Return the parts of a single mapping, or none if the entries are not one."""
    if _boundaries(entries) or not entries[0].steps:
        return {}
    runs = groupby(entries, lambda entry: entry.steps[0][1])
    return {key: [entry.opened() for entry in run] for key, run in runs}


def _sizes(parts: dict[Any, list[Entry]]) -> dict[Any, int]:
    return {key: len(entries) for key, entries in parts.items()}


def _differ(a: tuple[Any, ...], b: tuple[Any, ...]) -> bool:
    """A key agrees with a longer one that begins or ends with it."""
    short, long = sorted((a, b), key=len)
    return short not in (long[: len(short)], long[len(long) - len(short) :])


def _crossed(
    pairs: Sequence[tuple[int, int]], ours: Sequence[Any], theirs: Sequence[Any]
) -> list[tuple[int, int]]:
    """Return unequal pairs if the labels that both sides have come in different orders."""
    left = dict.fromkeys(ours[i] for i, _ in pairs)
    right = dict.fromkeys(theirs[j] for _, j in pairs)
    if [x for x in left if x in right] == [x for x in right if x in left]:
        return []
    unequal = ((i, j) for i, j in pairs if ours[i] != theirs[j])
    return [(i, j) for i, j in unequal if ours[i] in right or theirs[j] in left]
