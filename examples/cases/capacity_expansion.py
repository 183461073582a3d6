r"""
Capacity expansion with storage
===============================

A town wants to cut its use of gas to a tenth of its demand. How much solar power, wind power and
battery storage should it build? The answer depends on every hour of the weather, so the model is a
large LP. One added line splits it into periods.

The model
---------

The capacities :math:`K` are chosen once. In each hour :math:`t`, the gas output :math:`g_t`, the
charge :math:`c_t`, the discharge :math:`d_t` and the battery's level :math:`s_t` follow:

.. math::

    \min \quad & \sum_k \text{price}_k \, K_k + \text{fuel} \sum_t g_t \\
    \text{s.t.} \quad
    & \text{sun}_t K_\text{solar} + \text{wind}_t K_\text{wind} + g_t + d_t - c_t
        \ge \text{demand}_t \\
    & s_t = s_{t-1} + 0.9\, c_t - d_t \\
    & g_t \le K_\text{gas}, \quad s_t \le K_\text{battery}, \quad
        c_t + d_t \le K_\text{battery} / 4 \\
    & \sum_t g_t \le 0.1 \sum_t \text{demand}_t
"""

# %%
# The data
# --------
# We make up half a year of hourly weather and demand.

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
from scipy.signal import lfilter

import projcut
import pyomo_projcut

HOURS = range(26 * 168)
random, clock = np.random.default_rng(0), np.array(HOURS) % 24
clouds = random.uniform(0.3, 1, len(HOURS) // 24).repeat(24)
sun = np.maximum(np.sin((clock - 6) * np.pi / 12), 0) * clouds
wind = np.clip(0.35 + lfilter([0.06], [1, -0.97], random.normal(size=len(HOURS))), 0, 1)
demand = 100 + 25 * np.sin((clock - 12) * np.pi / 12)  # MW
PRICE = {"solar": 25_000, "wind": 70_000, "gas": 35_000, "battery": 9_000}  # a MW or MWh, half-year
FUEL = 70  # euros a MWh

# %%
# The model in Pyomo
# ------------------
# It is written in one piece, as for any solver. The last hour of the battery leads to the first.

m = pyo.ConcreteModel()
m.capacity = pyo.Var(list(PRICE), domain=pyo.NonNegativeReals)
m.gas, m.charge, m.discharge, m.level = (pyo.Var(HOURS, bounds=(0, None)) for _ in range(4))
m.cost = pyo.Objective(expr=pyo.sum_product(PRICE, m.capacity) + FUEL * sum(m.gas.values()))


@m.Constraint(HOURS)
def balance(m, t):
    renewable = sun[t] * m.capacity["solar"] + wind[t] * m.capacity["wind"]
    return renewable + m.gas[t] + m.discharge[t] - m.charge[t] >= demand[t]


@m.Constraint(HOURS)
def storage(m, t):
    return m.level[t] == m.level[HOURS[t - 1]] + 0.9 * m.charge[t] - m.discharge[t]


@m.Constraint(HOURS)
def power(m, t):
    return m.charge[t] + m.discharge[t] <= m.capacity["battery"] / 4


m.plant = pyo.Constraint(HOURS, rule=lambda m, t: m.gas[t] <= m.capacity["gas"])
m.full = pyo.Constraint(HOURS, rule=lambda m, t: m.level[t] <= m.capacity["battery"])
m.gas_limit = pyo.Constraint(expr=sum(m.gas.values()) <= 0.1 * demand.sum())

# %%
# One line splits it
# ------------------
# ``Benders()`` looks for blocks by itself. In the log, ``objective`` is the cost of the best
# solution so far, and none costs less than ``bound``. You could stop at any line and use it.

pyomo_projcut.add_family(m, projcut.Benders())
solver = pyo.SolverFactory("projcut")
results = solver.solve(m, tee=True)

# %%
# The report says what it found. The capacities stay in the master, with the battery's level at the
# end of each period. The limit on gas becomes a budget for each period.

print(solver.report.structure)

# %%
# The answer
# ----------
# All variables are loaded, those of the periods too. We draw the capacities, and the week that
# burns the most gas.

built = {name: variable.value for name, variable in m.capacity.items()}
gas, discharge = (np.array([x.value for x in v.values()]) for v in (m.gas, m.discharge))
week = 168 * gas.reshape(-1, 168).sum(axis=1).argmax() + np.arange(168)
supply = {"wind": wind * built["wind"], "solar": sun * built["solar"], "battery": discharge}
supply["gas"] = gas
colours = {"wind": "tab:blue", "solar": "gold", "battery": "tab:green", "gas": "tab:gray"}

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), width_ratios=[1, 3])
left.bar_label(left.bar(list(built), built.values(), color=[colours[k] for k in built]), fmt="%.0f")
left.set(title="Capacity", ylabel="MW; battery in MWh", ymargin=0.12)
layers = [output[week] for output in supply.values()]
right.stackplot(week / 24, layers, labels=supply, colors=[colours[k] for k in supply])
right.plot(week / 24, demand[week], "k", label="demand")
right.set(title="The week with the most gas", xlabel="day", ylabel="MW")
right.legend(ncols=5, loc="upper left", fontsize="small")
right.margins(x=0, y=0.2)
figure.tight_layout()
plt.show()
