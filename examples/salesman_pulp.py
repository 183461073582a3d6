"""The travelling salesman, once with the built-in family and once with a rule and a heuristic."""

import pulp
from helpers.cities import CITIES, DISTANCE, tour_from

import projcut
import pulp_projcut


def two_edges_a_city():
    prob = pulp.LpProblem("salesman")
    use = {(i, j): prob.add_variable(f"use_{i}_{j}", cat="Binary") for i, j in DISTANCE}
    prob += pulp.lpSum(DISTANCE[edge] * use[edge] for edge in use)
    for city in CITIES:
        prob += pulp.lpSum(use[edge] for edge in use if city in edge) == 2
    return prob, use


# Two edges at each city still allow several separate cycles. The built-in family forbids those.
prob, use = two_edges_a_city()
pulp_projcut.add_family(prob, projcut.Subtours(use))
prob.solve(pulp_projcut.PROJCUT(msg=False))
print(f"With Subtours: {prob.objective.value():.0f}")

prob, use = two_edges_a_city()


# The same as a rule. It sees integer points only, so it can simply follow the chosen edges.
@pulp_projcut.lazy_constraints(prob, integer_only=True)
def one_tour(prob):
    cycle = {city: {city} for city in CITIES}
    for i, j in (edge for edge in use if use[edge].value() > 0.5):
        joined = cycle[i] | cycle[j]
        cycle.update(dict.fromkeys(joined, joined))
    for cities in (cycle[i] for i in CITIES if i == min(cycle[i]) and len(cycle[i]) < len(CITIES)):
        yield pulp.lpSum(use[edge] for edge in use if cities.issuperset(edge)) <= len(cities) - 1


# The heuristic turns each point of the master into a tour.
pulp_projcut.add_family(prob, projcut.Heuristic(use, tour_from))
prob.solve(pulp_projcut.PROJCUT(msg=False))
print(f"With a decorator: {prob.objective.value():.0f}")
