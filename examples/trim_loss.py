"""Trim loss with few patterns: a bound from the bilinear hull, and a solution from its patterns."""

import pyomo.environ as pyo

import projcut
import pyomo_projcut

ROLL = 1030
LENGTH, DEMAND = [140, 250, 320, 470, 590], [3100, 900, 2400, 1500, 700]
PATTERNS = ITEMS = range(5)

# Both the patterns and how often each is cut are variables, so the demand rows are bilinear.
m = pyo.ConcreteModel()
m.copies = pyo.Var(
    PATTERNS, ITEMS, domain=pyo.Integers, bounds=lambda m, i, j: (0, ROLL // LENGTH[j])
)
m.rolls = pyo.Var(PATTERNS, domain=pyo.NonNegativeReals)
m.fits = pyo.Constraint(
    PATTERNS, rule=lambda m, i: sum(LENGTH[j] * m.copies[i, j] for j in ITEMS) <= ROLL
)
m.total = pyo.Objective(expr=sum(m.rolls.values()))
for j in ITEMS:  # the sum over i of copies[i, j] * rolls[i] is at least the demand
    copies = [m.copies[i, j] for i in PATTERNS]
    pyomo_projcut.add_family(m, projcut.BilinearCovering(copies, m.rolls, DEMAND[j]))

# The families stand for convex hulls, so this solve gives a bound.
solver = pyo.SolverFactory("projcut")
solver.solve(m)
print(f"bound: {solver.report.bound:.1f} rolls")

# With the patterns fixed, the true constraints are linear. The hull has each item in some pattern.
m.copies.fix()
m.rolls.domain = pyo.NonNegativeIntegers
m.met = pyo.Constraint(
    ITEMS, rule=lambda m, j: sum(m.copies[i, j] * m.rolls[i] for i in PATTERNS) >= DEMAND[j]
)
solver.solve(m)
print(f"solution: {m.total():.0f} rolls")
for i in PATTERNS:
    print(f"{m.rolls[i].value:6.0f} x", [round(m.copies[i, j].value) for j in ITEMS])
