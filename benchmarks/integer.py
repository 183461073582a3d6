"""Integer masters, and wrapped solvers."""

from itertools import combinations
from time import perf_counter

import networkx as nx
import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut
from benchmarks import data
from benchmarks.harness import geomean, in_fresh_process, peak_megabytes, row, target, timed
from benchmarks.models import compact_robust, quiet_highs, to_pyomo
from benchmarks.robust import robust_pyomo


def tour_model(name):
    table = data.distances(name)
    cities = range(len(table))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(list(combinations(cities, 2)), domain=pyo.Binary)
    model.length = pyo.Objective(expr=sum(float(table[edge]) * x for edge, x in model.x.items()))
    model.degree = pyo.Constraint(
        cities, rule=lambda m, i: sum(m.x[min(i, j), max(i, j)] for j in cities if j != i) == 2
    )
    return model


def tour(name, **options):
    model, solver = tour_model(name), pyo.SolverFactory("projcut")
    pyomo_projcut.add_family(model, projcut.Subtours(model.x))
    seconds, _ = timed(solver.solve, model, **options)
    return seconds, solver.report


def hand_written(model, limit):
    """Solve, forbid every subtour, and solve again with the same solver. False if out of time."""
    start, solver = perf_counter(), quiet_highs()
    model.cuts = pyo.ConstraintList()
    while (left := limit - (perf_counter() - start)) > 0:
        results = solver.solve(model, timelimit=left, load_solutions=False)
        if not pyo.check_optimal_termination(results):
            break
        model.solutions.load_from(results)
        cycles = list(nx.connected_components(nx.Graph([e for e in model.x if model.x[e]() > 0.5])))
        if len(cycles) == 1:
            return True
        for cities in cycles:
            inside = sum(model.x[edge] for edge in combinations(sorted(cities), 2))
            model.cuts.add(inside <= len(cities) - 1)
    return False


def tours():
    """Travelling salesman tours, in seconds."""
    tour("gr17"), hand_written(tour_model("gr17"), 10)
    row("instance", "default", "highs", "loop")
    cases = [case for case in data.reference("tsp") if case["instance"] != "pr439"]
    right, ratios = 0, []
    for case in cases:
        name = case["instance"]
        (tree, first), (repeated, second) = tour(name), tour(name, solver="highs")
        # Stopping the loop early can only understate the speed-up.
        loop, finished = timed(hand_written, tour_model(name), max(30, 3 * repeated))
        right += all(report.objective == float(case["optimum"]) for report in (first, second))
        if len(data.distances(name)) >= 52:
            ratios.append((loop / tree, loop / repeated))
        row(name, tree, repeated, loop if finished else f">{loop:.0f}")
    target("optimal tours by both methods", right, at_least=len(cases))
    target("speed-up of the default, at least", geomean(r[0] for r in ratios), at_least=3)
    target("speed-up of solver='highs', at least", geomean(r[1] for r in ratios), at_least=1.5)


def miplib():
    """MIPLIB models with 1% deviation, in seconds."""
    robust_pyomo(data.mps("miplib/p0033.mps"), 1, 0.01)
    row("model, gamma", "status", "default", "compact")
    right, ratios = 0, []
    for path in sorted((data.DATA / "miplib").glob("*.mps")):
        for gamma in (1, 5, 20):
            problem = data.mps(path)
            ours, report = robust_pyomo(problem, gamma, 0.01)
            model = to_pyomo(compact_robust(problem, gamma, 0.01))
            compact, results = timed(quiet_highs().solve, model, load_solutions=False, timelimit=30)
            ending, bounds = str(results.solver.termination_condition), results.problem
            if report.status == "optimal":  # where the compact model runs out of time, it brackets
                right += (
                    bounds.lower_bound / 1.0001 <= report.objective <= bounds.upper_bound * 1.0001
                )
            else:
                right += ending == report.status == "infeasible"
            ratios.append(compact / ours)
            row(f"{path.stem}, {gamma}", report.status, ours, ">30" if compact > 30 else compact)
    target("agreements with the compact model", right, at_least=len(ratios))
    target("speed-up over the compact model, at least", geomean(ratios), at_least=1)


def wrapping():
    """Robust LPs on persistent solvers: seconds in all, and within the solver's own methods."""
    ratios = []
    for name in ("appsi_highs", "gurobi_persistent", "xpress_persistent"):
        for instance in ("scfxm2", "scfxm2", "25fv47", "ganges", "gfrd-pnc"):
            solver, spent = pyo.SolverFactory(name), []
            if not solver.available(exception_flag=False):
                continue
            _time_methods(solver, spent)
            seconds, report = robust_pyomo(data.netlib(instance), 10, 0.01, solver=solver)
            if report.status == "optimal":  # else beyond the size that the licence allows
                ratios.append(((name, instance), seconds / sum(spent)))
                row(f"{name[:11]} {instance}", seconds, sum(spent))
    target("time over the solver's own", geomean(dict(ratios).values()), at_most=1.5)


def _time_methods(solver, spent):
    """Record the time in the outermost calls to the solver's interface."""
    depth = [0]

    def clocked(method):
        def call(*arguments, **keywords):
            depth[0] += 1
            start = perf_counter()
            try:
                return method(*arguments, **keywords)
            finally:
                depth[0] -= 1
                spent.extend([] if depth[0] else [perf_counter() - start])

        return call

    names = ("solve", "set_instance", "update", "_solve", "add_constraint", "add_column")
    for name in (
        *names,
        "remove_constraint",
        "load_vars",
        "load_duals",
        "get_primals",
        "get_duals",
    ):
        if hasattr(solver, name):
            setattr(solver, name, clocked(getattr(solver, name)))


def a280_memory():
    assert tour("a280")[1].status == "optimal"
    return [peak_megabytes()]


def limits():
    """Time limits on pr439, and memory on a280."""
    overruns = []
    for solver, limit in ((None, 3), (None, 10), ("highs", 10)):
        seconds, report = tour("pr439", solver=solver, time_limit=limit)
        assert report.bound <= 107217 <= (report.objective or np.inf)
        overruns.append(seconds - limit)
        row(f"{solver or 'default'}, {limit} s", seconds, str(report.objective), report.bound)
    target("most seconds over the limit", max(overruns), at_most=1)
    target("megabytes for a280", in_fresh_process(a280_memory)[0], at_most=1500)


PARTS = (tours, miplib, wrapping, limits)
