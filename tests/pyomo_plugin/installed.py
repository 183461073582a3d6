"""Skips a test whose solver this environment cannot run."""

from functools import cache

import pyomo.environ as pyo
import pytest

from pyomo_projcut.catalogue import _available


def installed(name):
    """Return a new object of Pyomo's solver of that name."""
    if (solver := _available(name)) is None:
        pytest.skip(f"{name} is not installed")
    if name in ("gurobi_direct", "gurobi_persistent") and not _works_alone(name):
        pytest.skip(f"this Pyomo's {name} is too old for this gurobipy")
    return solver


@cache
def _works_alone(name):
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory(name)
    model.x = pyo.Var()
    model.row = pyo.Constraint(expr=model.x >= 1)
    try:
        solver._set_instance(model)
    except TypeError:
        return False
    return True
