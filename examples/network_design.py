"""Install as few links as possible, so that one source can meet every node's demand.

The model and the random instances follow Porumbel, "Cutting Planes by Projecting Interior Points
onto Polytope Facets". It shows the method; a model this small is quicker solved in one piece.
"""

import random
from itertools import combinations

import pyomo.environ as pyo

import projcut
import pyomo_projcut

BANDWIDTH = 3


def instance(nodes, edges, most_demand, seed=0):
    """Return a connected random graph, and a demand for each node but the source, 0."""
    generator = random.Random(seed)
    tree = {(generator.randrange(node), node) for node in range(1, nodes)}
    others = generator.sample(sorted(set(combinations(range(nodes), 2)) - tree), edges - len(tree))
    return sorted([*tree, *others]), {i: generator.randint(0, most_demand) for i in range(1, nodes)}


def build(edges, demand):
    arcs = [*edges, *((j, i) for i, j in edges)]
    m = pyo.ConcreteModel()
    m.links = pyo.Var(edges, domain=pyo.NonNegativeIntegers)
    m.flow = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    m.total = pyo.Objective(expr=sum(m.links.values()))

    @m.Constraint(list(demand))
    def served(m, node):
        return sum(m.flow[i, j] - m.flow[j, i] for i, j in arcs if j == node) >= demand[node]

    @m.Constraint(edges)
    def fits(m, i, j):
        return m.flow[i, j] + m.flow[j, i] <= BANDWIDTH * m.links[i, j]

    return m


monolithic = build(*instance(nodes=15, edges=35, most_demand=10))
split = monolithic.clone()
# The flows cost nothing, so all of Benders' cuts are feasibility cuts.
pyomo_projcut.add_family(split, projcut.Benders(split.flow))
solver = pyo.SolverFactory("projcut")
# Both models must reach the same optimum, as a relaxation and with integers.
for name, relax in (("LP", True), ("integer", False)):
    solver.solve(monolithic, relax=relax)
    solver.solve(split, relax=relax, strategy="projection")
    print(
        f"{name}: {solver.report.status} {split.total():.2f}, monolithic {monolithic.total():.2f}"
    )
