"""Multistage stochastic programs, at one thread unless stated.

Every third public instance, and the hydro-thermal model of 120 stages, were set aside before any
tuning. ``$PROJCUT_CAP`` is the seconds after which a baseline is stopped.
"""

import os
import runpy
import signal
import tempfile
from unittest import mock

import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut
from benchmarks import data, plain_sddp
from benchmarks.harness import (
    close,
    geomean,
    in_fresh_process,
    peak_megabytes,
    row,
    target,
    timed,
)
from benchmarks.models import to_highs
from benchmarks.multistage_models import extensive_form
from benchmarks.stochastic_models import extensive

CAP = float(os.environ.get("PROJCUT_CAP", 300))
FOLDER, TOO_LARGE = data.DATA / "multistage", "pltexpa-7-16"


def read_and_solved(name):
    problem, family = projcut.read_stages(FOLDER / name)
    return problem, family, projcut.solve(problem, family, threads=1, time_limit=300)


def first_solve(name):
    seconds, (_, family, report) = timed(read_and_solved, name)
    return seconds, report.bound, report.gap, family.simulate(1000).mean, peak_megabytes()


def exactly(model):
    """Small probabilities make costs that HiGHS overlooks by default. This is not timed."""
    highs = to_highs(model, threads=1, dual_feasibility_tolerance=1e-10)
    highs.run()
    return highs.getObjectiveValue()


def public():
    """SMPS files, against the extensive form in HiGHS by its faster method. Our reading counts."""
    read_and_solved("stocfor3")
    listed = sorted(data.reference("multistage"), key=lambda line: line["instance"])
    ratios, proven = {True: [], False: []}, 0
    row("instance", "rounds", "Stages", "HiGHS", "speed-up", "objective", "published")
    for k, line in enumerate(listed):
        name, published, is_aside = line["instance"], line["published optimum"], k % 3 == 1
        ours, (problem, family, report) = timed(read_and_solved, name)
        proven += report.status == "optimal"
        assert not published or close(report.objective, float(published), 2e-4)
        slow, optimum = np.inf, None
        if name != TOO_LARGE:
            model = extensive_form(problem, family.variables, family.build, family.stages)
            for method in ("simplex", "ipm"):  # the second matters only if it is faster
                seconds, value = extensive(model, method, min(CAP, 1.5 * slow))
                slow, optimum = min(slow, seconds), optimum if value is None else value
            if optimum is not None and not close(report.objective, optimum, 2e-6):
                optimum = exactly(model)
            assert optimum is None or close(report.objective, optimum, 2e-6)
            ratios[is_aside] += [slow / ours] * (slow > 1)
        figures = report.iterations, ours, slow, slow / ours, f"{report.objective:.9g}", published
        row(name + "*" * is_aside, *figures)
    target("proven", proven, at_least=len(listed) - 1)
    for label, some in (("set aside", ratios[True]), ("all", ratios[True] + ratios[False])):
        claim = f"speed-up on the {len(some)} that take HiGHS over a second, {label}"
        target(claim, geomean(some), at_least=10)
    seconds, bound, gap, mean, megabytes = in_fresh_process(first_solve, TOO_LARGE)
    print(f"{TOO_LARGE}: bound {bound:.8g}, gap {gap:.2g}, simulated {mean:.6g}, {seconds:.2f} s")
    target("its megabytes", megabytes, at_most=1000)


def cold():
    """The first solve in a process: with nothing compiled, and then with the kernels on disk."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=folder),
    ):
        for label in ("cold", "warm"):
            row(f"stocfor3, {label}", in_fresh_process(first_solve, "stocfor3")[0])


def model_of_brazil():
    return runpy.run_path(str(data.DATA.parent / "models" / "hydro.py"))


def scheduled(stages, **options):
    """Solve the hydro-thermal model, with a new Pyomo model for each outcome. Return the report,
    and the seconds before its first round."""
    hydro = model_of_brazil()

    def build(stage, year):
        month = hydro["month"](stage, year)
        return month, month.before, month.after

    model, solver = hydro["month"](0), pyo.SolverFactory("projcut")
    pyomo_projcut.add_family(
        model, projcut.Stages(model.after, build, [hydro["YEARS"]] * (stages - 1))
    )
    solver.solve(model, **{"threads": 1, **options})
    report = solver.report
    return report, report.seconds - report.master_seconds - report.oracle_seconds


def hydro():
    """Brazil's reservoirs, against the bound that a plain SDDP on highspy has after the cap."""
    report = scheduled(3)[0]
    target("error on three stages", abs(report.objective / 782_309.19 - 1), at_most=1e-6)
    row("stages", "their rounds", "their bound", "our rounds", "reading", "solving")
    for stages in (12, 120):
        theirs = [bound for _, bound in plain_sddp.bounds(model_of_brazil(), stages, CAP)]
        report, reading = scheduled(
            stages, time_limit=10 * CAP, callback=lambda now, goal=theirs[-1]: now.bound >= goal
        )
        assert report.bound >= theirs[-1]
        solving = report.history[-1].seconds - reading
        row(stages, len(theirs), f"{theirs[-1]:.0f}", report.iterations, reading, solving)
        counted = solving + (reading if stages == 12 else 0.0)
        target(f"speed-up on {stages} stages", CAP / counted, at_least=5)


def gap():
    """The proven gap on 12 stages after 40 seconds, and where the solve ends by itself."""
    report = scheduled(12, time_limit=40)[0]
    target("gap in percent", 100 * report.gap, at_most=5)
    report = scheduled(12)[0]
    row("without a limit", report.status, report.seconds, f"{report.bound:.0f}", report.gap)


def iterations(stages, threads, first, last):
    """Return the median seconds of some iterations, the megabytes, and the bound."""
    report = scheduled(stages, threads=threads, max_iterations=last)[0]
    seconds = np.diff([now.seconds for now in report.history])[first:]
    return np.median(seconds), peak_megabytes(), report.bound


def scaling():
    """Ten times the stages, two threads, and late iterations against earlier ones."""
    few, many = (in_fresh_process(iterations, stages, 1, 15, 25) for stages in (12, 120))
    row("12 and 120 stages", few[0], many[0], few[1], many[1])
    target("time of an iteration", many[0] / few[0], at_most=12)
    target("memory", many[1] / few[1], at_most=12)
    one, two = (iterations(12, threads, 90, 130) for threads in (1, 2))
    assert one[2] == two[2]
    target("speed-up of an iteration on two threads", one[0] / two[0], at_least=1.6)
    row("iteration 110, and 380", one[0], iterations(12, 1, 360, 400)[0])


def cluster():
    """A local Dask cluster of two workers, of which one is killed."""
    from distributed import Client, LocalCluster

    def kill(now):
        if now.number == 25:
            os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)

    settings = {"threads_per_worker": 1, "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(host="127.0.0.1", n_workers=2, **settings) as local, Client(local) as client:
        report = scheduled(12, executor=client, callback=kill, max_iterations=50)[0]
    row("with a worker killed", report.status, report.seconds, f"{report.bound:.0f}", report.gap)
    target("rounds", report.iterations, at_least=50)


PARTS = (public, cold, hydro, gap, scaling, cluster)
