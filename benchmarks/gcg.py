"""Solves a model file with GCG. This runs in GCG's own environment, and imports nothing of ours.

The arguments are the model, a .dec file or "-", and the time limit.
"""

import sys
from time import perf_counter

if __name__ == "__main__":
    import pygcgopt

    path, blocks, limit = sys.argv[1:]
    model = pygcgopt.Model()
    model.hideOutput()
    model.readProblem(path)
    start = perf_counter()
    if blocks != "-":
        model.readProblem(blocks)
    model.setParam("limits/time", float(limit))
    model.optimize()
    objective = model.getPrimalbound() if model.getNSols() else float("nan")
    proven = int(model.getStatus() == "optimal")
    print("\nresult", proven, perf_counter() - start, objective, model.getDualbound(), flush=True)
