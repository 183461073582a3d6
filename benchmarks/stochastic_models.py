"""Stochastic programs and other models for Benders, each with its second-stage variables."""

import re

import highspy
import networkx as nx
import numpy as np
from scipy import sparse

import projcut
from benchmarks.data import DATA
from benchmarks.harness import cpu_timed
from benchmarks.models import to_highs

SAMPLED = ("gbd", "20term", "ssn", "storm")  # these have too many scenarios to list


def extensive(problem, method, cap):
    """Return HiGHS's CPU seconds on the whole model at one thread, and the optimum or None."""
    model = to_highs(problem, solver=method, threads=1, time_limit=float(cap))
    highspy.Highs.resetGlobalScheduler(True)
    seconds = cpu_timed(model.run)[0]
    is_solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert is_solved or model.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
    return seconds, model.getObjectiveValue() if is_solved else None


def smps(name, sample=1000):
    folder = "smps" if (DATA / "smps" / f"{name}.cor").exists() else "siplib"
    problem, second = projcut.read_smps(
        DATA / folder / name, sample=sample if name in SAMPLED else None
    )
    problem.maximize = name.startswith("saphir")  # its file does not say so
    return problem, second


def facility(fixed, capacity, unit_costs, demands, integer):
    """Open sites, then ship to each scenario's demands; `demands` has a row for each scenario."""
    (sites, customers), scenarios = unit_costs.shape, len(demands)
    served = sparse.kron(np.ones((1, sites)), sparse.eye_array(customers))
    shipped = sparse.kron(sparse.eye_array(sites), np.ones((1, customers)))
    opened = sparse.vstack([sparse.coo_array((customers, sites)), sparse.diags_array(-capacity)])
    flows = sparse.kron(sparse.eye_array(scenarios), sparse.vstack([served, shipped]))
    matrix = sparse.hstack([sparse.kron(np.ones((scenarios, 1)), opened), flows]).tocsr()
    matrix.eliminate_zeros()
    second = flows.shape[1]
    problem = projcut.Problem(
        np.concatenate([fixed, np.tile(unit_costs.ravel() / scenarios, scenarios)]),
        matrix,
        np.hstack([demands, np.full((scenarios, sites), -np.inf)]).ravel(),
        np.hstack([np.full(demands.shape, np.inf), np.zeros((scenarios, sites))]).ravel(),
        upper=np.repeat([1, np.inf], [sites, second]),
        integer=np.repeat([integer, False], [sites, second]),
    )
    return problem, range(sites, sites + second)


def stochastic_facility(scenarios, integer=False, sites=20, customers=50, seed=0):
    """Random points in the unit square, with three times the capacity that is needed."""
    random = np.random.default_rng(seed)
    places = random.random((sites, 1, 2)) - random.random((customers, 2))
    mean = random.uniform(5, 35, customers)
    capacity = random.uniform(10, 160, sites)
    capacity *= 3 * mean.sum() / capacity.sum()
    fixed = random.uniform(0, 90, sites) + random.uniform(100, 110, sites) * np.sqrt(capacity) / 4
    demands = mean * random.uniform(0.5, 1.5, (scenarios, customers))
    return facility(fixed, capacity, 10 * np.linalg.norm(places, axis=2), demands, integer)


def or_library_facility(name):
    sites, customers, *numbers = map(float, (DATA / "facility" / f"{name}.txt").read_text().split())
    capacity, fixed = np.reshape(numbers[: 2 * int(sites)], (-1, 2)).T
    table = np.reshape(numbers[2 * int(sites) :], (int(customers), -1))
    demands = table[:, 0]
    weak, second = facility(fixed, capacity, table[:, 1:].T / demands, demands[None, :], True)
    # The usual strong model: no site ships more to a customer than its demand, and only if open.
    limits = sparse.kron(sparse.eye_array(int(sites)), -demands[:, None])
    matrix = sparse.vstack([weak.matrix, sparse.hstack([limits, sparse.eye_array(len(second))])])
    extra = (0, len(second))
    sides = np.pad(weak.row_lower, extra, constant_values=-np.inf), np.pad(weak.row_upper, extra)
    return projcut.Problem(
        weak.cost, matrix, *sides, upper=weak.upper, integer=weak.integer
    ), second


def design(edges, sizes, costs, needs, integer):
    """Buy modules on edges, so that the flows fit; `needs` has a row for each source.

    A source's own entry is minus infinity, and the others are what each node has to receive.
    """
    count, (sources, nodes) = len(edges), needs.shape
    ends = np.array(edges).T.ravel(), np.tile(np.arange(count), 2)
    forward = sparse.coo_array((np.repeat([-1.0, 1.0], count), ends), (nodes, count))
    balance = sparse.kron(sparse.eye_array(sources), sparse.hstack([forward, -forward]))
    load = sparse.kron(np.ones((1, 2 * sources)), sparse.eye_array(count))
    matrix = sparse.block_array([[None, balance], [sparse.diags_array(-sizes), load]]).tocsr()
    second = 2 * sources * count
    problem = projcut.Problem(
        np.pad(costs, (0, second)),
        matrix,
        np.concatenate([needs.ravel(), np.full(count, -np.inf)]),
        np.concatenate([np.full(needs.size, np.inf), np.zeros(count)]),
        integer=np.repeat([integer, False], [count, second]),
    )
    return problem, range(count, count + second)


def network(edges, nodes, most, integer=False, seed=0):
    """Porumbel's model: one source, demands from 0 to `most`, and links of bandwidth 3."""
    graphs = (nx.gnm_random_graph(nodes, edges, seed=seed + k) for k in range(1000))
    graph = next(graph for graph in graphs if nx.is_connected(graph))
    needs = np.random.default_rng(seed).integers(0, most + 1, (1, nodes)).astype(float)
    needs[0, 0] = -np.inf
    return design(list(graph.edges), np.full(edges, 3.0), np.ones(edges), needs, integer)


def robust_network(edges, nodes, scenarios, seed=0):
    """The same links have to carry each of several patterns of demand, from different sources."""
    parts = [network(edges, nodes, 100, seed=seed)[0] for _ in range(scenarios)]
    random = np.random.default_rng(seed)
    for part in parts:
        part.row_lower[:nodes] = random.integers(0, 101, nodes)
        part.row_lower[random.integers(nodes)] = -np.inf
    links = sparse.vstack([part.matrix.tocsc()[:, :edges] for part in parts])
    flows = sparse.block_diag([part.matrix.tocsc()[:, edges:] for part in parts])
    problem = projcut.Problem(
        np.pad(random.uniform(1, 2, edges), (0, flows.shape[1])),
        sparse.hstack([links, flows]),
        np.concatenate([part.row_lower for part in parts]),
        np.concatenate([part.row_upper for part in parts]),
    )
    return problem, range(edges, edges + flows.shape[1])


def sndlib(name, integer=False):
    """Multi-commodity design with each link's first module, and flows grouped by source."""
    text = (DATA / "sndlib" / f"{name}.txt").read_text()

    def section(title):
        lines = re.search(rf"^{title} \(\n(.*?)^\)", text, re.DOTALL | re.MULTILINE)[1].splitlines()
        return [line.split() for line in lines if line.strip()]

    node = {words[0]: number for number, words in enumerate(section("NODES"))}
    links = section("LINKS")
    needs = np.zeros((len(node), len(node)))
    for words in section("DEMANDS"):
        needs[node[words[2]], node[words[3]]] += float(words[6])
    used = needs.any(axis=1)
    np.fill_diagonal(needs, -np.inf)
    sizes, costs = np.array([words[10:12] for words in links], dtype=float).T
    return design([(node[w[2]], node[w[3]]) for w in links], sizes, costs, needs[used], integer)
