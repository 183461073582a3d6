"""Random cities for the salesman examples, and a heuristic that makes a tour of any point."""

import math
import random
from itertools import combinations, pairwise

CITIES = range(40)
_random = random.Random(1)
_places = [(_random.uniform(0, 1000), _random.uniform(0, 1000)) for _ in CITIES]
DISTANCE = {(i, j): round(math.dist(_places[i], _places[j])) for i, j in combinations(CITIES, 2)}


def tour_from(values):
    """Walk to the unvisited city whose edge has the highest value, or else to the nearest.

    `values` and the result have a number for each edge, in the order of `DISTANCE`.
    """
    appeal = {e: (round(value, 2), -DISTANCE[e]) for e, value in zip(DISTANCE, values, strict=True)}
    tour, left = [0], set(CITIES[1:])
    while left:
        tour.append(max(left, key=lambda j: appeal[min(tour[-1], j), max(tour[-1], j)]))
        left.remove(tour[-1])
    used = {tuple(sorted(edge)) for edge in pairwise([*tour, 0])}
    return [edge in used for edge in DISTANCE]
