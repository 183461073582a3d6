"""Vehicle routing with a lazy capacity rule, and a savings heuristic that finds routes early.

Each edge has a variable that counts how often it is driven. Node 0 is the depot.
"""

import math
import random
from itertools import combinations

import pyomo.environ as pyo
from helpers.savings import savings_routes

import projcut
import pyomo_projcut

draw = random.Random(3)
places = [(50, 50)] + [(draw.uniform(0, 100), draw.uniform(0, 100)) for _ in range(20)]
demand = [0] + [draw.randint(5, 25) for _ in range(20)]
CAPACITY, VEHICLES = 100, 4
nodes = range(len(places))
distance = {(i, j): round(math.dist(places[i], places[j])) for i, j in combinations(nodes, 2)}

model = pyo.ConcreteModel()
# A vehicle that serves one customer drives the edge to the depot twice.
model.use = pyo.Var(list(distance), domain=pyo.Integers, bounds=lambda m, i, j: (0, 1 if i else 2))
model.length = pyo.Objective(expr=sum(distance[e] * model.use[e] for e in distance))


@model.Constraint(nodes)
def degree(m, i):
    return sum(m.use[e] for e in distance if i in e) == (2 if i else 2 * VEHICLES)


@model.LazyConstraint()
def capacity(m):
    """A set of customers that needs k vehicles holds at most its size minus k edges."""
    used = {e: m.use[e].value for e in distance if e[0] and m.use[e].value > 1e-6}
    for first in nodes[1:]:
        group, inside = {first}, 0.0
        # Grow the set by the customer who is tied to it most. That is exact at integer points.
        while ties := _ties(group, used):
            nearest = max(ties, key=ties.get)
            group.add(nearest)
            inside += ties[nearest]
            most = len(group) - math.ceil(sum(demand[i] for i in group) / CAPACITY)
            if inside > most + 0.01:
                yield sum(m.use[e] for e in combinations(sorted(group), 2)) <= most
                break


def _ties(group, used):
    ties = {}
    for (i, j), value in used.items():
        if (i in group) != (j in group):
            other = j if i in group else i
            ties[other] = ties.get(other, 0) + value
    return ties


def routes_from(values):
    """Return how often each edge is driven, in the order of `model.use`, or None."""
    return savings_routes(distance, values, demand, CAPACITY, VEHICLES)


# projcut checks the heuristic's routes against the rule before they count.
pyomo_projcut.add_family(model, projcut.Heuristic(model.use, routes_from))
solver = pyo.SolverFactory("projcut")
solver.solve(model)
# The history has an entry for each round. Its objective is None until there is a solution.
first = next(step for step in solver.report.history if step.objective is not None)
print(f"First routes in round {first.number}: {first.objective:.0f}")
print(f"Shortest routes: {model.length():.0f}")
