"""Minimum cuts in a graph that is given as a symmetric table of weights."""

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.runtime.compiled import kernel


def light_cuts(weights: Vector, limit: float) -> Mask:
    """Return the cuts below `limit` that Stoer and Wagner's algorithm meets, a minimum included."""
    count = len(weights)
    found, group, alive = np.zeros((count, count), np.bool_), np.arange(count), np.arange(count)
    return found[: _contract(weights.copy(), limit, found, group, alive, np.empty(count))]


@kernel(plain=True)
def _contract(
    weights: Vector, limit: float, found: Mask, group: Indices, alive: Indices, tie: Vector
) -> int:
    count, cuts = len(weights), 0
    for size in range(count, 1, -1):
        # Order the groups, each time taking the one most tightly tied to those taken.
        for v in range(count):
            tie[v] = 0.0
        for k in range(size - 1):
            best = k + 1
            for later in range(k + 1, size):
                tie[alive[later]] += weights[alive[k], alive[later]]
                if tie[alive[later]] > tie[alive[best]]:
                    best = later
            alive[k + 1], alive[best] = alive[best], alive[k + 1]
        last, before = alive[size - 1], alive[size - 2]
        light = tie[last] < limit
        for v in range(count):
            weights[before, v] += weights[last, v]
            weights[v, before] = weights[before, v]
            if group[v] == last:
                group[v], found[cuts, v] = before, light
        cuts += light
    return cuts


def crowded_sets(weights: Vector) -> Mask:
    """Return, for each node v and the next node w, the set with v but not w that is most violated.

    Twice a set's size less its inner weight is its cut plus the sum of 2 - degree over it, which
    a minimum cut minimises. Every proper subset has such a v and w.
    """
    count = len(weights)
    source, sink = count, count + 1
    spare = 2 - weights.sum(axis=1)
    network = np.zeros((count + 2, count + 2))
    network[:count, :count] = weights
    network[source, :count], network[:count, sink] = np.maximum(-spare, 0), np.maximum(spare, 0)
    parents, queue = np.empty((count, count + 2), np.int64), np.empty(count + 2, np.int64)
    for v in range(count):
        room = network.copy()
        room[source, v] = room[(v + 1) % count, sink] = np.inf
        _saturate(room, source, sink, parents[v], queue)
    return parents[:, :count] >= 0


@kernel(plain=True)
def _saturate(room: Vector, source: int, sink: int, parent: Indices, queue: Indices) -> None:
    """Augment along shortest paths. In the end, what the source still reaches has a parent."""
    while True:
        for w in range(len(room)):
            parent[w] = -1
        parent[source], queue[0], read, written = source, source, 0, 1
        while read < written and parent[sink] < 0:
            onward = room[queue[read]]
            for w in range(len(room)):
                if parent[w] < 0 and onward[w] > 1e-12:
                    parent[w], queue[written], written = queue[read], w, written + 1
            read += 1
        if parent[sink] < 0:
            return
        flow, w = np.inf, sink
        while w != source:
            if room[parent[w], w] < flow:
                flow = room[parent[w], w]
            w = parent[w]
        w = sink
        while w != source:
            room[parent[w], w] -= flow
            room[w, parent[w]] += flow
            w = parent[w]
