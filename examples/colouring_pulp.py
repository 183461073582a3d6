"""Colour a graph in DIMACS format, with a proven bound on the number of colours."""

import pulp
from helpers.colouring_output import colour
from helpers.command import run

import projcut
import pulp_projcut


def solve(vertices, edges, time_limit):
    prob = pulp.LpProblem("colouring")
    # How many colours each vertex gets, which must be at least one.
    covered = {v: prob.add_variable(f"covered{v}", 1, cat="Integer") for v in vertices}
    colours = prob.add_variable("colours", 0, cat="Integer")
    prob += colours
    # A column is one colour: a set of vertices of which no two are adjacent.
    pulp_projcut.add_family(prob, projcut.StableSetColumns(covered, colours, edges))
    solver = pulp_projcut.PROJCUT(msg=False, timeLimit=time_limit)
    prob.solve(solver)
    return solver.report


if __name__ == "__main__":
    run(lambda: colour(solve, __doc__))
