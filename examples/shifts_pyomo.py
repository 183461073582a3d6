"""Pricing of your own: cover each hour's need with shifts, without meeting a dual sign."""

import pyomo.environ as pyo
from helpers.shifts import NEEDED, cheapest_shift, show

import pyomo_projcut  # noqa: F401 (registers the solver and LazyColumns)

# The master has only totals: the wages, and the staff in each hour.
model = pyo.ConcreteModel()
model.wages = pyo.Var(domain=pyo.NonNegativeIntegers)
model.staff = pyo.Var(range(24), domain=pyo.NonNegativeIntegers)
model.enough = pyo.Constraint(range(24), rule=lambda m, hour: m.staff[hour] >= NEEDED[hour])
model.cost = pyo.Objective(expr=model.wages)


# Those totals are a sum of shifts. The rule gets a price for each, and yields the cheapest shift.
@model.LazyColumns(variables=[model.wages, *model.staff.values()])
def shifts(m, prices):
    yield cheapest_shift(prices)


solver = pyo.SolverFactory("projcut")
solver.solve(model)
show(solver.report)
