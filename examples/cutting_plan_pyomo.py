"""Cut a CSV list of orders from as few rolls as possible."""

import pyomo.environ as pyo
from helpers.command import run
from helpers.cutting_output import cut

import projcut
import pyomo_projcut


def solve(orders, roll, time_limit):
    lengths, quantities = list(orders), list(orders.values())
    model = pyo.ConcreteModel()
    # The model only says what must be made, and that rolls are to be few.
    model.made = pyo.Var(range(len(orders)), domain=pyo.NonNegativeIntegers)
    model.rolls = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.ordered = pyo.Constraint(range(len(orders)), rule=lambda m, i: m.made[i] == quantities[i])
    model.fewest = pyo.Objective(expr=model.rolls)
    # The family ties `made` to `rolls`. A column is one way to cut a roll.
    patterns = projcut.PatternColumns(model.made, model.rolls, lengths, roll, max_copies=quantities)
    pyomo_projcut.add_family(model, patterns)
    solver = pyo.SolverFactory("projcut")
    solver.solve(model, time_limit=time_limit)
    return solver.report


if __name__ == "__main__":
    run(lambda: cut(solve, __doc__))
