"""Stochastic facility location as a Pyomo model for each scenario, and mpi-sppy's solve of it.

It needs nothing of projcut, so that it runs in an environment of mpi-sppy's own.
"""

import sys
from time import process_time

import numpy as np
import pyomo.environ as pyo

SITES, CUSTOMERS = range(10), range(25)
_random = np.random.default_rng(0)
COSTS = 10 * np.linalg.norm(_random.random((10, 1, 2)) - _random.random((25, 2)), axis=2)
MEANS, PRICES = _random.uniform(5, 35, 25), _random.uniform(1, 3, 10)


def first_stage():
    model = pyo.ConcreteModel()
    model.capacity = pyo.Var(SITES, bounds=(0, 500))
    model.investment = pyo.Expression(expr=sum(PRICES[i] * model.capacity[i] for i in SITES))
    return model


def scenario(number):
    """Return the whole model of one scenario, first-stage cost included, and its first stage."""
    m, demands = first_stage(), MEANS * np.random.default_rng(number).uniform(0.5, 1.5, len(MEANS))
    m.sent = pyo.Var(SITES, CUSTOMERS, domain=pyo.NonNegativeReals)
    m.short = pyo.Var(CUSTOMERS, domain=pyo.NonNegativeReals)
    m.met = pyo.Constraint(
        CUSTOMERS, rule=lambda m, j: sum(m.sent[:, j]) + m.short[j] >= demands[j]
    )
    m.fits = pyo.Constraint(SITES, rule=lambda m, i: sum(m.sent[i, :]) <= m.capacity[i])
    shipping = sum(COSTS[route] * m.sent[route] for route in m.sent)
    m.cost = pyo.Objective(expr=m.investment + shipping + 30 * sum(m.short.values()))
    return m, m.capacity


def l_shaped(count):
    """Return mpi-sppy's CPU seconds and its bound."""
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.utils import sputils

    def create(name):
        model, capacity = scenario(int(name[1:]))
        sputils.attach_root_node(model, model.investment, [capacity])
        model._mpisppy_probability = 1 / count
        return model

    names, start = [f"s{k}" for k in range(count)], process_time()
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 1000}
    options |= {"root_solver_options": {"threads": 1}, "valid_eta_lb": dict.fromkeys(names, 0.0)}
    method = LShapedMethod(options, names, create)
    method.lshaped_algorithm()
    return process_time() - start, method._LShaped_bound


if __name__ == "__main__":
    print(*l_shaped(int(sys.argv[1])))
