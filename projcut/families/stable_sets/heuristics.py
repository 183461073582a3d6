"""Greedy and local search kernels. A graph is its lists of neighbours, `start` and `index`."""

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Vector, starts_of
from projcut.runtime.compiled import kernel
from projcut.runtime.current_clock import check_clock

_NEVER = 2**62
_CHUNK = 10**8  # visits to a vertex between looks at the clock; a run is never divided
# A linear congruential generator, whose three highest bits are used.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_SHIFT = np.uint64(61)


def greedy_colours(start: Indices, index: Indices) -> Indices:
    """Colour next the vertex that sees the most colours, then by degree (Brélaz's rule)."""
    degree = start[1:] - start[:-1]
    colours = np.full(len(degree), -1, dtype=np.int64)
    sees = np.zeros((len(degree), degree.max(initial=0) + 1), dtype=np.bool_)
    _colour(start, index, colours, degree, sees)
    return colours


@kernel(plain=True)
def _colour(start: Indices, index: Indices, colours: Indices, urgency: Indices, sees: Mask) -> None:
    count = len(colours)
    for _ in range(count):
        v, colour, most = 0, 0, -1
        for u in range(count):
            if urgency[u] > most:
                v, most = u, urgency[u]
        while sees[v, colour]:
            colour += 1
        colours[v], urgency[v] = colour, -1
        for u in index[start[v] : start[v + 1]]:
            if colours[u] < 0 and not sees[u, colour]:
                sees[u, colour] = True
                urgency[u] += count


def clique_partition(start: Indices, index: Indices) -> Indices:
    """Put each vertex into the first clique that it is fully joined to."""
    part, size, joined = np.zeros((3, len(start) - 1), dtype=np.int64)
    _partition(start, index, part, size, joined)
    return part


@kernel(plain=True)
def _partition(
    start: Indices, index: Indices, part: Indices, size: Indices, joined: Indices
) -> None:
    for v in range(len(part)):
        around, first = index[start[v] : start[v + 1]], 0
        for u in around:
            joined[part[u]] += u < v
        while joined[first] != size[first]:
            first += 1
        for u in around:
            joined[part[u]] = 0
        part[v] = first
        size[first] += 1


def edge_covering_cliques(start: Indices, index: Indices) -> tuple[Indices, Indices]:
    """Grow each edge that is in no clique yet into a maximal clique."""
    count = len(start) - 1
    room = 4 * len(index) + count  # cliques overlap, by more than can be told beforehand
    while True:
        starts, vertices = np.zeros(len(index) + 1, np.int64), np.empty(room, np.int64)
        covered, member = np.zeros(len(index), np.bool_), np.zeros(count, np.bool_)
        joined = np.zeros(count, np.int64)  # to how many members of the growing clique
        cliques = _cover_edges(start, index, starts, vertices, covered, member, joined)
        if cliques >= 0:
            return starts[: cliques + 1].copy(), vertices[: starts[cliques]].copy()
        room *= 4


@kernel(plain=True)
def _cover_edges(
    start: Indices,
    index: Indices,
    starts: Indices,
    vertices: Indices,
    covered: Mask,
    member: Mask,
    joined: Indices,
) -> int:
    """Return the number of cliques, or -1 if `vertices` is too short for them."""
    cliques = 0
    for v in range(len(member)):
        for edge in range(start[v], start[v + 1]):
            if covered[edge]:
                continue
            clique, size = vertices[starts[cliques] :], 0
            if len(clique) < len(member):
                return -1
            for k in range(start[v] - 2, start[v + 1]):  # the edge's two ends come first
                u = index[k] if k >= start[v] else v if size == 0 else index[edge]
                if joined[u] == size and not member[u]:
                    clique[size], member[u], size = u, True, size + 1
                    for t in index[start[u] : start[u + 1]]:
                        joined[t] += 1
            for u in clique[:size]:
                for k in range(start[u], start[u + 1]):
                    covered[k] |= member[index[k]]
                    joined[index[k]] = 0
            for u in clique[:size]:
                member[u] = False
            starts[cliques + 1] = starts[cliques] + size
            cliques += 1
    return cliques


def make_maximal(start: Indices, index: Indices, sets: Mask, allowed: Mask) -> None:
    """Add allowed vertices to each stable set until none fits, each set from another offset."""
    _extend(start, index, sets, allowed & ~sets)


@kernel(plain=True)
def _extend(start: Indices, index: Indices, sets: Mask, free: Mask) -> None:
    count = len(start) - 1
    for s in range(len(sets)):
        offset = s * count // len(sets)
        # The first lap only blocks the neighbours of members.
        for k in range(-count, count):
            v = k + count if k < 0 else (k + offset) % count
            if sets[s, v] if k < 0 else free[s, v]:
                sets[s, v] = True
                for u in index[start[v] : start[v + 1]]:
                    free[s, u] = False


def local_search(start: Indices, index: Indices, weights: Vector, runs: int, moves: int) -> Mask:
    """Return the heaviest set of each of several tabu searches.

    A move adds the vertex that gains most after its neighbours are thrown out, and those may
    not return for a while. Each run keeps one vertex throughout, a heavy one that earlier runs
    used little, so that the sets differ.
    """
    count, useful = len(weights), (weights > 0).nonzero()[0]
    sets = np.zeros((runs, count), dtype=np.bool_)
    if not len(useful):
        return sets
    state = np.empty(count, np.bool_), np.empty(count), np.empty(count, np.int64)
    appeal, seed = weights.copy(), np.array([moves], np.uint64)  # both pass from run to run
    size = max(1, _CHUNK // (count * (count + moves)))
    for first in range(0, runs, size):
        if first:
            check_clock()
        _tabu(start, index, weights, useful, moves, sets[first:][:size], appeal, seed, *state)
    return sets


@kernel(plain=True)
def _tabu(
    start: Indices,
    index: Indices,
    weights: Vector,
    useful: Indices,
    moves: int,
    sets: Mask,
    appeal: Vector,
    seed: NDArray[np.uint64],
    inside: Mask,
    gain: Vector,
    free_from: Indices,
) -> None:
    count, noise = len(weights), seed[0]
    for run in range(len(sets)):
        v, best = 0, sets[run]
        for u in range(count):
            inside[u], gain[u], free_from[u] = False, weights[u], 0
            if appeal[u] > appeal[v]:
                v = u
        appeal[v] *= 0.1
        for u in index[start[v] : start[v + 1]]:
            free_from[u] = _NEVER
        total, record, left = 0.0, 0.0, moves
        for move in range(moves + count):
            left -= gain[v] < weights[v] - 1e-12  # moves that only add are free
            total += gain[v]
            inside[v], free_from[v] = True, _NEVER
            for u in index[start[v] : start[v + 1]]:
                gain[u] -= weights[v]
                if inside[u]:
                    noise = noise * _MULTIPLIER + _INCREMENT
                    inside[u], free_from[u] = False, move + 3 + np.int64(noise >> _SHIFT)
                    for t in index[start[u] : start[u + 1]]:
                        gain[t] += weights[u]
            if total > record + 1e-12:
                record = total
                for u in range(count):
                    best[u] = inside[u]
            v, most = -1, -np.inf
            for u in useful:
                if gain[u] > most and free_from[u] <= move:
                    v, most = u, gain[u]
            if v < 0 or left < 0:
                break
        for u in range(count):
            if best[u]:
                appeal[u] *= 0.5
    seed[0] = noise


def greedy_cliques(joined: Mask, weights: Vector, size: int) -> Mask:
    """Grow a clique from each vertex by the heaviest that fit. That finds any violated edge."""
    cliques = np.eye(len(weights), dtype=np.bool_)
    _grow(joined, np.argsort(-weights, kind="stable"), size, cliques, joined.copy())
    return cliques


@kernel(plain=True)
def _grow(joined: Mask, order: Indices, size: int, cliques: Mask, fits: Mask) -> None:
    for v in range(len(order)):
        left = size - 1
        for u in order:
            if fits[v, u] and left > 0:
                cliques[v, u], left = True, left - 1
                for t in range(len(order)):
                    fits[v, t] &= joined[u, t]


def neighbourhood_cuts(start: Indices, index: Indices, joined: Mask, a: Vector) -> Vector:
    """Return, for each w, the most violated ``a[u] + a[v] <= a[w] + a(N(w) - N(u) & N(v))``.

    Here u and v are joined to each other but not to w. A maximal stable set with one of them
    also has w or a neighbour of w, and that neighbour is not joined to both.
    """
    pairs, positive = np.full((len(a), 2), -1, dtype=np.int64), a[index] > 0
    heavy = starts_of(positive.astype(np.int64))[start], index[positive]
    _best_pairs(*heavy, joined, a, a.nonzero()[0], pairs, np.empty(len(a), np.int64))
    w = (pairs[:, 0] >= 0).nonzero()[0]
    u, v, rows = pairs[w, 0], pairs[w, 1], np.arange(len(w))
    cuts = np.where(joined[w] & ~(joined[u] & joined[v]), -1.0, 0.0)
    cuts[rows, u], cuts[rows, v], cuts[rows, w] = 1.0, 1.0, -1.0
    return cuts


@kernel(plain=True)
def _best_pairs(
    start: Indices,
    index: Indices,
    joined: Mask,
    a: Vector,
    support: Indices,
    pairs: Indices,
    near: Indices,
) -> None:
    """`start` and `index` list only the neighbours with a positive weight."""
    for w in range(len(a)):
        heavy, count, most = index[start[w] : start[w + 1]], 0, 1e-4
        for u in support:
            rest = a[w]
            for t in heavy:
                rest += a[t] * (not joined[u, t])
            if u != w and not joined[w, u] and rest < 1:
                near[count], count = u, count + 1
        for k in range(count):
            u = near[k]
            for v in near[k + 1 : count]:
                if joined[u, v]:
                    excess = a[u] + a[v] - a[w]
                    for t in heavy:
                        excess -= a[t] * (not (joined[u, t] and joined[v, t]))
                    if excess > most:
                        most, pairs[w, 0], pairs[w, 1] = excess, u, v
