"""The travelling salesman, once with the built-in family and once with a rule and a heuristic."""

import pyomo.environ as pyo
from helpers.cities import CITIES, DISTANCE, tour_from

import projcut
import pyomo_projcut

model = pyo.ConcreteModel()
model.use = pyo.Var(list(DISTANCE), domain=pyo.Binary)
model.length = pyo.Objective(expr=sum(DISTANCE[e] * model.use[e] for e in DISTANCE))
model.visit = pyo.Constraint(CITIES, rule=lambda m, i: sum(m.use[e] for e in m.use if i in e) == 2)
solver = pyo.SolverFactory("projcut")

# Two edges at each city still allow several separate cycles. The built-in family forbids those.
built_in = model.clone()
pyomo_projcut.add_family(built_in, projcut.Subtours(built_in.use))
solver.solve(built_in)
print(f"With Subtours: {built_in.length():.0f}")


# The same as a rule. It sees integer points only, so it can simply follow the chosen edges.
@model.LazyConstraint(integer_only=True)
def one_tour(m):
    cycle = {city: {city} for city in CITIES}
    for i, j in (edge for edge in m.use if m.use[edge].value > 0.5):
        joined = cycle[i] | cycle[j]
        cycle.update(dict.fromkeys(joined, joined))
    for cities in (cycle[i] for i in CITIES if i == min(cycle[i]) and len(cycle[i]) < len(CITIES)):
        yield sum(m.use[edge] for edge in m.use if cities.issuperset(edge)) <= len(cities) - 1


# The heuristic turns each point of the master into a tour.
pyomo_projcut.add_family(model, projcut.Heuristic(model.use, tour_from))
solver.solve(model)
print(f"With a decorator: {model.length():.0f}")
