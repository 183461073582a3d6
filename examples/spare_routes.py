"""Buy cables so that a city is still supplied when any one of them fails.

For each failure that the present design does not survive, the rule adds a flow without that cable.
"""

import pyomo.environ as pyo
from scipy.optimize import linprog

import pyomo_projcut  # noqa: F401

PRICE = {("plant", "a"): 4, ("plant", "b"): 5, ("plant", "city"): 12, ("a", "b"): 1}
PRICE |= {("a", "city"): 6, ("b", "city"): 3}
NEED = {"a": 0, "b": 0, "city": 120}  # megawatts
INFLOW = [[(head == node) - (tail == node) for tail, head in PRICE] for node in NEED]

m = pyo.ConcreteModel()
m.size = pyo.Var(list(PRICE), bounds=(0, None))
m.cost = pyo.Objective(expr=sum(PRICE[cable] * m.size[cable] for cable in PRICE))


# The rule is indexed, so it is called once for each cable that may fail.
@m.LazyConstraint(list(PRICE))
def survives(m, *failed):
    room = [(0, 0 if cable == failed else m.size[cable].value) for cable in PRICE]
    if not linprog([0] * len(PRICE), A_eq=INFLOW, b_eq=list(NEED.values()), bounds=room).success:
        # A block in place of a cut: it says that a flow without this cable must exist.
        b = pyo.Block(concrete=True)
        b.flow, b.rows = pyo.Var(list(PRICE), bounds=(0, None)), pyo.ConstraintList()
        for cable in PRICE:
            b.rows.add(b.flow[cable] <= (0 if cable == failed else m.size[cable]))
        for signs, need in zip(INFLOW, NEED.values(), strict=True):
            b.rows.add(sum(s * b.flow[c] for s, c in zip(signs, PRICE, strict=True)) == need)
        yield b


solver = pyo.SolverFactory("projcut")
solver.solve(m)
print(f"{solver.report.status}: {m.cost():.0f}")
for (tail, head), size in m.size.items():
    print(f"{tail} to {head}: {size.value:.0f} MW")
