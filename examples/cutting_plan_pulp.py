"""Cut a CSV list of orders from as few rolls as possible."""

import pulp
from command import run
from cutting_output import cut

import projcut
import pulp_projcut


def solve(orders, roll, time_limit):
    lengths, quantities = list(orders), list(orders.values())
    prob = pulp.LpProblem("cutting")
    made = [prob.add_variable(f"made{i}", 0, cat="Integer") for i in range(len(orders))]
    rolls = prob.add_variable("rolls", 0, cat="Integer")
    prob += rolls
    for pieces, quantity in zip(made, quantities, strict=True):
        prob += pieces == quantity
    patterns = projcut.PatternColumns(made, rolls, lengths, roll, max_copies=quantities)
    pulp_projcut.add_family(prob, patterns)
    solver = pulp_projcut.PROJCUT(msg=False, timeLimit=time_limit)
    prob.solve(solver)
    return solver.report


if __name__ == "__main__":
    run(lambda: cut(solve, __doc__))
