"""A row that holds for all coefficients in a polyhedron, which is written as a second model."""

import pyomo.environ as pyo

import projcut
import pyomo_projcut

PROFIT, HOURS = {"table": 7, "chair": 3, "shelf": 4}, {"table": 4, "chair": 2, "shelf": 2}

# The nominal model, in which no product is delayed.
plan = pyo.ConcreteModel()
plan.make = pyo.Var(list(PROFIT), bounds=(0, 4))
plan.profit = pyo.Objective(expr=sum(PROFIT[p] * plan.make[p] for p in PROFIT), sense=pyo.maximize)
plan.time = pyo.Constraint(expr=sum(HOURS[p] * plan.make[p] for p in PROFIT) <= 19)
solver = pyo.SolverFactory("projcut")
solver.solve(plan)
print(f"nominal: {plan.profit():.2f}")

# Delays come to 1.5 hours at most, and a chair is never delayed by more than a table.
world = pyo.ConcreteModel()
world.delay = pyo.Var(list(PROFIT), bounds=(0, 1))
world.total = pyo.Constraint(expr=sum(world.delay.values()) <= 1.5)
world.order = pyo.Constraint(expr=world.delay["chair"] <= world.delay["table"])

# The coefficients are expressions of the second model. The row must hold for all its solutions.
hours = {p: HOURS[p] + world.delay[p] for p in PROFIT}
pyomo_projcut.add_family(plan, projcut.ForAll(world, hours, plan.make, at_most=19))
solver.solve(plan)
print(f"robust: {plan.profit():.2f}")
