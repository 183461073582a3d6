"""A disc has infinitely many tangents. projcut asks for the few that matter."""

import math

import pyomo.environ as pyo

import pyomo_projcut  # noqa: F401 (registers the solver and LazyConstraint)

# The master has no constraint and no bound. projcut needs neither.
model = pyo.ConcreteModel()
model.x = pyo.Var()
model.y = pyo.Var()
model.profit = pyo.Objective(expr=3 * model.x + 4 * model.y, sense=pyo.maximize)


@model.LazyConstraint()
def disc(m):
    # projcut has put a point into the variables. If it is outside, yield the tangent towards it.
    x, y = m.x.value, m.y.value
    if (radius := math.hypot(x, y)) > 1:
        yield x * m.x + y * m.y <= radius


solver = pyo.SolverFactory("projcut")
# tee=True prints the log.
solver.solve(model, tee=True)
print(f"x = {model.x.value:.2f}, y = {model.y.value:.2f}, profit = {model.profit():.4f}")
