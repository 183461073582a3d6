r"""
Routing with a lazy rule and a heuristic
========================================

Four vans leave a depot to serve 24 customers. Which routes are shortest, if no van may carry more
than 100 parcels? The model has millions of constraints, of which a few dozen matter. We write a
rule that finds those, and a heuristic that supplies routes early.

The model
---------

The variable :math:`x_e` counts how often the edge :math:`e` is driven. Two edges meet at each
customer, and two for each van at the depot. A set :math:`S` of customers that needs :math:`k` vans
holds at most :math:`|S| - k` edges:

.. math::

    \min \quad & \sum_e \text{length}_e \, x_e \\
    \text{s.t.} \quad
    & \sum_{e \ni i} x_e = 2 \quad \text{for each customer } i, \qquad
        \sum_{e \ni 0} x_e = 2 \cdot \text{vans} \\
    & \sum_{e \subseteq S} x_e \le |S| - \Big\lceil \sum_{i \in S} \text{parcels}_i / 100 \Big\rceil
        \quad \text{for each set } S
"""

# %%
# The data
# --------
# Place 0 is the depot.

import math
from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut

random = np.random.default_rng(1)
places = np.vstack([[50, 50], random.uniform(0, 100, (24, 2))])
parcels = np.append(0, random.integers(5, 22, 24))
VANS, LOAD, CUSTOMERS = 4, 100, range(1, 25)
length = {(i, j): round(math.dist(places[i], places[j])) for i, j in combinations(range(25), 2)}

# %%
# The master
# ----------
# It has only the degree constraints. A van that serves one customer drives that edge twice.

m = pyo.ConcreteModel()
m.use = pyo.Var(list(length), domain=pyo.Integers, bounds=lambda m, i, j: (0, 1 if i else 2))
m.length = pyo.Objective(expr=sum(length[e] * m.use[e] for e in length))


@m.Constraint(range(25))
def degree(m, i):
    return sum(m.use[e] for e in length if i in e) == (2 if i else 2 * VANS)


# %%
# The lazy rule
# -------------
# projcut puts a point into the variables' values and calls the rule, which yields constraints that
# the point violates. From each customer we grow a set, always by the customer who is tied to it
# most. At an integer point that finds every overloaded route and every loop without the depot. At a
# fractional point it is a heuristic, which is enough.


@m.LazyConstraint()
def capacity(m):
    used = np.zeros((25, 25))
    for (i, j), edge in m.use.items():
        used[i, j] = used[j, i] = edge.value if i else 0
    for first in CUSTOMERS:
        group, inside, ties = [first], 0.0, used[first].copy()
        while ties.max() > 1e-6:
            group.append(nearest := int(ties.argmax()))
            inside += ties[nearest]
            ties += used[nearest]
            ties[group] = 0
            most = len(group) - math.ceil(parcels[group].sum() / LOAD)
            if inside > most + 0.01:
                yield sum(m.use[e] for e in combinations(sorted(group), 2)) <= most
                break


# %%
# The heuristic
# -------------
# It gets a point of the master, and returns a better one or ``None``. This one joins routes end to
# end: first along the edges that the point uses most, and then by the distance that a join saves.
# projcut checks the result against the rule, so a heuristic cannot cause a wrong answer.


def savings(values):
    def appeal(pair):
        (i, j), value = pair
        return round(value, 1), length[0, i] + length[0, j] - length[i, j]

    routes = [[i] for i in CUSTOMERS]
    between = [(edge, value) for edge, value in zip(length, values, strict=True) if edge[0]]
    for (i, j), _ in sorted(between, key=appeal, reverse=True):
        one = next((r for r in routes if i in (r[0], r[-1])), None)
        other = next((r for r in routes if j in (r[0], r[-1]) and r is not one), None)
        if len(routes) > VANS and one and other and parcels[one + other].sum() <= LOAD:
            routes.remove(other)
            one[:] = (one if one[-1] == i else one[::-1]) + (
                other if other[0] == j else other[::-1]
            )
    driven = [tuple(sorted(edge)) for route in routes for edge in pairwise([0, *route, 0])]
    return [driven.count(edge) for edge in length] if len(routes) == VANS else None


pyomo_projcut.add_family(m, projcut.Heuristic(m.use, savings))

# %%
# The solve
# ---------
# The first rounds cut the linear relaxation, and the heuristic already fills the ``objective``
# column. The rounds marked ``tree`` are those of branch and cut.

solver = pyo.SolverFactory("projcut")
results = solver.solve(m, tee=True)

# %%
# The answer
# ----------
# Without the depot, each connected part of the chosen edges is one route.

driven = nx.Graph(edge for edge in length if m.use[edge].value > 0.5)
figure, axes = plt.subplots(figsize=(6.5, 5), layout="constrained")
for k, route in enumerate(nx.connected_components(driven.subgraph(CUSTOMERS))):
    for i, j in driven.edges(route):
        axes.plot(*places[[i, j]].T, color=f"C{k}")
    stops = list(route)
    axes.scatter(*places[stops].T, s=6 * parcels[stops], label=f"{parcels[stops].sum()} parcels")
axes.scatter(*places[0], marker="s", s=100, color="black", zorder=3, label="depot")
axes.set(title=f"The shortest routes: {m.length():.0f} km", aspect="equal")
figure.legend(loc="outside right upper")
plt.show()
