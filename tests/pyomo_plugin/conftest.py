import pyomo.environ as pyo
import pytest

import pyomo_projcut  # noqa: F401


@pytest.fixture
def solver():
    return pyo.SolverFactory("projcut")


@pytest.fixture
def model():
    """Maximise x + 2 y with y <= 3 and, lazily, x + y <= size: the optimum is 7 at (1, 3)."""
    m = pyo.ConcreteModel()
    m.size = pyo.Param(initialize=4, mutable=True)
    m.x = pyo.Var(bounds=(0, 10))
    m.y = pyo.Var(bounds=(0, 10))
    m.profit = pyo.Objective(expr=m.x + 2 * m.y, sense=pyo.maximize)
    m.demand = pyo.Constraint(expr=m.y <= 3)

    @m.LazyConstraint()
    def capacity(m):
        if pyo.value(m.x + m.y) > pyo.value(m.size):
            yield m.x + m.y <= m.size

    return m
