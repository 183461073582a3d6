"""Integer models with columns, against GCG and the whole model in HiGHS, on one thread each.

``$PROJCUT_GCG`` is the Python of an environment with pygcgopt 0.4.0 and pyscipopt 5.2.1.
``$PROJCUT_ONLY`` may be a pattern that picks instances by name.
"""

import os
import subprocess
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import highspy
import numpy as np

import projcut
from benchmarks import applications, data
from benchmarks.harness import close, geomean, row, target, timed
from benchmarks.models import to_highs


class Run(NamedTuple):
    proven: bool
    seconds: float
    objective: float
    bound: float

    @property
    def gap(self):
        return np.nan_to_num(abs(1 - self.bound / self.objective), nan=np.inf, posinf=np.inf)

    def __str__(self):
        return f"{self.seconds:.2f} s" if self.proven else f"{self.gap:.3%}"


def listed(folder, key):
    pattern = os.environ.get("PROJCUT_ONLY", "*")
    return [line for line in data.reference(folder) if fnmatch(line[key], pattern)]


def ours(problem, families, limit):
    """All three solvers are asked for the optimum itself, which is GCG's default."""
    report = projcut.solve(problem, families, time_limit=limit, threads=1, rel_gap=1e-9)
    objective = np.nan if report.objective is None else report.objective
    return Run(report.status == "optimal", report.seconds, objective, report.bound)


def whole(problem, limit):
    highs = to_highs(problem)
    for name, value in {"time_limit": float(limit), "threads": 1, "mip_rel_gap": 1e-9}.items():
        highs.setOptionValue(name, value)
    highs.resetGlobalScheduler(True)
    seconds, info = timed(highs.run)[0], highs.getInfo()
    highs.resetGlobalScheduler(True)
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Run(proven, seconds, info.objective_function_value, info.mip_dual_bound)


def gcg(model, blocks, limit):
    script = Path(__file__).with_name("gcg.py")
    command = [os.environ["PROJCUT_GCG"], script, model, blocks or "-", str(limit)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    proven, *numbers = map(float, output.rsplit("result", 1)[1].split()[:4])
    return Run(bool(proven), *numbers)


def shifted(runs):
    return geomean(run.seconds + 1 for run in runs) - 1


def decomposed():
    """GCG's test models, with the blocks given and with the blocks found."""
    ours(data.mps("decomposed/gap8_4.lp"), projcut.DantzigWolfe(), 60)  # compiles
    row("model", "given", "found", "GCG", "HiGHS")
    table, right = [], 0
    for line in listed("decomposed", "instance"):
        [file] = (
            f
            for f in (data.DATA / "decomposed").glob(line["instance"] + ".*")
            if f.suffix != ".dec"
        )
        problem, blocks = data.mps(file), file.with_suffix(".dec")
        blocks = blocks if blocks.exists() else None
        runs = [
            ours(problem, projcut.DantzigWolfe(b), 60) for b in (blocks and data.blocks(file), None)
        ]
        right += sum(run.proven and close(run.objective, float(line["optimum"])) for run in runs)
        table.append([*runs, gcg(file, blocks, 60), whole(problem, 60)])
        row(line["instance"], *table[-1])
    given, found, theirs, highs = map(shifted, zip(*table, strict=True))
    row("shifted mean", given, found, theirs, highs)
    target("runs proven", right, at_least=2 * len(table))
    target("time over GCG's", given / theirs, at_most=1)
    target("time over whole HiGHS's", given / highs, at_most=1 / 3)


def assignment():
    """Generalised assignment: seconds to the proof, or the gap after 120 s."""
    row("instance", "projcut", "GCG", "HiGHS")
    behind = 0
    for line in listed("gap", "instance"):
        problem, [family] = data.assignment(line["instance"])
        with TemporaryDirectory() as folder:
            model, blocks = Path(folder, "model.lp"), Path(folder, "model.dec")
            to_highs(problem).writeModel(str(model))
            sections = [f"BLOCK {k}\nr{i}" for k, (_, i) in enumerate(family.blocks, 1)]
            jobs = (f"r{i}" for i in range(problem.matrix.shape[0] - len(sections)))
            blocks.write_text(
                "\n".join(
                    [f"PRESOLVED\n0\nNBLOCKS\n{len(sections)}", *sections, "MASTERCONSS", *jobs, ""]
                )
            )
            own, *others = ours(problem, family, 120), gcg(model, blocks, 120), whole(problem, 120)
        assert own.bound <= float(line["best_known"]) + 1e-6
        behind += not own.proven and any(run.proven or run.gap <= own.gap for run in others)
        row(line["instance"], own, *others)
    target("instances on which another is ahead", behind, at_most=0)


def _all_proven(what, cases, limit):
    """Each case is a name, a problem, its families, and a test of the objective."""
    runs = [(name, ours(*model, limit), is_right) for name, *model, is_right in cases]
    name, slowest, _ = max(runs, key=lambda case: case[1].seconds)
    row(f"slowest: {name}", slowest)
    right = sum(run.proven and is_right(run.objective) for _, run, is_right in runs)
    target(f"{what} proven", right, at_least=len(runs))


def cutting():
    """Cutting plans for one stock length."""

    def case(line):
        lengths, demands, roll = data.cutting_stock(line["file"], int(line["instance"]))
        count, least = len(lengths), np.ceil(float(line["one_length"]) - 1e-6)
        problem = projcut.Problem([0] * count + [1], lower=[*demands, 0], integer=True)
        family = projcut.PatternColumns(range(count), count, lengths, roll, demands)
        return (
            f"{line['file']} {line['instance']}",
            problem,
            family,
            lambda rolls: 0 <= rolls - least <= 1,
        )

    _all_proven("plans", map(case, listed("cutstock", "file")), 60)


def colouring():
    """Graphs up to 200 vertices whose rounded fractional bound is tight, and myciel4."""

    def cases():
        for line in listed("coloring", "graph"):
            (count, edges), best = data.graph(line["graph"]), int(line["best_known_colours"])
            bound = np.ceil(float(line["fractional_chromatic_number"] or best) - 1e-6)
            if line["graph"] == "myciel4" or (count <= 200 and bound == best):
                problem = projcut.Problem([0] * count + [1], lower=[1] * count + [0], integer=True)
                family = projcut.StableSetColumns(range(count), count, edges)
                yield line["graph"], problem, family, partial(close, expected=best)

    _all_proven("chromatic numbers", cases(), 120)


def routing():
    """Solomon's instances with 25 customers, by the example's family."""
    ours(*applications.routing_plan("R101", 10), 120)  # compiles
    lines = [line for line in listed("vrptw", "instance") if line["customers_25"]]
    cases = (
        (
            line["instance"],
            *applications.routing_plan(line["instance"], 25),
            partial(close, expected=float(line["customers_25"])),
        )
        for line in lines
    )
    _all_proven("optima", cases, 60)


PARTS = (decomposed, cutting, colouring, routing, assignment)
