"""Choose warehouses before the demand is known. Each scenario becomes a block of its own."""

import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut

SITES, CUSTOMERS, SCENARIOS = range(10), range(20), range(50)
random = np.random.default_rng(0)
distance = np.linalg.norm(random.random((10, 1, 2)) - random.random((20, 2)), axis=2)
rent, capacity = random.uniform(200, 400, 10), random.uniform(80, 200, 10)
demand = random.uniform(10, 30, (50, 20))

# The first stage is which sites to open. The second is what to ship in each scenario.
m = pyo.ConcreteModel()
m.open = pyo.Var(SITES, domain=pyo.Binary)
m.ship = pyo.Var(SCENARIOS, SITES, CUSTOMERS, domain=pyo.NonNegativeReals)
haulage = sum(10 * distance[i, j] * m.ship[s, i, j] for s, i, j in m.ship) / len(SCENARIOS)
m.cost = pyo.Objective(expr=sum(rent[i] * m.open[i] for i in SITES) + haulage)


@m.Constraint(SCENARIOS, CUSTOMERS)
def served(m, s, j):
    return sum(m.ship[s, i, j] for i in SITES) >= demand[s, j]


@m.Constraint(SCENARIOS, SITES)
def stocked(m, s, i):
    return sum(m.ship[s, i, j] for j in CUSTOMERS) <= capacity[i] * m.open[i]


# Name the second stage. Its rows leave the master, and come back as cuts on `open`.
pyomo_projcut.add_family(m, projcut.Benders(m.ship))
solver = pyo.SolverFactory("projcut")
solver.solve(m, tee=True)
print(f"{solver.report.status}: {m.cost():.1f}, open", *(i for i in SITES if m.open[i].value))
