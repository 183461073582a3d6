"""Greedy and local search kernels. A graph is its lists of neighbours, `start` and `index`."""

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Vector
from projcut.runtime.compiled import kernel

_NEVER = 2**62


@kernel
def greedy_colours(start: Indices, index: Indices) -> Indices:
    """Colour next the vertex that sees the most colours, then by degree (Brélaz's rule)."""
    count = len(start) - 1
    degree = start[1:] - start[:-1]
    colours, urgency = np.full(count, -1), degree.copy()
    sees = np.zeros((count, degree.max() + 1 if count else 0), dtype=np.bool_)
    for _ in range(count):
        v = np.argmax(urgency)
        colours[v], urgency[v] = np.argmin(sees[v]), -1
        for u in index[start[v] : start[v + 1]]:
            if colours[u] < 0 and not sees[u, colours[v]]:
                sees[u, colours[v]] = True
                urgency[u] += count
    return colours


@kernel
def clique_partition(start: Indices, index: Indices) -> Indices:
    """Put each vertex into the first clique that it is fully joined to."""
    count = len(start) - 1
    part, size, joined = np.full(count, -1), np.zeros(count, np.int64), np.zeros(count, np.int64)
    parts = 0
    for v in range(count):
        joined[:parts] = 0
        for u in index[start[v] : start[v + 1]]:
            if part[u] >= 0:
                joined[part[u]] += 1
        part[v] = np.argmax(joined[: parts + 1] == size[: parts + 1])
        size[part[v]] += 1
        parts = max(parts, part[v] + 1)
    return part


@kernel
def edge_covering_cliques(start: Indices, index: Indices) -> tuple[Indices, Indices]:
    """Grow each edge that is in no clique yet into a maximal clique."""
    covered = np.zeros(len(index), dtype=np.bool_)
    joined = np.zeros(len(start) - 1, np.int64)  # to how many members of the growing clique
    member = np.zeros(len(start) - 1, dtype=np.bool_)
    starts, vertices = [0], [0][:0]
    for v in range(len(start) - 1):
        for edge in range(start[v], start[v + 1]):
            if covered[edge]:
                continue
            clique = [v][:0]
            for u in [v, index[edge]] + list(index[start[v] : start[v + 1]]):  # noqa: RUF005
                if joined[u] == len(clique) and not member[u]:
                    clique.append(u)
                    member[u] = True
                    joined[index[start[u] : start[u + 1]]] += 1
            for u in clique:
                for k in range(start[u], start[u + 1]):
                    covered[k] |= member[index[k]]
                    joined[index[k]] = 0
            for u in clique:
                member[u] = False
            vertices.extend(clique)
            starts.append(len(vertices))
    return np.array(starts), np.array(vertices)


@kernel
def make_maximal(start: Indices, index: Indices, sets: NDArray[np.bool_], allowed: Mask) -> None:
    """Add allowed vertices to each stable set until none fits, each set from another offset."""
    count = len(allowed)
    for s in range(len(sets)):
        blocked = ~allowed
        for v in np.flatnonzero(sets[s]):
            blocked[index[start[v] : start[v + 1]]] = True
        for k in range(count):
            u = (k + s * count // len(sets)) % count
            if not (blocked[u] or sets[s, u]):
                sets[s, u] = True
                blocked[index[start[u] : start[u + 1]]] = True


@kernel
def local_search(
    start: Indices, index: Indices, weights: Vector, runs: int, moves: int
) -> NDArray[np.bool_]:
    """Return the heaviest set of each of several tabu searches.

    A move adds the vertex that gains most after its neighbours are thrown out, and those may
    not return for a while. Each run keeps one vertex throughout, a heavy one that earlier runs
    used little, so that the sets differ.
    """
    count = len(weights)
    sets = np.zeros((runs, count), dtype=np.bool_)
    useful = np.flatnonzero(weights > 0)
    appeal, noise = weights.copy(), np.uint64(moves)
    for run in range(runs if len(useful) else 0):
        inside, gain = np.zeros(count, dtype=np.bool_), weights.copy()
        free_from = np.zeros(count, np.int64)
        v = int(np.argmax(appeal))
        appeal[v] *= 0.1
        free_from[index[start[v] : start[v + 1]]] = _NEVER
        total, record, left = 0.0, 0.0, moves
        for move in range(moves + count):
            left -= gain[v] < weights[v] - 1e-12  # moves that only add are free
            total += gain[v]
            inside[v], free_from[v] = True, _NEVER
            for u in index[start[v] : start[v + 1]]:
                gain[u] -= weights[v]
                if inside[u]:
                    noise = noise * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                    inside[u], free_from[u] = False, move + 3 + np.int64(noise >> np.uint64(61))
                    for t in index[start[u] : start[u + 1]]:
                        gain[t] += weights[u]
            if total > record + 1e-12:
                record, sets[run] = total, inside
            v, most = -1, -np.inf
            for u in useful:
                if gain[u] > most and free_from[u] <= move:
                    v, most = int(u), gain[u]
            if v < 0 or left < 0:
                break
        appeal[sets[run]] *= 0.5
    return sets


@kernel
def greedy_cliques(joined: NDArray[np.bool_], weights: Vector, size: int) -> NDArray[np.bool_]:
    """Grow a clique from each vertex by the heaviest that fit. That finds any violated edge."""
    order = np.argsort(-weights, kind="mergesort")
    cliques = np.zeros(joined.shape, dtype=np.bool_)
    for v in range(len(weights)):
        fits, left = joined[v].copy(), size - 1
        cliques[v, v] = True
        for u in order:
            if fits[u] and left > 0:
                cliques[v, u], left = True, left - 1
                fits &= joined[u]
    return cliques


@kernel
def neighbourhood_cuts(
    start: Indices, index: Indices, joined: NDArray[np.bool_], a: Vector
) -> Vector:
    """Return, for each w, the most violated ``a[u] + a[v] <= a[w] + a(N(w) - N(u) & N(v))``.

    Here u and v are joined to each other but not to w. A maximal stable set with one of them
    also has w or a neighbour of w, and that neighbour is not joined to both.
    """
    cuts, count = np.zeros(joined.shape), 0
    for w in range(len(a)):
        around = index[start[w] : start[w + 1]]
        heavy = around[a[around] > 0]
        near = [0][:0]
        for u in np.flatnonzero(a):
            rest = a[w]
            for t in heavy:
                rest += a[t] * (not joined[u, t])
            if u != w and not joined[w, u] and rest < 1:
                near.append(int(u))
        most, pair = 1e-4, (w, w)
        for first in near:
            for second in near:
                if first < second and joined[first, second]:
                    excess = a[first] + a[second] - a[w]
                    for t in heavy:
                        excess -= a[t] * (not (joined[first, t] and joined[second, t]))
                    if excess > most:
                        most, pair = excess, (first, second)
        if pair[0] != w:
            cuts[count, pair[0]], cuts[count, pair[1]], cuts[count, w] = 1.0, 1.0, -1.0
            for t in around:
                cuts[count, t] = 0.0 if joined[pair[0], t] and joined[pair[1], t] else -1.0
            count += 1
    return cuts[:count]
