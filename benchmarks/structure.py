"""`Benders()` and `DantzigWolfe()` without arguments, against bare HiGHS on the monolithic model.

Every third model of a folder, and the full year of `expansion`, was set aside before any tuning.
They are marked with a star. Times are CPU seconds, except where threads are compared.
"""

import os
import runpy
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import highspy
import pyomo.environ as pyo

import projcut
import pyomo_projcut
from benchmarks import corpus_models, data
from benchmarks.harness import (
    close,
    cpu_timed,
    in_fresh_process,
    peak_megabytes,
    row,
    target,
    timed,
)
from benchmarks.models import to_highs
from benchmarks.stochastic_models import SAMPLED

FOLDERS = ("frameworks", "corpus", "smps", "decomposed")
FAMILIES = {"Benders": projcut.Benders, "DantzigWolfe": projcut.DantzigWolfe, "none": list}
LIMIT, SAMPLE = 60.0, 200  # seconds for a solve, and scenarios where they are too many to list
GAINS = {"oemof_2storage_4368": 4, "oemof_2storage": 4, "farmer_3000_4": 2, "sslp_15_45_10": 5}


class Run(NamedTuple):
    seconds: float
    is_solved: bool
    objective: float | None

    def __str__(self):
        return f"{'' if self.is_solved else '>'}{self.seconds:.3g}"


def highs(problem, limit, methods=("simplex", "ipx")):
    """Return the run of the fastest method. Each is stopped at the best time so far."""
    runs = []
    for method in ["choose"] if problem.integer.any() else methods:
        model = to_highs(problem, solver=method, threads=1, time_limit=float(limit))
        highspy.Highs.resetGlobalScheduler(True)
        seconds = cpu_timed(model.run)[0]
        is_solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
        has_point = model.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        runs.append(Run(seconds, is_solved, model.getObjectiveValue() if has_point else None))
        limit = min(limit, seconds) if is_solved else limit
    return min(runs, key=lambda run: (not run.is_solved, run.seconds))


def ours(problem, family, limit=None):
    seconds, report = cpu_timed(projcut.solve, problem, family(), threads=1, time_limit=limit)
    return Run(seconds, report.status == "optimal", report.objective)


def assert_agree(run, baseline):
    if run.is_solved and baseline.is_solved:
        assert close(run.objective, baseline.objective, 2e-4), (run.objective, baseline.objective)


def shuffled(problem):
    return corpus_models.Instance.of(problem).shuffled(1).problem


def read(name):
    path = data.DATA / name
    if path.suffix != ".cor":
        return data.mps(name)
    problem = projcut.read_smps(path, sample=SAMPLE if path.stem in SAMPLED else None)[0]
    problem.maximize |= path.stem.startswith("saphir")  # its file does not say so
    return problem


def label(name):
    is_aside = corpus_models.names(name.partition("/")[0]).index(name) % 3 == 0
    return Path(name).name.partition(".")[0] + "*" * is_aside


def built(*arguments):
    return runpy.run_path(str(data.DATA.parent / "models" / "expansion.py"))["build"](*arguments)


@cache
def as_arrays(weeks):
    with TemporaryDirectory() as folder:
        built(weeks).write(path := str(Path(folder) / "expansion.lp"))
        return data.mps(path)


def through_pyomo(weeks, years=1, whole_units=False, threads=1):
    """Return seconds, the objective, and the most megabytes that the process has held."""
    model = built(weeks, years, 0.05, whole_units)
    pyomo_projcut.add_family(model, projcut.Benders())
    solver = pyo.SolverFactory("projcut")
    seconds = timed(solver.solve, model, threads=threads)[0]
    assert solver.report.status == "optimal", solver.report.message
    return seconds, solver.report.objective, peak_megabytes()


def expansion():
    """The expansion model in a fresh process, with Pyomo's reading counted on our side alone."""
    row("weeks", "projcut", "shuffled", "HiGHS", "ratio")
    for weeks, gain in ((13, 3), (52, 10)):
        seconds, objective, _ = in_fresh_process(through_pyomo, weeks)
        mixed = ours(shuffled(as_arrays(weeks)), projcut.Benders)
        limit = min(max(1.1 * gain * max(seconds, mixed.seconds), LIMIT), 900)
        baseline = highs(as_arrays(weeks), limit)
        assert_agree(Run(seconds, True, objective), baseline)
        assert mixed.is_solved and close(mixed.objective, objective, 2e-6)
        row(weeks, seconds, mixed.seconds, baseline, baseline.seconds / seconds)
        target(f"{weeks} weeks, ratio to HiGHS", baseline.seconds / seconds, at_least=gain)
        target(f"{weeks} weeks, shuffled", baseline.seconds / mixed.seconds, at_least=gain)


def scaling():
    """The expansion model with four weather years, with integer units, and on two threads."""
    row("case", "seconds", "objective", "megabytes")
    cases = {"one year": (52,), "four years": (52, 4), "units": (52, 1, True)}
    runs = {}
    for case, arguments in {**cases, "two threads": (52, 1, False, 2)}.items():
        row(case, *(runs.setdefault(case, in_fresh_process(through_pyomo, *arguments))))
    seconds, _, megabytes = runs["one year"]
    target("four years, time over one", runs["four years"][0] / seconds, at_most=5)
    target("four years, memory over one", runs["four years"][2] / megabytes, at_most=5)
    target("integer units, time over the LP", runs["units"][0] / seconds, at_most=2)
    target("two threads, gain", seconds / runs["two threads"][0], at_least=1.7)


def cold(name):
    return ours(read(name), projcut.Benders)[:1]


def frameworks():
    """Files written by oemof.solph and mpi-sppy, as they are and shuffled, under `Benders()`."""
    row("model", "cold", "projcut", "HiGHS", "ratio")
    for stem, gain in GAINS.items():
        name = f"frameworks/{stem}.lp.gz"
        first = in_fresh_process(cold, name)[0]
        for order, problem in (("", read(name)), (", shuffled", shuffled(read(name)))):
            run = min(ours(problem, projcut.Benders) for _ in range(2))  # the second is warm
            baseline = highs(problem, max(LIMIT, 1.1 * gain * run.seconds))
            assert run.is_solved
            assert_agree(run, baseline)
            row(
                label(name) + order,
                "" if order else first,
                run,
                baseline,
                baseline.seconds / run.seconds,
            )
            target(f"{stem}{order}", baseline.seconds / run.seconds, at_least=gain)


def compared(name, is_shuffled):
    """Return HiGHS's run, and for each family ours with whether it is within the allowance."""
    problem = shuffled(read(name)) if is_shuffled else read(name)
    baseline, runs = highs(problem, LIMIT), {}
    allowed, sense = 1.5 * baseline.seconds + 1, -1 if problem.maximize else 1
    for key, family in FAMILIES.items():
        if baseline.objective is None:  # then there is nothing to be worse than
            continue
        run = ours(problem, family, 1.2 * allowed if baseline.is_solved else LIMIT)
        assert_agree(run, baseline)
        if baseline.is_solved:
            runs[key] = run, run.is_solved and run.seconds <= allowed
        else:
            most = sense * baseline.objective + 0.01 * abs(baseline.objective)
            runs[key] = run, run.objective is not None and sense * run.objective <= most
    return baseline, runs


def trying():
    """What trying costs: every model under either family and none, as written and shuffled."""
    only = os.environ.get("PROJCUT_ONLY", "*")
    names = [name for name in corpus_models.names(*FOLDERS) if Path(name).match(only)]
    row("model", "HiGHS", *FAMILIES)
    for is_shuffled in (False, True):
        verdicts = {False: [], True: []}
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            results = pool.map(compared, names, [is_shuffled] * len(names))
            for name, (baseline, runs) in zip(names, results, strict=True):
                row(
                    label(name),
                    baseline,
                    *(f"{run}{'' if ok else ' !'}" for run, ok in runs.values()),
                )
                verdicts[label(name).endswith("*")] += [ok for _, ok in runs.values()]
        for is_aside, found in verdicts.items():
            kind = ("set aside" if is_aside else "tuned on") + ", shuffled" * is_shuffled
            target(
                f"solves over the allowance, of {len(found)} {kind}", found.count(False), at_most=0
            )


PARTS = (expansion, scaling, frameworks, trying)
