"""Colourings by tabu search, which often beat a dive on stable sets.

See Galinier and Hao, *Hybrid evolutionary algorithms for graph coloring*, for the tenure.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.families.stable_sets.graph import Graph
from projcut.families.stable_sets.heuristics import greedy_colours
from projcut.families.stable_sets.parameters import PARAMETERS
from projcut.runtime.clock import Clock
from projcut.runtime.compiled import kernel


def colourings(graph: Graph, clock: Clock, done: Callable[[], bool]) -> Iterator[Indices]:
    """Yield colourings, each with one colour fewer, until that fails."""
    colours, random = greedy_colours(*graph.arrays).astype(np.int64), np.random.default_rng(0)
    while len(colours):
        yield colours
        if (count := int(colours.max())) < 2 or done():
            return
        colours = np.where(colours < count, colours, random.integers(count, size=len(colours)))
        clashes, banned = np.zeros((2, len(colours), count), dtype=np.int64)
        np.add.at(clashes, (graph.neighbours.row, colours[graph.neighbours.index]), 1)
        chunk = PARAMETERS.colouring_chunk
        for now in range(0, PARAMETERS.colouring_moves * min(len(colours), 300), chunk):
            clock.check()
            if _recolour(*graph.arrays, colours, clashes, banned, now, random.random(chunk)):
                break
        else:
            return


@kernel(plain=True)
def _recolour(
    start: Indices,
    index: Indices,
    colours: Indices,
    clashes: Indices,
    banned: Indices,
    now: int,
    draws: Vector,
) -> bool:
    """Make a move for each draw; return whether the colouring is proper.

    `clashes[v, c]` counts the neighbours of v with the colour c.
    """
    count, size = clashes.shape
    for move in range(len(draws)):
        best, vertex, colour, troubled = count, -1, -1, 0
        first, shift = int(draws[move] * count), int(draws[move] * 7919) % size
        for k in range(count):  # ties go to the first, so the order is drawn
            v = k + first - count * (k + first >= count)
            own = clashes[v, colours[v]]
            if own == 0:
                continue
            troubled += 1
            for j in range(size):
                c = j + shift - size * (j + shift >= size)
                if clashes[v, c] - own < best and c != colours[v] and banned[v, c] <= now + move:
                    best, vertex, colour = clashes[v, c] - own, v, c
        if troubled == 0:
            return True
        if vertex >= 0:
            old, colours[vertex] = colours[vertex], colour
            banned[vertex, old] = now + move + 1 + int(0.6 * troubled + 10 * draws[move - 1])
            for k in range(start[vertex], start[vertex + 1]):
                clashes[index[k], old] -= 1
                clashes[index[k], colour] += 1
    return False
