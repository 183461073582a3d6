"""A bound for colourings in which a vertex may share its colour with a few neighbours.

The possible colour classes are the solutions of a small integer program, so no oracle is written.
"""

import pulp

import projcut
import pulp_projcut

VERTICES = range(9)
NEIGHBOURS = {v: [(v + step) % 9 for step in (-2, -1, 1, 2)] for v in VERTICES}

for allowed in (0, 1, 2):
    # The second model: its solutions are the sets of vertices that may share a colour.
    classes = pulp.LpProblem("classes")
    chosen = [classes.add_variable(f"chosen{v}", cat="Binary") for v in VERTICES]
    for v, around in NEIGHBOURS.items():
        classes += pulp.lpSum(chosen[u] for u in around) <= allowed + len(around) * (1 - chosen[v])

    # The dual of colouring: price the vertices so that no colour class costs more than 1.
    prob = pulp.LpProblem("bound", pulp.LpMaximize)
    price = [prob.add_variable(f"price{v}", 0) for v in VERTICES]
    prob += pulp.lpSum(price)
    pulp_projcut.add_family(prob, projcut.ForAll(classes, chosen, price, at_most=1))
    prob.solve(pulp_projcut.PROJCUT(msg=False))
    print(f"{allowed} neighbours: {prob.objective.value():.3f}")
