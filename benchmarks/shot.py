"""Solves a .nl file with SHOT. This runs in SHOT's own environment, and imports nothing of ours.

The arguments are the file, the time limit and the relative gap.
"""

import sys
from time import perf_counter

if __name__ == "__main__":
    import SHOTpy

    path, limit, gap = sys.argv[1:]
    solver = SHOTpy.Solver()
    for name, value in {
        "Model.Convexity.AssumeConvex": True,
        "Dual.MIP.NumberOfThreads": 1,
        "Termination.TimeLimit": float(limit),
        "Termination.ObjectiveGap.Relative": float(gap),
        "Output.Console.LogLevel": 6,
    }.items():
        solver.updateSetting(name, value)
    start = perf_counter()
    solver.setProblem(path)
    solver.solveProblem()
    seconds = perf_counter() - start
    objective = solver.getPrimalBound() if solver.hasPrimalSolution() else float("nan")
    bound = solver.getGlobalDualBound()
    # By default SHOT also ends at an absolute gap of 1e-3, and we give it that.
    proven = abs(objective - bound) <= max(1.01 * float(gap) * abs(objective), 1e-3)
    print("\nresult", int(proven), seconds, objective, bound, flush=True)
