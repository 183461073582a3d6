from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Problem, Subtours
from tests.support import assert_agrees, seeds, with_rows

NODES = range(7)


def all_subtours(edges):
    sets = [set(nodes) for size in range(1, 7) for nodes in combinations(NODES, size)]
    return [[set(edge) <= nodes for edge in edges] for nodes in sets], [len(s) - 1 for s in sets]


@pytest.mark.parametrize("relax", [False, True])
@given(seed=seeds)
def test_tours_agree_with_all_subtours_listed(relax, seed):
    random, directed = np.random.default_rng(seed), bool(seed % 2)
    edges = list(permutations(NODES, 2) if directed else combinations(NODES, 2))
    ends = np.array([[[edge[k] == v for edge in edges] for v in NODES] for k in (0, 1)], float)
    degrees, need = (np.vstack(ends), 1) if directed else (ends.sum(axis=0), 2)
    cost = [random.integers(1, 9) + 9 * (i // 3 != j // 3) for i, j in edges]
    problem = Problem(cost, degrees, need, need, upper=1, integer=not relax)
    report = projcut.solve(problem, Subtours({e: k for k, e in enumerate(edges)}, directed))
    assert_agrees(report, with_rows(problem, *all_subtours(edges)))


@given(seed=seeds)
def test_separation_is_exact_without_degree_constraints(seed):
    edges = [*combinations(NODES, 2), (3, 3)]
    problem = Problem(np.random.default_rng(seed).integers(-3, 9, 22), upper=0.8, maximize=True)
    report = projcut.solve(problem, Subtours({edge: k for k, edge in enumerate(edges)}))
    assert_agrees(report, with_rows(problem, *all_subtours(edges)))


def test_two_variables_for_one_edge_need_a_direction():
    assert Subtours({(0, 1): 0, (1, 0): 0}).variables == [0]
    with pytest.raises(projcut.FamilyError, match="directed=True"):
        Subtours({(0, 1): 0, (1, 0): 1})
    with pytest.raises(projcut.FamilyError, match="mapping from"):
        Subtours([0, 1])


@pytest.mark.parametrize("directed", [False, True])
def test_a_tour_is_known_after_the_first_round(directed):
    places = np.random.default_rng(0).random((40, 2))
    edges = list(permutations(range(40), 2) if directed else combinations(range(40), 2))
    ends = np.array([np.arange(40)[:, None] == np.array(edges)[:, k] for k in (0, 1)], float)
    degrees, need = (np.vstack(ends), 1) if directed else (ends.sum(axis=0), 2)
    cost = [np.linalg.norm(places[i] - places[j]) for i, j in edges]
    problem = Problem(cost, degrees, need, need, upper=1, integer=True)
    family = Subtours({edge: k for k, edge in enumerate(edges)}, directed)
    early, best = (projcut.solve(problem, family, max_iterations=n) for n in (1, None))
    assert best.objective - 1e-3 <= early.objective <= 1.4 * best.objective
    tour = nx.Graph(edge for edge, value in zip(edges, early.values, strict=True) if value > 0.5)
    assert nx.is_isomorphic(tour, nx.cycle_graph(40))
