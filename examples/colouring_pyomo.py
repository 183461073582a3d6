"""Colour a graph in DIMACS format, with a proven bound on the number of colours."""

import pyomo.environ as pyo
from helpers.colouring_output import colour
from helpers.command import run

import projcut
import pyomo_projcut


def solve(vertices, edges, time_limit):
    model = pyo.ConcreteModel()
    # How many colours each vertex gets, which must be at least one.
    model.covered = pyo.Var(vertices, domain=pyo.PositiveIntegers)
    model.colours = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.fewest = pyo.Objective(expr=model.colours)
    # A column is one colour: a set of vertices of which no two are adjacent.
    pyomo_projcut.add_family(model, projcut.StableSetColumns(model.covered, model.colours, edges))
    solver = pyo.SolverFactory("projcut")
    solver.solve(model, time_limit=time_limit)
    return solver.report


if __name__ == "__main__":
    run(lambda: colour(solve, __doc__))
