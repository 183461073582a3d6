"""Plant crops before the weather is known, with a small model for each of 200 harvests.

After Birge and Louveaux's farmer. Pass ``executor=`` a Dask client, and its workers build and solve
the harvests' models.
"""

import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut

PLANTING = {"wheat": 150, "corn": 230, "beets": 260}  # cost an acre
YIELD = {"wheat": 2.5, "corn": 3, "beets": 20}  # tons an acre
FEED = {"wheat": 200, "corn": 240, "beets": 0}
PRICE = {"wheat": 170, "corn": 150, "beets": 36}
CROPS = list(PLANTING)


def harvest(number):
    weather = np.random.default_rng(number).uniform(0.8, 1.2)
    m = pyo.ConcreteModel()
    # A copy of the first stage. projcut ties it to the main model's.
    m.acres = pyo.Var(CROPS)
    m.bought = pyo.Var(CROPS, domain=pyo.NonNegativeReals)
    m.sold = pyo.Var(CROPS, bounds=(0, 6000))

    @m.Constraint(CROPS)
    def feed(m, crop):
        return weather * YIELD[crop] * m.acres[crop] + m.bought[crop] - m.sold[crop] >= FEED[crop]

    m.cost = pyo.Objective(expr=sum(PRICE[c] * (1.4 * m.bought[c] - m.sold[c]) for c in CROPS))
    return m, m.acres


# The main model has the first stage alone.
farm = pyo.ConcreteModel()
farm.acres = pyo.Var(CROPS, domain=pyo.NonNegativeReals)
farm.land = pyo.Constraint(expr=sum(farm.acres.values()) <= 500)
farm.cost = pyo.Objective(expr=sum(PLANTING[crop] * farm.acres[crop] for crop in CROPS))
# The keys 0 to 199 are equally likely. Each is passed to `harvest`.
harvests = pyomo_projcut.add_family(farm, projcut.Scenarios(farm.acres, harvest, range(200)))

solver = pyo.SolverFactory("projcut")
solver.solve(farm)
print(f"{solver.report.status}: expected profit {-solver.report.objective:.0f}")
for crop in CROPS:
    # `solution` builds one scenario's model again, with its values.
    sold = harvests.solution(0).sold[crop].value
    print(f"{crop}: {farm.acres[crop].value:.0f} acres; {sold:.0f} tons sold after harvest 0")
