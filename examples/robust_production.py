"""Plan half a year's production. Overtime, stock and lost sales follow once demand is known."""

import pyomo.environ as pyo

import projcut
import pyomo_projcut

FORECAST = [1200, 1500, 2100, 2600, 1900, 1400]  # units, each give or take a quarter
MONTHS = range(len(FORECAST))

m = pyo.ConcreteModel()
# First we decide in which months the line runs, and how much it makes.
m.run, m.make = pyo.Var(MONTHS, domain=pyo.Binary), pyo.Var(MONTHS, bounds=(0, None))
m.line = pyo.Constraint(MONTHS, rule=lambda m, t: m.make[t] <= 2800 * m.run[t])

# Then demand moves against us: by up to a quarter a month, and in at most two months fully.
m.up, m.down = pyo.Var(MONTHS, bounds=(0, 1)), pyo.Var(MONTHS, bounds=(0, 1))
m.budget = pyo.Constraint(expr=sum(m.up[t] + m.down[t] for t in MONTHS) <= 2)

# Last comes the recourse, once the demand is known.
m.overtime = pyo.Var(MONTHS, bounds=(0, 300))
m.stock, m.lost = pyo.Var(MONTHS, bounds=(0, 2500)), pyo.Var(MONTHS, bounds=(0, None))


@m.Constraint(MONTHS)
def balance(m, t):
    demand = FORECAST[t] * (1 + (m.up[t] - m.down[t]) / 4)
    supply = (m.stock[t - 1] if t else 0) + m.make[t] + m.overtime[t]
    return supply + m.lost[t] == demand + m.stock[t]


now = sum(9000 * m.run[t] + 20 * m.make[t] for t in MONTHS)
later = sum(32 * m.overtime[t] + 2 * m.stock[t] + 70 * m.lost[t] for t in MONTHS)
m.cost = pyo.Objective(expr=now + later)

# Name the recourse and the uncertain variables. All others are the first stage.
robust = projcut.TwoStageRobust([m.overtime, m.stock, m.lost], [m.up, m.down])
pyomo_projcut.add_family(m, robust)
solver = pyo.SolverFactory("projcut")
solver.solve(m, tee=True)
print(
    f"{solver.report.status}: at most {m.cost():,.0f}, making",
    *(round(x.value) for x in m.make.values()),
)
print("worst case:", *(f"{(m.up[t].value - m.down[t].value) / 4:+.0%}" for t in MONTHS))
