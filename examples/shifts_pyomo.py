"""Pricing of your own: cover each hour's need with shifts, without meeting a dual sign."""

import pyomo.environ as pyo
from shifts import NEEDED, cheapest_shift, show

import pyomo_projcut  # noqa: F401 (registers the solver and LazyColumns)

model = pyo.ConcreteModel()
model.wages = pyo.Var(domain=pyo.NonNegativeIntegers)
model.staff = pyo.Var(range(24), domain=pyo.NonNegativeIntegers)
model.enough = pyo.Constraint(range(24), rule=lambda m, hour: m.staff[hour] >= NEEDED[hour])
model.cost = pyo.Objective(expr=model.wages)


@model.LazyColumns(variables=[model.wages, *model.staff.values()])
def shifts(m, prices):
    yield cheapest_shift(prices)


solver = pyo.SolverFactory("projcut")
solver.solve(model)
show(solver.report)
