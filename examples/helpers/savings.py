"""Routes by the savings rule, led by a point of the relaxation, and then improved by local moves.

See Clarke and Wright, "Scheduling of vehicles from a central depot to a number of delivery points".
"""

from collections import Counter
from itertools import pairwise, permutations

import numpy as np


def savings_routes(distance, values, demand, capacity, vehicles):
    """Return how often each edge of `distance` is driven, or None if no such routes were found.

    `values` has a number for each edge. The higher it is, the sooner its two ends are joined.
    """
    table = np.zeros((len(demand), len(demand)))
    for (i, j), length in distance.items():
        table[i, j] = table[j, i] = length
    routes = _merged(distance, values, table, demand, capacity, vehicles)
    routes = _improved(_fitted(routes, vehicles), table.tolist(), demand, capacity)
    if any(sum(demand[i] for i in route) > capacity for route in routes):
        return None
    driven = Counter(tuple(sorted(e)) for route in routes for e in pairwise([0, *route, 0]))
    return [driven[edge] for edge in distance]


def _merged(edges, values, table, demand, capacity, vehicles):
    """Join routes end to end, first by the edges of highest value and then by what they save."""
    route_of = {i: [i] for i in range(1, len(demand))}
    count = len(route_of)
    ranks = [
        (-round(value, 1), table[i, j] - table[0, i] - table[0, j], i, j)
        for (i, j), value in zip(edges, values, strict=True)
        if i
    ]
    for *_, i, j in sorted(ranks):
        one, other = route_of[i], route_of[j]
        are_ends = i in (one[0], one[-1]) and j in (other[0], other[-1])
        if count > vehicles and one is not other and are_ends:
            joined = (one if one[-1] == i else one[::-1]) + (
                other if other[0] == j else other[::-1]
            )
            if sum(demand[k] for k in joined) <= capacity:
                route_of.update(dict.fromkeys(joined, joined))
                count -= 1
    return list({id(route): route for route in route_of.values()}.values())


def _fitted(routes, vehicles):
    """Join the shortest routes until there is a vehicle for each, even if that overloads some."""
    while len(routes) > vehicles:
        one, other, *rest = sorted(routes, key=len)
        routes = [one + other, *rest]
    return routes


def _improved(routes, table, demand, capacity):
    """Make moves while they help. A unit of overload costs ever more, which drives it out."""
    for penalty in (2, 10, 1000):
        has_moved = True
        while has_moved:
            has_moved = False
            for a, b in permutations(range(len(routes)), 2):
                if better := _exchange(routes[a], routes[b], table, demand, capacity, penalty):
                    routes[a], routes[b] = (_untangled(route, table) for route in better)
                    has_moved = True
    return [_untangled(route, table) for route in routes]


def _exchange(one, other, table, demand, capacity, penalty):
    """Return two better routes: with a customer moved to the second, or two of them swapped."""
    loads = [sum(demand[i] for i in route) - capacity for route in (one, other)]

    def overload(moved):
        return penalty * (max(loads[0] - moved, 0) + max(loads[1] + moved, 0))

    first, second, best, move = [0, *one, 0], [0, *other, 0], overload(0) - 1e-9, None
    for k, i in enumerate(one):
        before, after = table[first[k]], table[first[k + 2]]
        freed = before[i] + after[i]
        removal = overload(demand[i]) + before[first[k + 2]] - freed
        for m, (p, j) in enumerate(pairwise(second)):
            change = removal + table[p][i] + table[i][j] - table[p][j]
            if change < best and len(one) > 1:
                best, move = change, (one[:k] + one[k + 1 :], [*other[:m], i, *other[m:]])
            if j:
                q = second[m + 2]
                change = before[j] + after[j] - freed + overload(demand[i] - demand[j])
                change += table[p][i] + table[i][q] - table[p][j] - table[j][q]
                if change < best:
                    swapped = [*one[:k], j, *one[k + 1 :]], [*other[:m], i, *other[m + 1 :]]
                    best, move = change, swapped
    return move


def _untangled(route, table):
    """Reverse stretches of a route while that shortens it (2-opt)."""
    tour, has_moved = [0, *route, 0], True
    while has_moved:
        has_moved = False
        for k in range(len(tour) - 3):
            for m in range(k + 2, len(tour) - 1):
                a, b, c, d = tour[k], tour[k + 1], tour[m], tour[m + 1]
                if table[a][c] + table[b][d] < table[a][b] + table[c][d] - 1e-9:
                    tour[k + 1 : m + 1], has_moved = tour[m:k:-1], True
    return tour[1:-1]
