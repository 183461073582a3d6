"""Calls of all built-in kernels, on random data with many ties."""

from itertools import islice

import networkx as nx
import numpy as np

from projcut.families.bilinear import kernels as bilinear
from projcut.families.knapsack.table import Plain, Table
from projcut.families.patterns import kernels as patterns
from projcut.families.robust import kernels as robust
from projcut.families.stable_sets import heuristics
from projcut.families.stable_sets.branching import BitsetSearch
from projcut.families.stable_sets.colouring import colourings
from projcut.families.stable_sets.graph import Graph
from projcut.families.subtours import kernels as subtours
from projcut.runtime.clock import Clock


def _robust(random):
    start, index = 8 * np.arange(6), random.integers(0, 12, 40)
    value, sign = 1.0 * random.integers(-2, 4, 40), 1.0 * random.integers(-1, 2, 12)
    sides = start, index, value, 0.3 * np.abs(value), random.random(5), 8 * random.random(5)
    yield from robust.first_hits(*sides, sign, np.zeros(12), sign * random.integers(0, 3, 12))


def _bilinear(random):
    upper = random.choice([1.0, 5.0, np.inf], 9)
    products = 3 * np.arange(4), np.arange(9), np.arange(9, 18), random.random(9), upper
    point = 3 * random.random(18)
    yield from bilinear.first_hits(*products, point, -point * random.choice([0.9, 1.0], 18))


def _patterns(random):
    values, lengths = random.integers(-1, 9, 8) / 7, random.integers(3, 30, 8)
    copies, stock, order = random.integers(0, 9, 8), np.array([50, 31]), np.argsort(lengths)
    yield patterns.table_patterns(values, lengths, copies, stock, order)
    yield patterns.greedy_patterns(lengths, copies, stock, order)
    state = np.zeros(8, np.int64), np.zeros(1, np.int64), np.zeros(8, np.int64), np.zeros(1)
    while not patterns.search_pattern(lengths**0.9, lengths, copies + 1, 50, 1e-9, *state, 20):
        yield state[0]
    yield from state


def _knapsacks(random):
    prices, sizes, limits = (
        random.integers(-9, 4, 7) / 7,
        random.integers(1, 9, 7),
        random.integers(0, 4, 7),
    )
    table = Table(prices, sizes, limits, np.zeros(20))
    yield from (table.best(), table.without_and_with(), table.below(table.least + 0.3, 999))
    yield Plain(sizes * random.choice([-1, 1], 7), 9, 7 * 4, 99).best(
        prices, 0.0 * limits, 1.0 * limits
    )


def _stable_sets(random):
    count = random.choice([12, 70])  # a bitset of one word, or of two
    edges = nx.gnp_random_graph(count, 0.5, seed=int(random.integers(1000)))
    graph, joined = Graph.read("graph", range(count), edges), nx.to_numpy_array(edges, dtype=bool)
    weights = random.integers(0, 30, count) / 31
    yield heuristics.greedy_colours(*graph.arrays)
    yield heuristics.clique_partition(*graph.arrays)
    yield from heuristics.edge_covering_cliques(*graph.arrays)
    yield (sets := heuristics.local_search(*graph.arrays, weights, 4, 20))
    heuristics.make_maximal(*graph.arrays, sets, random.random(count) < 0.8)
    yield sets
    yield heuristics.greedy_cliques(joined, weights, 4)
    yield heuristics.neighbourhood_cuts(*graph.arrays, joined, weights * (weights > 0.7))
    search = BitsetSearch(graph, weights, 0.0, 1e-9)
    while not search.advance(50):
        yield search.record
    yield search.sets()
    yield from islice(
        colourings(Graph.read("cycle", range(6), nx.cycle_graph(6)), Clock(), bool), 2
    )


def _subtours(random):
    half = np.triu(random.choice([0, 0, 0, 1 / 3, 1], (9, 9)), 1)
    yield subtours.light_cuts(half + half.T, 2.0)
    yield subtours.crowded_sets(half + half.T)


def show(lines):
    """Print all results to the last bit, with so many lines of a kernel left to Python."""
    from projcut.runtime import interpreter

    interpreter.LINES = lines
    for seed in range(12):
        for results in (_robust, _bilinear, _patterns, _knapsacks, _stable_sets, _subtours):
            for result in results(np.random.default_rng(seed)):
                print(results.__name__, np.asarray(result).tolist())
