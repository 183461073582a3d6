"""Public stochastic programs, in CPU seconds at one thread.

``$PROJCUT_CAP`` is the seconds after which a baseline is stopped. ``$PROJCUT_SPPY`` is a Python
that has mpi-sppy, if this one has not.
"""

import os
import subprocess
import sys

import pyomo.environ as pyo

import projcut
import pyomo_projcut
from benchmarks import scenario_models, stochastic_models
from benchmarks.harness import (
    close,
    cpu_timed,
    geomean,
    in_fresh_process,
    peak_megabytes,
    row,
    target,
)
from benchmarks.level import Level
from benchmarks.stochastic_models import SAMPLED, extensive, smps

CAP = float(os.environ.get("PROJCUT_CAP", 300))
LISTED = ("stormg2-125", "4node-256", "4node-4096", "env-1200", "rand0-2000", "saphir-50")
SSLP = ("sslp_5_25_50", "sslp_15_45_5", "sslp_15_45_15", "sslp_10_50_50", "sslp_10_50_500")


def decomposed(problem, second, threads=1, **options):
    return cpu_timed(projcut.solve, problem, projcut.Benders(second), threads=threads, **options)


def warm_up():
    for integer in (False, True):
        decomposed(*stochastic_models.stochastic_facility(40, integer, sites=5), strategy="kelley")


def against_whole(names, methods, tolerance):
    """Yield each instance's report and seconds, and the seconds of the fastest of `methods`."""
    warm_up()
    row("instance", "rounds", "Benders", "whole", "speed-up")
    for name in names:
        model, slow, optimum = smps(name), CAP, None
        ours, report = decomposed(*model, time_limit=300)
        times = []
        for method in methods:  # a later one matters only if it is faster
            seconds, value = extensive(model[0], method, CAP if optimum is None else 1.5 * slow)
            times.append(seconds)
            slow, optimum = min(times), optimum if value is None else value
        assert optimum is None or close(report.objective, optimum, tolerance)
        shown = f">{slow:.0f}" if optimum is None else slow
        row(
            name, report.iterations, ours, shown, slow / ours, report.status, repr(report.objective)
        )
        yield report, ours, slow


def linear():
    """Two-stage LPs, against the faster of HiGHS's interior point and simplex."""
    runs = list(against_whole([*SAMPLED, *LISTED], ("ipm", "simplex"), 2e-6))
    target("solved", sum(report.status == "optimal" for report, *_ in runs), at_least=len(runs))
    target("speed-up, at least", geomean(slow / ours for _, ours, slow in runs), at_least=5)
    worst = max(ours / (1.5 * slow + 0.5) for _, ours, slow in runs)
    target("time over 1.5 times the whole model's plus 0.5 s, at most", worst, at_most=1)


def binary():
    """Server location: integer recourse under a binary first stage."""
    runs = list(against_whole(SSLP, ("choose",), 2e-4))
    target("proven", sum(report.status == "optimal" for report, *_ in runs), at_least=len(runs))
    target("speed-up, at least", geomean(slow / ours for _, ours, slow in runs), at_least=10)


def gaps():
    """Capacity planning and knapsacks, stopped at a gap of 0.5% or after 120 s."""
    row("instance", "objective", "bound", "seconds")
    for name in ("dcap233_200", "dcap332_200", "smkp_1"):
        _, report = decomposed(*smps(name), time_limit=120, rel_gap=5e-3)
        row(name, report.objective, report.bound, report.seconds)
        target(f"gap on {name}", report.gap, at_most=5e-3)


def _seconds_and_memory(name, count):
    warm_up()
    before = peak_megabytes()
    return decomposed(*smps(name, count))[0], peak_megabytes() - before


def scaling():
    """Ten times the scenarios, with the model's own memory counted."""
    for name in ("ssn", "storm"):
        small, large = (in_fresh_process(_seconds_and_memory, name, n) for n in (100, 1000))
        row(f"{name}, s and MB", *small, *large)
        target("time", large[0] / small[0], at_most=12)
        target("memory", large[1] / small[1], at_most=12)


def threads():
    """Two threads, by the clock."""
    warm_up()
    for name in ("ssn", "storm"):
        model = smps(name)
        one, two = (decomposed(*model, threads=count)[1].seconds for count in (1, 2))
        row(name, one, two)
        target("speed-up of two threads", one / two, at_least=1.6)


def _by_scenarios(count):
    model, solver = scenario_models.first_stage(), pyo.SolverFactory("projcut", threads=1)
    family = projcut.Scenarios(model.capacity, scenario_models.scenario, range(count))
    pyomo_projcut.add_family(model, family)
    solver.solve(model)
    return solver.report


def sppy():
    """`Scenarios` against mpi-sppy's L-shaped method with HiGHS, building included."""
    count, python = 100, os.environ.get("PROJCUT_SPPY", sys.executable)
    command = [python, "-m", "benchmarks.scenario_models", str(count)]
    output = subprocess.run(command, capture_output=True, text=True, check=False)
    if output.returncode:
        print("Skipped, as mpi-sppy did not run:", output.stderr.splitlines()[-1])
        return
    slow, value = map(float, output.stdout.splitlines()[-1].split())
    warm_up()
    ours, report = cpu_timed(_by_scenarios, count)
    assert close(report.objective, value, 1e-5)
    row(f"{count} scenarios", ours, slow)
    target("speed-up", slow / ours, at_least=5)


def strategies():
    """Oracle calls / seconds on 100 scenarios, with each solve stopped after 6 s (marked †)."""
    warm_up()
    row("instance", "auto", "in_out", "projection", "level")
    for name in SAMPLED[1:]:
        model, cells = smps(name, 100), []
        for strategy in ("auto", "in_out", "projection", Level(model[1].start)):
            seconds, report = decomposed(*model, strategy=strategy, time_limit=6)
            cells.append(
                f"{report.oracle_calls} / {seconds:.1f}{'†' * (report.status != 'optimal')}"
            )
        row(name, *cells)


PARTS = (linear, binary, gaps, scaling, threads, sppy, strategies)
