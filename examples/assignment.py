"""Generalised assignment, in one piece. Each agent's capacity row becomes a knapsack block."""

import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut

AGENTS, JOBS = range(5), range(40)
random = np.random.default_rng(0)
use = random.integers(5, 26, (5, 40))
cost = random.integers(10, 51, (5, 40))
capacity = 0.8 * use.sum(axis=1) // len(AGENTS)

# Each job goes to one agent. These rows link the agents, and will stay in the master.
m = pyo.ConcreteModel()
m.does = pyo.Var(AGENTS, JOBS, domain=pyo.Binary)
m.total = pyo.Objective(expr=sum(cost[i, j] * m.does[i, j] for i, j in m.does))
m.done = pyo.Constraint(JOBS, rule=lambda m, j: sum(m.does[:, j]) == 1)


@m.Constraint(AGENTS)
def fits(m, i):
    return sum(use[i, j] * m.does[i, j] for j in JOBS) <= capacity[i]


# The plain relaxation, for comparison.
solver = pyo.SolverFactory("projcut")
solver.solve(m, relax=True)
print(f"LP bound: {solver.report.bound:.2f}")

# Each member of `fits` is a block. Blocks stay integer under relax=True, so the bound is stronger.
pyomo_projcut.add_family(m, projcut.DantzigWolfe(m.fits))  # or DantzigWolfe() to find them
solver.solve(m, relax=True)
print(f"Dantzig-Wolfe bound: {solver.report.bound:.2f}")
# Without relax, branch and price finds an assignment.
solver.solve(m)
print(f"assignment: {m.total():.0f}, {solver.report.status}")
