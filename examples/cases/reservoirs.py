r"""
Reservoirs over twelve months
=============================

Two reservoirs on one river, and a gas plant, supply a valley. Water that is used now saves gas now,
but may be missed in a dry winter. How much should be kept each month? With ten possible inflows a
month there are :math:`10^{11}` scenarios, so we solve by stochastic dual dynamic programming.

The model
---------

Month :math:`t` receives the levels :math:`v_{t-1}` and sees its inflows :math:`a`. It chooses the
turbined water :math:`q`, the spill :math:`s`, the gas :math:`g` and the lost load :math:`u`, and
leaves the levels :math:`v_t`:

.. math::

    Q_t(v_{t-1}, a) = \min \quad & 80\, g + 900\, u + \mathbb{E}\,[\,Q_{t+1}(v_t, a')\,] \\
    \text{s.t.} \quad
    & v_t^\text{upper} = v_{t-1}^\text{upper} + a^\text{upper} - q^\text{upper} - s^\text{upper} \\
    & v_t^\text{lower} = v_{t-1}^\text{lower} + a^\text{lower} - q^\text{lower} - s^\text{lower}
        + q^\text{upper} + s^\text{upper} \\
    & 0.9\, q^\text{upper} + 0.4\, q^\text{lower} + g + u = \text{demand}_t

Water is in millions of m³, energy in GWh, and costs in thousands of euros.
"""

# %%
# The data
# --------
# The year begins in May, when the snow melts. Each month has the inflow of one of ten past years.

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut

LAKES, YEARS = ["upper", "lower"], range(10)
SIZE, START = {"upper": 500, "lower": 150}, {"upper": 120, "lower": 60}
SHARE, YIELD = {"upper": 0.8, "lower": 0.2}, {"upper": 0.9, "lower": 0.4}  # of inflow; GWh a unit
usual = np.array([170, 240, 180, 110, 80, 60, 40, 25, 20, 20, 30, 70])
inflow = usual * np.random.default_rng(0).lognormal(0, 0.4, (len(YEARS), 12))
demand = [110, 100, 100, 100, 110, 125, 145, 160, 165, 155, 140, 120]

# %%
# One month
# ---------
# This is an ordinary LP. ``before`` and ``after`` are its *state*: what it receives from the month
# before, and what it leaves to the next. What differs between months is a mutable parameter.


def month():
    m = pyo.ConcreteModel()
    m.inflow, m.demand = (pyo.Param(mutable=True, initialize=0) for _ in range(2))
    m.before = pyo.Var(LAKES)
    m.after = pyo.Var(LAKES, bounds=lambda m, lake: (0, SIZE[lake]))
    m.turbine, m.spill = pyo.Var(LAKES, bounds=(0, 140)), pyo.Var(LAKES, bounds=(0, None))
    m.gas, m.lost = pyo.Var(bounds=(0, 45)), pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=80 * m.gas + 900 * m.lost)
    hydro = sum(YIELD[lake] * m.turbine[lake] for lake in LAKES)
    m.supply = pyo.Constraint(expr=hydro + m.gas + m.lost == m.demand)

    @m.Constraint(LAKES)
    def water(m, lake):
        arrives = SHARE[lake] * m.inflow
        if lake == "lower":
            arrives += m.turbine["upper"] + m.spill["upper"]
        return m.after[lake] == m.before[lake] + arrives - m.turbine[lake] - m.spill[lake]

    return m


# %%
# The later months
# ----------------
# projcut calls ``build`` once for each month and year, and reads the model at once. So we can
# return the same model each time, with other parameters. April has to leave the starting levels.

later = month()


def build(stage, year):
    later.inflow, later.demand = inflow[year, stage], demand[stage]
    for lake in LAKES:
        later.after[lake].setlb(START[lake] if stage == 11 else 0)
    return later, later.before, later.after


# %%
# The solve
# ---------
# May is the main model, and its inflow is known. We ask for a gap of half a percent. Both
# ``objective`` and ``bound`` are proven. The last column is only an estimate, from sampled years.

may = month()
may.inflow, may.demand = usual[0], demand[0]
for lake in LAKES:
    may.before[lake].fix(START[lake])

family = pyomo_projcut.add_family(may, projcut.Stages(may.after, build, [YEARS] * 11))
solver = pyo.SolverFactory("projcut")
results = solver.solve(may, rel_gap=0.005, tee=True)

# %%
# The answer
# ----------
# The solve leaves a policy for all months. We ask it about one situation, and then follow it
# through 2,000 random years.

november = family.decide(6, 3, {"upper": 300, "lower": 100})
print(f"With 300 and 100 left for November, burn {november.gas.value:.0f} GWh of gas.")

runs = family.simulate(2000)
print("The mean cost of a year is between {:,.0f} and {:,.0f}.".format(*runs.interval))
print(f"One year in a hundred costs over {np.quantile(runs.costs, 0.99):,.0f}.")

for axes in runs.plot(labels=["Upper reservoir", "Lower reservoir"]):
    axes.set(xlabel="end of month", ylabel="million m³")
    axes.set_xticks(range(12), "MJJASONDJFMA")
plt.show()
