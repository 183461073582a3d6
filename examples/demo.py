"""One added line makes a two-stage model several times faster. ``make demo`` runs this.

A firm rents warehouses before it knows its customers' demand. The model is written in one piece,
with the shipments of every scenario. HiGHS solves it first, and then projcut with `Benders()`.
"""

from time import perf_counter

import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut

SITES, CUSTOMERS, SCENARIOS = range(12), range(25), range(110)

# Sites and customers lie at random in a square, and each scenario has its own demands.
random = np.random.default_rng(0)
sites, customers = random.random((len(SITES), 1, 2)), random.random((len(CUSTOMERS), 2))
freight = 10 * np.linalg.norm(sites - customers, axis=2) / len(SCENARIOS)
rent, capacity = random.uniform(200, 400, len(SITES)), random.uniform(80, 200, len(SITES))
demand = random.uniform(10, 30, (len(SCENARIOS), len(CUSTOMERS)))

# The first stage is which sites to open. The second is what to ship in each scenario.
m = pyo.ConcreteModel()
m.open = pyo.Var(SITES, domain=pyo.Binary)
m.ship = pyo.Var(SCENARIOS, SITES, CUSTOMERS, domain=pyo.NonNegativeReals)
m.cost = pyo.Objective(
    expr=sum(rent[i] * m.open[i] for i in SITES)
    + sum(freight[i, j] * m.ship[s, i, j] for s, i, j in m.ship)
)


@m.Constraint(SCENARIOS, CUSTOMERS)
def served(m, s, j):
    return sum(m.ship[s, i, j] for i in SITES) >= demand[s, j]


@m.Constraint(SCENARIOS, SITES)
def stocked(m, s, i):
    return sum(m.ship[s, i, j] for j in CUSTOMERS) <= capacity[i] * m.open[i]


def timed(name, solver):
    """Solve the model, and print its cost with the time, in which reading the model counts."""
    print(f"{name:<24}", end="", flush=True)
    start = perf_counter()
    pyo.SolverFactory(solver).solve(m)
    print(f"cost {m.cost():.1f} in {(seconds := perf_counter() - start):4.1f} s")
    return seconds


print(f"Warehouse location with {len(SCENARIOS)} scenarios and {m.nvariables():,} variables")
before = timed("HiGHS", "appsi_highs")

pyomo_projcut.add_family(m, projcut.Benders())  # the one added line

after = timed("projcut with Benders()", "projcut")
print(f"That is {before / after:.1f} times as fast. A first run also compiles, for some seconds.")
