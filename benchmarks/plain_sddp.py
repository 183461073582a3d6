"""The SDDP that an expert writes: warm highspy models, one forward path, one averaged cut a stage.

It knows what the hydro-thermal model allows: costs are not negative, recourse is complete, and
outcomes differ in four right-hand sides only.
"""

from time import perf_counter

import highspy
import numpy as np
from pyomo.repn import generate_standard_repn


class Month:
    """One stage. Its first four rows balance the water, with ``before + inflow`` as their sides."""

    def __init__(self, model, is_last):
        own = [v for v in model.component_data_objects(model.after.ctype) if "before" not in v.name]
        place = {id(variable): j for j, variable in enumerate(own)}
        self.lp = lp = highspy.Highs()
        for option in ("output_flag", False), ("presolve", "off"), ("threads", 1):
            lp.setOptionValue(*option)
        for variable in own:
            lp.addVar(variable.lb, np.inf if variable.ub is None else variable.ub)
        cost = generate_standard_repn(model.cost.expr)
        for variable, coefficient in zip(cost.linear_vars, cost.linear_coefs, strict=True):
            lp.changeColCost(place[id(variable)], coefficient)
        for row in (*model.water.values(), *model.power.values()):
            body = generate_standard_repn(row.body)
            pairs = zip(body.linear_vars, body.linear_coefs, strict=True)
            terms = {place[id(v)]: a for v, a in pairs if id(v) in place}
            side = row.upper() - body.constant
            lp.addRow(side, side, len(terms), list(terms), list(terms.values()))
        lp.addCol(1.0, 0.0, 0.0 if is_last else np.inf, 0, [], [])
        self.after = [place[id(variable)] for variable in model.after.values()]
        self.cut = np.array([*self.after, len(own)], dtype=np.int32)
        self.water = np.arange(len(self.after), dtype=np.int32)

    def solve(self, water):
        self.lp.changeRowsBounds(len(water), self.water, water, water)
        self.lp.run()
        if self.lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.lp.clearSolver()
            self.lp.run()
        return self.lp.getObjectiveValue()

    def state(self):
        return np.array(self.lp.getSolution().col_value)[self.after]

    def add_cut(self, value, slope, state):
        terms = np.append(-slope, 1.0)
        self.lp.addRow(value - slope @ state, np.inf, len(terms), self.cut, terms)


def bounds(hydro, stages, seconds):
    """Yield the time and the bound after each iteration. Building the models is not counted."""
    regions, years = hydro["REGIONS"], hydro["YEARS"]
    months = [Month(hydro["month"](t, years[0]), t == stages - 1) for t in range(stages)]
    inflows = np.array([[hydro["INFLOW"][r][year] for r in regions] for year in years])
    first = [hydro["HYDRO"][f"StoredEnergy_{r}"][1] for r in regions]
    first, random = np.add(first, hydro["FIRST_INFLOW"]), np.random.default_rng(0)
    start = perf_counter()
    months[0].solve(first)
    while perf_counter() - start < seconds:
        states = [months[0].state()]
        for t in range(1, stages - 1):
            months[t].solve(states[-1] + inflows[random.integers(len(years)), :, t % 12])
            states.append(months[t].state())
        for t in range(stages - 1, 0, -1):
            month, state, values, slopes = months[t], states[t - 1], [], []
            for water in state + inflows[:, :, t % 12]:
                values.append(month.solve(water))
                slopes.append(month.lp.getSolution().row_dual[: len(state)])
            months[t - 1].add_cut(np.mean(values), np.mean(slopes, axis=0), state)
        yield perf_counter() - start, months[0].solve(first)
