"""Capacity expansion models of many shapes, as arrays. The weather is drawn at random."""

import numpy as np
from scipy.sparse import coo_array

import projcut

FEATURES = (
    "shedding",  # without it, most capacities leave some hour infeasible
    "cycle",  # storage ends as it began, in place of starting empty
    "ramping",
    "cap",  # on emissions: a dense inequality
    "quota",  # of biomass, to be used up: a dense equality
    "hydro",  # a limit for each stretch of 200 hours
    "definitions",  # of totals and flows by equalities, as frameworks write them
    "units",  # gas plants come in integer numbers
    "watts",  # in place of megawatts
)


class Builder:
    def __init__(self):
        self.columns, self.sides, self.entries = [], [], []

    def variables(self, count, cost=0.0, lower=0.0, upper=np.inf, integer=False):
        first = sum(map(len, self.columns))
        self.columns.append(
            np.column_stack(np.broadcast_arrays(cost, lower, upper, [integer] * count))
        )
        return first + np.arange(count)

    def rows(self, terms, lower=-np.inf, upper=np.inf, into=None):
        """Add a row for each position of the terms' variables, or add those up `into` fewer."""
        count = max(len(variables) for variables, _ in terms)
        into = np.arange(count) if into is None else into
        numbers = sum(map(len, self.sides)) + into
        self.entries += [np.broadcast_arrays(1.0 * factor, numbers, j) for j, factor in terms]
        self.sides.append(
            np.column_stack(np.broadcast_arrays(lower, upper, np.ones(into.max() + 1)))
        )

    def problem(self):
        cost, lower, upper, integer = np.concatenate(self.columns).T
        row_lower, row_upper, _ = np.concatenate(self.sides).T
        value, row, column = map(np.concatenate, zip(*self.entries, strict=True))
        matrix = coo_array((value, (row, column)), (len(row_lower), len(cost))).tocsr()
        matrix.eliminate_zeros()
        return projcut.Problem(
            cost, matrix, row_lower, row_upper, lower, upper, integer=integer > 0
        )


def expansion(hours, zones=1, features=("shedding", "cycle"), seed=0):
    """Return the model, and the numbers of its investments."""
    random, model, time = np.random.default_rng(seed), Builder(), np.arange(hours)
    unit, share = 1e6 if "watts" in features else 1.0, hours / 8760
    investments, balances, demands, emissions = [], [], [], []

    def capacity(cost, upper=np.inf):
        built = model.variables(1, cost * share * random.uniform(0.8, 1.2) / unit, upper=upper)
        investments.extend(built.tolist())
        if "definitions" not in features:
            return built
        total = model.variables(1)
        model.rows([(total, 1), (built, -1)], 2 * unit, 2 * unit)
        return total

    def hourly(limit, cost=0.0, profile=1.0):
        output = model.variables(hours, cost / unit)
        model.rows([(output, 1), (limit, -profile)], upper=0)
        return output

    for _ in range(zones):
        demand = unit * random.uniform(50, 300) * (1 + 0.3 * np.sin(time / 3.82 + random.random()))
        gusts = np.convolve(random.normal(size=hours + 39), np.ones(40) / 5, "valid")
        sun = np.maximum(np.sin((time % 24 - 6) * np.pi / 12), 0) * random.uniform(0.3, 1, hours)
        plant = capacity(7e4)
        gas = hourly(plant, random.uniform(50, 90))
        wind = hourly(capacity(1.2e5), profile=1 / (1 + np.exp(0.5 - gusts)))
        terms = [(gas, 1), (wind, 1), (hourly(capacity(5e4), profile=sun.round(3)), 1)]
        for efficiency, power_cost, energy_cost in ((0.93, 1e4, 1.5e4), (0.65, 5e4, 300)):
            power, level = capacity(power_cost), hourly(capacity(energy_cost))
            charge, discharge = hourly(power, 0.1), hourly(power, 0.1)
            kept = np.where((time > 0) | ("cycle" in features), 0.9999, 0.0)
            flows = [(charge, -efficiency), (discharge, 1 / efficiency)]
            model.rows([(level, 1), (np.roll(level, 1), -kept), *flows], 0, 0)
            terms += [(charge, -1), (discharge, 1)]
        if "definitions" in features:
            fuel = model.variables(hours)
            model.rows([(fuel, 0.5), (gas, -1)], 0, 0)
        emissions.append((fuel, 0.2) if "definitions" in features else (gas, 0.4))
        if "units" in features:
            count = model.variables(1, integer=True)
            model.rows([(plant, 1), (count, -40 * unit)], 0, 0)
        for sign in (1, -1) if "ramping" in features else ():
            model.rows([(gas[1:], sign), (gas[:-1], -sign), (plant, -0.3)], upper=0)
        if "shedding" in features:
            terms.append((model.variables(hours, 3000 / unit), 1))
        if "quota" in features:
            terms.append((biomass := model.variables(hours, 95 / unit, upper=20 * unit), 1))
            model.rows([(biomass, 1)], 5 * unit * hours, 5 * unit * hours, into=0 * time)
        if "hydro" in features:
            terms.append((water := model.variables(hours, upper=40 * unit), 1))
            model.rows([(water, 1)], upper=2000 * unit, into=time // 200)
        balances.append(terms)
        demands.append(demand)
    for zone in range(1, zones):
        line, flow = capacity(1e4, 100 * unit), model.variables(hours, lower=-np.inf)
        for sign in (1, -1):
            model.rows([(flow, sign), (line, -1)], upper=10 * unit)
        balances[zone].append((flow, 1))
        balances[random.integers(zone)].append((flow, -1))
    for terms, demand in zip(balances, demands, strict=True):
        model.rows(terms, demand, demand)
    if "cap" in features:
        model.rows(emissions, upper=0.03 * np.sum(demands), into=0 * time)
    return model.problem(), investments
