"""Lot sizing with set-up times: one family of production plans for each item.

The model is from Trigeiro, Thomas and McClain, "Capacitated lot sizing with setup times", and the
pricing from Wagner and Whitin, "Dynamic version of the economic lot size model".
"""

import numpy as np

import projcut


class Plans(projcut.ColumnFamily):
    """The plans that meet one item's demand. A column is the cost, then the time used each period.

    Its tag is the amount made in each period.
    """

    def __init__(self, variables, demand, unit_time, holding_cost, setup_time, setup_cost):
        super().__init__(variables, count=(1, 1))
        self.unit_time, self.setup_time, self.setup_cost = unit_time, setup_time, setup_cost
        # The lot [t, k] is made in period t, and meets the demand of periods t to k.
        periods = np.arange(len(demand))
        served = np.triu(np.tile(demand, (len(demand), 1)))
        self.size = served.cumsum(axis=1)
        self.holding = holding_cost * (served * (periods - periods[:, None])).cumsum(axis=1)

    def price(self, prices):
        on_cost, on_time = prices[0], prices[1:]
        setup = on_cost * self.setup_cost + on_time * self.setup_time
        # A set-up of negative price is taken in any case, so prices may have any sign.
        lots = (
            np.maximum(setup, 0)[:, None] * (self.size > 0)
            + on_time[:, None] * self.unit_time * self.size
            + on_cost * self.holding
        )
        # Wagner and Whitin's recursion: the cheapest way to serve periods 0 to k ends in one lot.
        periods = len(on_time)
        least, start = np.zeros(periods + 1), np.zeros(periods, dtype=int)
        for k in range(periods):
            options = least[: k + 1] + lots[: k + 1, k]
            start[k] = options.argmin()
            least[k + 1] = options[start[k]]

        made, holding, k = np.zeros(periods), 0.0, periods - 1
        while k >= 0:
            made[start[k]] = self.size[start[k], k]
            holding += self.holding[start[k], k]
            k = start[k] - 1
        setups = (made > 0) | (setup < 0)
        time = self.unit_time * made + self.setup_time * setups
        yield projcut.Column([holding + self.setup_cost * setups.sum(), *time], tag=made)


if __name__ == "__main__":
    import pyomo.environ as pyo

    import pyomo_projcut

    random = np.random.default_rng(0)
    items, periods, capacity = range(6), range(12), 900

    # The master knows only each item's cost and machine time, and the capacity that they share.
    model = pyo.ConcreteModel()
    model.cost = pyo.Var(items, domain=pyo.NonNegativeReals)
    model.time = pyo.Var(items, periods, domain=pyo.NonNegativeReals)
    model.fits = pyo.Constraint(periods, rule=lambda m, t: sum(m.time[:, t]) <= capacity)
    model.total = pyo.Objective(expr=sum(model.cost.values()))
    # Each item's family makes its variables a convex combination of its production plans.
    for i in items:
        plans = Plans(
            [model.cost[i], *model.time[i, :]],
            demand=random.integers(40, 125, len(periods)),
            unit_time=1,
            holding_cost=random.integers(1, 6),
            setup_time=random.integers(10, 50),
            setup_cost=random.integers(200, 1000),
        )
        pyomo_projcut.add_family(model, plans, name=f"plans{i}")

    solver = pyo.SolverFactory("projcut")
    solver.solve(model)
    print(f"bound: {solver.report.bound:.2f}")
