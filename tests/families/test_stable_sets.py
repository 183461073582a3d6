import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import projcut
from projcut import Problem, StableSetColumns, StableSets
from projcut.core.status import Stop
from projcut.families.stable_sets import heuristics
from projcut.families.stable_sets.branching import BitsetSearch
from projcut.families.stable_sets.graph import Graph
from projcut.runtime.clock import Clock
from projcut.runtime.current_clock import using_clock
from projcut.solvers.set_packing import by_cp_sat, by_milp
from tests.support import STRATEGIES, seeds, truth


def random_graph(seed, most=12):
    random = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(random.integers(1, most), random.random(), seed=seed)
    maximal = list(nx.find_cliques(nx.complement(graph)))
    return graph, np.array([np.isin(graph, members) for members in maximal], float), random


def as_columns(graph, demands, integer=False, **options):
    problem = Problem([0] * len(graph) + [1], lower=[*demands, 0], integer=integer)
    return projcut.solve(problem, StableSetColumns(range(len(graph)), len(graph), graph), **options)


@given(seed=seeds)
def test_both_forms_agree_with_enumeration(seed):
    graph, sets, random = random_graph(seed)
    demands, strategy = random.integers(0, 4, len(graph)), STRATEGIES[seed % len(STRATEGIES)]
    optimum = truth(Problem(np.ones(len(sets)), sets.T, row_lower=demands))[1]
    family = StableSets(range(len(graph)), [*graph.edges, *graph.edges])
    rows = projcut.solve(Problem(demands, maximize=True), family, strategy=strategy)
    for report in (rows, as_columns(graph, demands, strategy=strategy)):
        assert (report.status, report.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))


@given(seed=seeds)
def test_a_colouring_is_proper(seed):
    graph, sets, _ = random_graph(seed, 20)
    report = as_columns(graph, [1] * len(graph), integer=True)
    optimum = truth(Problem(np.ones(len(sets)), sets.T, row_lower=1, integer=True))[1]
    assert report.bound - 1e-6 <= optimum <= report.objective + 1e-6
    assert {v for column in report.columns() for v in column.tag} == set(graph)
    assert not any(graph.subgraph(column.tag).edges for column in report.columns())


@given(seed=seeds)
def test_branching_finds_the_heaviest_set_however_often_it_pauses(seed):
    graph, sets, random = random_graph(seed, 25)
    weights = random.random(len(graph)) * (random.random(len(graph)) < 0.9)
    search = BitsetSearch(Graph.read("graph", range(len(graph)), graph), weights, 0.0, 0.0)
    while not search.advance(1 + seed % 3):
        pass
    assert search.record == pytest.approx((sets @ weights).max())
    assert (search.sets() @ weights).max() == pytest.approx(search.record)


@pytest.mark.parametrize("solve", [by_milp, by_cp_sat])
def test_the_solvers_agree_with_branching_across_words(solve):
    if solve is by_cp_sat:
        pytest.importorskip("ortools", reason="needs the ortools extra")
    graph = Graph.read("graph", range(70), nx.gnp_random_graph(70, 0.06, seed=1))
    weights = np.random.default_rng(1).random(70)
    search = BitsetSearch(graph, weights, 0.0, 0.0)
    assert search.advance(10**9)
    chosen, bound = solve(graph.cliques, weights, Clock())
    assert [chosen @ weights, bound] == pytest.approx([search.record] * 2)


def test_the_exact_search_keeps_the_time_limit():
    graph = nx.gnp_random_graph(400, 0.1, seed=0)
    family = StableSets(range(400), graph)
    report = projcut.solve(Problem([1] * 400, upper=0.015, maximize=True), family, time_limit=0.5)
    assert report.status == "time_limit"


@pytest.mark.parametrize(
    ("edges", "complaint"),
    [([("a", "a")], "self-loop at the vertex 'a'"), ([("a", "c")], "vertex 'c'"), ([1], "pairs")],
)
def test_bad_edges_are_named(edges, complaint):
    with pytest.raises(projcut.FamilyError, match=complaint):
        StableSets({"a": 0, "b": 1}, edges)


@given(seed=seeds)
def test_relaxed_sets_give_a_true_point_and_never_an_optimum(seed):
    graph, sets, random = random_graph(seed)
    demands, strategy = random.integers(1, 4, len(graph)), STRATEGIES[seed % len(STRATEGIES)]
    family = StableSets(
        range(len(graph)), graph, relaxed=True, clique_size=[None, 2][seed % 3 // 2]
    )
    problem = Problem(demands, lower=-(seed % 2), maximize=True)
    report = projcut.solve(problem, family, strategy=strategy)
    assert (report.status, report.bound) == ("feasible", np.inf)
    assert "a bound on the true model's optimum" in report.message
    assert (sets @ np.maximum(report.values, 0)).max() <= 1 + 1e-6
    if family.clique_size is None:
        heaviest = max(demands[clique].sum() for clique in nx.find_cliques(graph))
        assert report.objective >= 0.96 * heaviest


def test_odd_cycles_lift_the_relaxed_bound_above_the_cliques():
    family = StableSets(range(7), nx.cycle_graph(7), relaxed=True)
    problem = Problem([1] * 7, lower=-1, maximize=True)
    assert projcut.solve(problem, family).objective == pytest.approx(7 / 3, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_local_search_finds_the_same_sets_in_chunks_and_stops_between_them(seed):
    graph = Graph.read("graph", range(40), nx.gnp_random_graph(40, 0.3, seed=seed))
    arguments = *graph.arrays, np.random.default_rng(seed).random(40), 7, 9
    at_once = heuristics.local_search(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(heuristics, "_CHUNK", 2000 * (seed + 1))
        assert (heuristics.local_search(*arguments) == at_once).all()
        with using_clock(Clock(0)), pytest.raises(Stop):
            heuristics.local_search(*arguments)
