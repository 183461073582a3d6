"""Fractional graph colouring."""

from contextlib import suppress
from dataclasses import replace

import networkx as nx
import numpy as np

import projcut
from benchmarks import data
from benchmarks.harness import close, geomean, row, target, timed
from projcut.core.status import Stop
from projcut.families.stable_sets.branching import BitsetSearch
from projcut.families.stable_sets.graph import Graph
from projcut.runtime.clock import Clock
from projcut.solvers.set_packing import by_cp_sat, by_milp


class OneSetARound(projcut.StableSetColumns):
    """The same heuristic and exact search, of whose sets only the best is used."""

    def search(self, query):
        columns = super().search(query)
        best = np.argsort(columns.values.dot(query.prices))[:1]
        return replace(columns, values=columns.values.take(best), tags=columns.tags[best])


def as_rows(count, edges, **options):
    problem = projcut.Problem([1] * count, maximize=True)
    return projcut.solve(problem, projcut.StableSets(range(count), edges), **options)


def as_columns(count, edges, family=projcut.StableSetColumns, **options):
    problem = projcut.Problem([0] * count + [1], lower=[1] * count + [0])
    return projcut.solve(problem, family(range(count), count, edges), **options)


def values():
    """The listed fractional chromatic numbers, in seconds."""
    as_columns(*data.graph("myciel4"))
    row("graph", "rows", "columns", "one a round")
    cases = [case for case in data.reference("coloring") if case["fractional_chromatic_number"]]
    right, ratios = 0, []
    for case in cases:
        graph, value = data.graph(case["graph"]), float(case["fractional_chromatic_number"])
        rows, columns, plain = as_rows(*graph), as_columns(*graph), ""
        right += close(rows.objective, value) and close(columns.objective, value)
        if case["graph"].startswith("DSJC"):
            # Stopping the baseline early can only understate the speed-up.
            options = {"strategy": "kelley", "time_limit": 1 + 4 * columns.seconds}
            slow = as_columns(*graph, OneSetARound, **options)
            ratios.append(slow.seconds / columns.seconds)
            plain = slow.seconds if slow.status == "optimal" else f">{slow.seconds:.1f}"
        row(case["graph"], rows.seconds, columns.seconds, plain)
    target("values right in both forms", right, at_least=len(cases))
    target("speed-up over one set a round, at least", geomean(ratios), at_least=2)


def _by_branching(graph, weights, clock):
    search = BitsetSearch(graph, weights, 0.0, 1e-9)
    while not search.advance(5000):
        clock.check()


def exact_searches():
    """One heaviest stable set of a sparse random graph, in seconds, stopped after 3."""
    row("vertices, density", "branching", "CP-SAT", "HiGHS")
    for count, density in [
        (30, 0.1),
        (125, 0.1),
        (150, 0.05),
        (200, 0.03),
        (400, 0.01),
        (1500, 0.002),
    ]:
        edges = nx.gnp_random_graph(count, density, seed=1)
        graph = Graph.read("graph", range(count), edges)
        weights, times = np.random.default_rng(0).random(count), []
        for method, given in (
            (_by_branching, graph),
            (by_cp_sat, graph.cliques),
            (by_milp, graph.cliques),
        ):
            seconds = ">3"
            with suppress(Stop):
                seconds, _ = timed(method, given, weights, Clock(3))
            times.append(seconds)
        row(f"{count}, {density}", *times)


PARTS = (values, exact_searches)
