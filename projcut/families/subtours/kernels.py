"""Minimum cuts in a graph that is given as a symmetric table of weights."""

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.runtime.compiled import kernel


@kernel
def light_cuts(weights: Vector, limit: float) -> Mask:
    """Return the cuts below `limit` that Stoer and Wagner's algorithm meets, a minimum included."""
    count = len(weights)
    weights, group, alive = weights.copy(), np.arange(count), np.arange(count)
    found, cuts = np.zeros((count, count), dtype=np.bool_), 0
    for size in range(count, 1, -1):
        # Order the groups, each time taking the one most tightly tied to those taken.
        tie = np.zeros(count)
        for k in range(size - 1):
            best = k + 1
            for later in range(k + 1, size):
                tie[alive[later]] += weights[alive[k], alive[later]]
                if tie[alive[later]] > tie[alive[best]]:
                    best = later
            alive[k + 1], alive[best] = alive[best], alive[k + 1]
        last, before = alive[size - 1], alive[size - 2]
        if tie[last] < limit:
            found[cuts], cuts = group == last, cuts + 1
        for v in range(count):
            weights[before, v] += weights[last, v]
            weights[v, before] = weights[before, v]
            if group[v] == last:
                group[v] = before
    return found[:cuts]


@kernel
def crowded_sets(weights: Vector) -> Mask:
    """Return, for each node v and the next node w, the set with v but not w that is most violated.

    Twice a set's size less its inner weight is its cut plus the sum of 2 - degree over it, which
    a minimum cut minimises. Every proper subset has such a v and w.
    """
    count = len(weights)
    source, sink = count, count + 1
    spare = 2 - weights.sum(axis=1)
    found = np.zeros((count, count), dtype=np.bool_)
    for v in range(count):
        room = np.zeros((count + 2, count + 2))
        room[:count, :count] = weights
        room[source, :count], room[:count, sink] = np.maximum(-spare, 0), np.maximum(spare, 0)
        room[source, v] = room[(v + 1) % count, sink] = np.inf
        found[v] = _source_side(room, source, sink)[:count]
    return found


@kernel
def _source_side(room: Vector, source: int, sink: int) -> Mask:
    """Augment along shortest paths, and return what the source still reaches."""
    queue = np.empty(len(room), np.int64)
    while True:
        parent = np.full(len(room), -1)
        parent[source], queue[0], read, written = source, source, 0, 1
        while read < written and parent[sink] < 0:
            for w in range(len(room)):
                if parent[w] < 0 and room[queue[read], w] > 1e-12:
                    parent[w], queue[written], written = queue[read], w, written + 1
            read += 1
        if parent[sink] < 0:
            return parent >= 0
        flow, w = np.inf, sink
        while w != source:
            flow, w = min(flow, room[parent[w], w]), parent[w]
        w = sink
        while w != source:
            room[parent[w], w] -= flow
            room[w, parent[w]] += flow
            w = parent[w]
