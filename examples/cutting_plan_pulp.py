"""Cut a CSV list of orders from as few rolls as possible."""

import pulp
from helpers.command import run
from helpers.cutting_output import cut

import projcut
import pulp_projcut


def solve(orders, roll, time_limit):
    lengths, quantities = list(orders), list(orders.values())
    prob = pulp.LpProblem("cutting")
    # The model only says what must be made, and that rolls are to be few.
    made = [prob.add_variable(f"made{i}", 0, cat="Integer") for i in range(len(orders))]
    rolls = prob.add_variable("rolls", 0, cat="Integer")
    prob += rolls
    for pieces, quantity in zip(made, quantities, strict=True):
        prob += pieces == quantity
    # The family ties `made` to `rolls`. A column is one way to cut a roll.
    patterns = projcut.PatternColumns(made, rolls, lengths, roll, max_copies=quantities)
    pulp_projcut.add_family(prob, patterns)
    solver = pulp_projcut.PROJCUT(msg=False, timeLimit=time_limit)
    prob.solve(solver)
    return solver.report


if __name__ == "__main__":
    run(lambda: cut(solve, __doc__))
