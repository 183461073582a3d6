"""The outcomes of each stage, and which of them can follow which."""

from __future__ import annotations

import pickle
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.errors import FamilyError
from projcut.core.symbols import describe
from projcut.families.scenarios.probabilities import Weighted, adding_to_one, weighted
from projcut.families.stages.parameters import STAGES
from projcut.runtime.current_clock import checking_clock


@dataclass(frozen=True, eq=False)
class Branching:
    """The outcomes of one stage. A *node* is a distribution over them.

    Outcomes of the stage before that lead to the same node have the same future, and share its
    cuts. Independent stages have one node each, and an explicit tree has one for each parent.
    """

    keys: Sequence[Any]
    chances: Sparse  # a row for each node, with its outcomes in order
    entered_by: Indices  # the node that each outcome of the stage before leads to

    @cached_property
    def peers(self) -> Sparse:
        """For each node, those with the same outcomes. One solve of these gives each a cut."""
        groups: dict[bytes, list[int]] = {}
        supports = np.split(self.chances.index, self.chances.start[1:-1])
        for node, support in enumerate(supports):
            groups.setdefault(support.tobytes(), []).append(node)
        rows = [np.array(groups[support.tobytes()]) for support in supports]
        return Sparse.of_lists(rows, [np.ones(len(row)) for row in rows])

    @cached_property
    def leaders(self) -> Indices:
        """The first of each node's peers."""
        return self.peers.index[self.peers.start[:-1]]

    def draw(self, nodes: Indices, random: np.random.Generator) -> Indices:
        """Return an outcome of each of some nodes."""
        start, ends = self.chances.start, self._cumulative
        first, last = ends[start[nodes]], ends[start[nodes + 1]]
        places = ends.searchsorted(first + random.random(len(nodes)) * (last - first), "right")
        return self.chances.index.take(np.minimum(places, start[nodes + 1]) - 1)

    def number_of(self, key: Any) -> int | None:
        return self._numbers.get(identity(key))

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {identity(key): k for k, key in enumerate(self.keys)}

    @cached_property
    def _cumulative(self) -> Vector:
        return np.append(0.0, np.cumsum(self.chances.value))


def read_tree(entries: Sequence[Any]) -> list[Branching]:
    tree: list[Branching] = []
    for stage, entry in enumerate(entries, 1):
        tree.append(_branching(stage, entry, tree[-1].keys if tree else [None]))
    return tree


def counts_of(tree: Sequence[Branching]) -> list[Vector]:
    """Return how often each outcome of each stage occurs in the scenario tree."""
    counts: list[Vector] = [np.ones(1)]
    for branching in tree:
        chances, count = branching.chances, len(branching.keys)
        of_nodes = np.minimum(np.bincount(branching.entered_by, counts[-1]), 1e200)
        counts.append(np.bincount(chances.index, of_nodes[chances.row], count).astype(np.float64))
    return counts[1:]


def is_function(entry: Any) -> bool:
    return callable(entry) and not isinstance(entry, Iterable)


def outcomes_of(stage: int, entry: Any, parent: Any) -> Weighted:
    """Return the keys and probabilities that follow a key of the stage before."""
    owner = f"Stage {stage}"
    if is_function(entry):
        owner += f", after the key {describe(parent)}," if stage > 1 else ""
        try:
            entry = entry(parent)
        except (LookupError, TypeError) as error:
            if stage > 1:
                raise
            raise FamilyError(
                f"Stage 1: its function raised {error!r} for the key None, which stands for the "
                "main model. Handle None, or give stage 1 its keys as a list or a dict."
            ) from error
    return adding_to_one(weighted(entry, owner, f"{owner.rstrip(',')}: the key"), owner)


def identity(key: Any) -> Hashable:
    """Return something that is equal for equal keys, even if they are lists, dicts or arrays."""
    try:
        hash(key)
    except TypeError:
        try:
            return _Unhashable, pickle.dumps(key)
        except (pickle.PicklingError, TypeError, AttributeError):
            return _Unhashable, id(key)
    return (key,)


class _Unhashable:
    """Keeps the identity of such a key from being that of a user's tuple."""


def _branching(stage: int, entry: Any, parents: Sequence[Any]) -> Branching:
    keys: list[Any] = []
    numbers: dict[Hashable, int] = {}
    nodes: dict[tuple[tuple[int, float], ...], int] = {}
    entered_by = np.zeros(len(parents), dtype=np.int64)
    for k, parent in enumerate(checking_clock(parents if is_function(entry) else [None])):
        chances: dict[int, float] = {}
        for key, chance in outcomes_of(stage, entry, parent):
            if (number := numbers.setdefault(identity(key), len(keys))) == len(keys):
                keys.append(key)
            chances[number] = chances.get(number, 0.0) + chance
        entered_by[k] = nodes.setdefault(tuple(sorted(chances.items())), len(nodes))
        if len(keys) > STAGES.most_keys:
            raise FamilyError(
                f"Stage {stage} has over {STAGES.most_keys:,} different keys, and each is a model "
                "to build. Let a key hold only what its own stage and the later ones depend on, "
                "and carry the rest of the history in the state."
            )
    index = [np.array([number for number, _ in node]) for node in nodes]
    value = [np.array([chance for _, chance in node]) for node in nodes]
    return Branching(keys, Sparse.of_lists(index, value), entered_by)
