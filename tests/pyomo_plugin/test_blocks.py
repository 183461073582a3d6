"""Rules that bring variables."""

import pyomo.environ as pyo
import pytest

from projcut import Extension, FamilyError


def diamond(pack, domain=pyo.Reals):
    """Maximise x0 + 2 x1 with |x0 - 1| + |x1 - 1| <= 2.5."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-9, 9), domain=domain)
    m.gain = pyo.Objective(expr=m.x[0] + 2 * m.x[1], sense=pyo.maximize)

    @m.LazyConstraint()
    def near(m):
        if sum(abs(x.value - 1) for x in m.x.values()) > 2.5 + 1e-9:
            b = pyo.Block(concrete=True)
            b.size = pyo.Var([0, 1])
            b.sides = pyo.Constraint(
                [0, 1], [1, -1], rule=lambda b, j, s: s * (m.x[j] - 1) <= b.size[j]
            )
            b.total = pyo.Constraint(expr=sum(b.size[:]) <= 2.5)
            yield pack(b)

    return m


@pytest.mark.parametrize("name", [None, "highs", "appsi_highs", "glpk", "cbc", "gurobi", "glop"])
@pytest.mark.parametrize(("domain", "best"), [(pyo.Reals, 8), (pyo.Integers, 7)])
@pytest.mark.parametrize(
    "pack", [lambda b: b, lambda b: Extension(b.size, [b.sides, b.total.expr])]
)
def test_a_block_or_an_extension_is_taken_and_the_model_is_left_alone(name, domain, best, pack):
    if name in ("gurobi", "glop"):
        pytest.importorskip({"gurobi": "gurobipy", "glop": "ortools"}[name])
        if name == "glop" and domain is pyo.Integers:
            pytest.skip("GLOP has no integer variables")
    elif name in ("glpk", "cbc") and not pyo.SolverFactory(name).available(exception_flag=False):
        pytest.skip(f"{name} is not installed")
    m, solver = diamond(pack, domain), pyo.SolverFactory("projcut", solver=name)
    before = [c.name for c in m.component_objects()]
    solver.solve(m)
    assert solver.report.status == "optimal" and m.gain() == pytest.approx(best)
    assert [c.name for c in m.component_objects()] == before


def with_objective(b):
    b.cost = pyo.Objective(expr=b.size[0])
    return b


@pytest.mark.parametrize(
    ("pack", "words"),
    [
        (lambda b: b.total.expr, r"size\[0\]"),
        (lambda b: Extension(b.size[0], b.total), r"size\[1\]"),
        (with_objective, "Objective"),
    ],
)
def test_what_an_extension_cannot_hold_is_named(pack, words, solver):
    with pytest.raises(FamilyError, match=words):
        solver.solve(diamond(pack))
