"""Benders decomposition."""

import pyomo.environ as pyo

import projcut
import pyomo_projcut
from benchmarks import data, stochastic_models
from benchmarks.harness import (
    close,
    cpu_timed,
    geomean,
    in_fresh_process,
    peak_megabytes,
    row,
    target,
    timed,
)
from benchmarks.models import quiet_highs, to_highs, to_pyomo


def decomposed(problem, second, **options):
    return projcut.solve(problem, projcut.Benders(second), **options)


def whole(problem, limit=60.0):
    model = to_highs(problem)
    model.setOptionValue("time_limit", limit)
    return timed(model.run)[0], model.getObjectiveValue()


def through_pyomo(model, second):
    pyomo_projcut.add_family(model, projcut.Benders([model.x[j] for j in second]))
    solver = pyo.SolverFactory("projcut")
    return timed(solver.solve, model)[0], solver.report


def values():
    """Public instances of one scenario, in CPU seconds."""
    row("instance", "Benders", "whole", "ratio")
    cases = [
        (
            case["instance"],
            stochastic_models.or_library_facility(case["instance"]),
            float(case["optimum"]),
        )
        for case in data.reference("facility")
    ]
    cases += [
        (name, stochastic_models.sndlib(name), None) for name in ("abilene", "polska", "germany50")
    ]
    right, ratios = [], []
    for name, model, optimum in cases:
        runs = [cpu_timed(decomposed, *model, threads=1) for _ in range(3)]
        wholes = [stochastic_models.extensive(model[0], "choose", 60) for _ in range(3)]
        (ours, report), (seconds, value) = (min(x, key=lambda run: run[0]) for x in (runs, wholes))
        right.append(close(report.objective, optimum or value, 1e-4 if optimum else 1e-6))
        ratios.append(ours / seconds)
        row(name, ours, seconds, ratios[-1])
    target("right values", sum(right), at_least=len(right))
    target("time over the whole model's, at worst", max(ratios), at_most=1.5)


def scenarios():
    """Stochastic facility location through Pyomo, in seconds."""
    row("model", "rounds", "Benders", "whole")
    for name, count, integer in (("MILP", 50, True), ("LP", 1000, False)):
        problem, second = stochastic_models.stochastic_facility(count, integer)
        model = to_pyomo(problem)
        # Stopping the whole model early can only understate the speed-up.
        slow, results = timed(quiet_highs().solve, model, timelimit=90, load_solutions=False)
        ours, report = through_pyomo(model, second)
        finished = pyo.check_optimal_termination(results)
        assert report.status == "optimal"
        assert not finished or close(report.objective, results.problem.upper_bound, 2e-4)
        row(
            f"{name}, {count} scenarios",
            report.iterations,
            ours,
            slow if finished else f">{slow:.0f}",
        )
        target(f"speed-up on the {name}", slow / ours, at_least=3)


def _seconds_and_memory(count):
    problem, second = stochastic_models.stochastic_facility(count)
    before = peak_megabytes()
    return decomposed(problem, second).seconds, peak_megabytes() - before


def scaling():
    """The stochastic LP as arrays: scenarios, and threads."""
    small, large = (in_fresh_process(_seconds_and_memory, count) for count in (200, 2000))
    row("seconds for 200, 2,000", small[0], large[0])
    target("time a scenario, at 2,000 over at 200", large[0] / small[0] / 10, at_most=1.5)
    target("megabytes beyond the model", large[1], at_most=2000)
    model = stochastic_models.stochastic_facility(1000)
    one, two = (decomposed(*model, threads=threads).seconds for threads in (1, 2))
    row("1 thread, 2 threads", one, two)
    target("speed-up of two threads", one / two, at_least=1.5)


def networks():
    """Porumbel's network design, in the paper's sizes."""
    row("edges", "projection", "kelley", "default s", "whole s")
    shares = []
    for edges, nodes in ((600, 90), (1000, 110), (2000, 150)):
        model = stochastic_models.network(edges, nodes, 100)
        default, (seconds, value) = decomposed(*model), whole(model[0])
        projection = decomposed(*model, strategy="projection")
        # Stopping Kelley's method early can only overstate the share.
        limit = round(2.5 * projection.iterations)
        kelley = decomposed(*model, strategy="kelley", max_iterations=limit)
        assert close(projection.objective, value) and close(default.objective, value)
        shares.append(projection.iterations / kelley.iterations)
        rounds = kelley.iterations if kelley.status == "optimal" else f">{kelley.iterations}"
        row(edges, projection.iterations, rounds, default.seconds, seconds)
    target("projection's share of Kelley's rounds, at most", geomean(shares), at_most=0.5)
    row("integer, edges", "status", "gap", "Benders s", "whole s")
    for edges, nodes in ((70, 25), (80, 30), (90, 35)):
        model = stochastic_models.network(edges, nodes, 10, integer=True)
        report = decomposed(*model, time_limit=30)
        row(edges, report.status, report.gap, report.seconds, whole(model[0], 30.0)[0])


PARTS = (values, scenarios, scaling, networks)
