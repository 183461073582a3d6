"""Convex instances of MINLPLib, against SCIP on the nonlinear model and against SHOT.

``$PROJCUT_SHOT`` is the Python of an environment with SHOTpy 2.0. Every third instance was set
aside before any tuning, and has a star. ``$PROJCUT_ONLY`` is a pattern for the instances' names,
and ``$PROJCUT_JOBS`` the number of instances to run at once.
"""

import csv
import os
import runpy
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pyscipopt

import projcut
import pyomo_projcut
from benchmarks.data import DATA
from benchmarks.harness import geomean, in_fresh_process, row, target, timed

LIMIT, GAP = 30, 1e-4
ACCURACY = 2e-5  # of MINLPLib's values, since solvers' tolerances differ


class Run(NamedTuple):
    proven: bool
    seconds: float
    objective: float
    bound: float
    rounds: int = 0

    def __str__(self):
        return f"{self.seconds:.2f}" if self.proven else "unproven"

    @property
    def charged(self):
        return min(self.seconds, LIMIT) if self.proven else LIMIT


def instances():
    """Yield each instance's name, its optimum, and whether it was set aside."""
    with open(DATA / "minlp" / "values.csv") as file:
        for k, line in enumerate(csv.DictReader(file)):
            if fnmatch(line["name"], os.environ.get("PROJCUT_ONLY", "*")):
                yield line["name"], float(line["optimum"]), k % 3 == 2


def build(name):
    reader = runpy.run_path(str(DATA.parent / "models" / "minlp.py"))["build"]
    return reader(DATA / "minlp" / f"{name}.json.gz")


def ours(name, **options):
    """Reading the Pyomo model counts. Writing a file for the others does not."""
    model, solver = build(name), pyo.SolverFactory("projcut")
    pyomo_projcut.add_family(model, projcut.Convex())
    seconds, _ = timed(solver.solve, model, time_limit=LIMIT, rel_gap=GAP, threads=1, **options)
    report = solver.report
    objective = np.nan if report.objective is None else report.objective
    return Run(report.status == "optimal", seconds, objective, report.bound, report.iterations)


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": LIMIT, "limits/gap": GAP})
    start = perf_counter()
    model.readProblem(path)
    model.optimize()
    seconds, proven = perf_counter() - start, model.getStatus() in ("optimal", "gaplimit")
    objective = model.getPrimalbound() if model.getNSols() else np.nan
    return Run(proven, seconds, objective, model.getDualbound())


def shot(path):
    command = [os.environ["PROJCUT_SHOT"], Path(__file__).with_name("shot.py"), path, LIMIT, GAP]
    try:
        output = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            timeout=LIMIT + 5,
            cwd=Path(path).parent,
        ).stdout
    except subprocess.TimeoutExpired:
        output = ""
    _, is_done, figures = output.rpartition("\nresult")
    return Run(*map(float, figures.split()[:4])) if is_done else Run(False, LIMIT, np.nan, np.nan)


def _is_right(run, optimum, sense):
    """The bound is valid, the solution is not too good, and a proven value is within the gap."""
    above, below = (sense * (v - optimum) / abs(optimum) for v in (run.objective, run.bound))
    is_valid = not (below > ACCURACY or above < -ACCURACY)
    return is_valid and (not run.proven or above <= GAP + ACCURACY)


def _shifted(runs):
    return geomean(run.charged + 1 for run in runs) - 1


def _summary(label, table):
    columns = list(zip(*table, strict=True))
    counts = [sum(bool(run.proven) for run in runs) for runs in columns]
    means = list(map(_shifted, columns))
    row(f"{label}: {len(table)}, proven", *counts)
    row("shifted mean", *means)
    return counts, means


def _side_by_side(name):
    for solver in ("scip", "highs"):
        ours("alan", solver=solver)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        (model := build(name)).write(path := f"{folder}/model.nl")
        runs = [ours(name), ours(name, solver="highs"), scip(path), shot(path)]
    return runs, int(model.objective.sense)


def minlplib():
    """Seconds to a gap of 1e-4. An instance that is not proven in 30 s counts as 30 s."""
    row("instance", "projcut", "with HiGHS", "SCIP", "SHOT")
    table, aside, wrong, cases = [], [], 0, list(instances())
    with ProcessPoolExecutor(int(os.environ.get("PROJCUT_JOBS", 1))) as pool:
        results = pool.map(_side_by_side, [name for name, *_ in cases])
        for (name, optimum, is_aside), (runs, sense) in zip(cases, results, strict=True):
            faults = [not _is_right(run, optimum, sense) for run in runs]
            wrong += sum(faults[:2])
            cells = (f"{run}{'!' * fault}" for run, fault in zip(runs, faults, strict=True))
            row(name + "*" * is_aside, *cells)
            table.append(runs)
            aside += [runs] * is_aside
    print("! marks a value or bound that differs from MINLPLib's by more than the gap allows")
    if aside:
        _summary("set aside", aside)
    counts, (own, highs, *peers) = _summary("all", table)
    target("our values or bounds that differ", wrong, at_most=0)
    target("proven by us, less those by the better peer", counts[0] - max(counts[2:]), at_least=0)
    for name, mean in zip(("SCIP", "SHOT"), peers, strict=True):
        target(f"{name}'s time over ours", mean / own, at_least=1.5)
    target("SHOT's time over ours with HiGHS", peers[1] / highs, at_least=1)


def projection():
    """Projection against plain tangents, on the continuous relaxations."""
    ours("alan", relax=True)
    row("instance", "rounds", "by Kelley", "seconds", "by Kelley")
    ratios = []
    for name, _, is_aside in instances():
        own, plain = (ours(name, relax=True, strategy=s) for s in ("projection", "kelley"))
        row(name + "*" * is_aside, own.rounds, plain.rounds, str(own), str(plain))
        ratios.append((max(plain.rounds, 1) / max(own.rounds, 1), plain.charged / own.charged))
    row("Kelley over projection", *map(geomean, zip(*ratios, strict=True)))


def first_solve(name):
    return [ours(name).seconds]


def cold():
    """Seconds for the first solve in a new process, and for a later one."""
    row("instance", "first", "later")
    for name in ("alan", "batch", "syn30h"):
        ours(name)
        row(name, *in_fresh_process(first_solve, name), ours(name).seconds)


PARTS = (minlplib, projection, cold)
