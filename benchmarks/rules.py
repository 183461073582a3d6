"""A user's own rule in a tree, against callbacks written by hand. CPU seconds at one thread.

Each side is timed from its call to solve, so projcut's reading of the Pyomo model counts.
"""

from importlib.util import find_spec
from time import perf_counter
from unittest import mock

import numpy as np
import pulp
import pyomo.environ as pyo

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks import data
from benchmarks.capacity import Instance, with_gurobi, with_pyomo, with_scip
from benchmarks.harness import geomean, row, target
from benchmarks.models import to_pulp, to_pyomo
from projcut.engine.rows.separator import Separator

LIMIT = 60
FREE_LICENCE = 2000  # variables


def _race(theirs, most, **options):
    """Return projcut's times over those of `theirs`, each the best of up to three runs."""
    sides = lambda i: with_pyomo(i, LIMIT, **options), lambda i: theirs(i, LIMIT)
    row("instance", "projcut", "by hand", "ratio")
    ratios = []
    for case in [*data.reference("tsp"), *data.reference("cvrp")]:
        if len((instance := Instance(case["instance"])).edges) > most:
            continue
        times = []
        for side in sides:
            runs = [side(instance)]
            runs += [side(instance) for _ in range(2 * (runs[0][0] < 1))]
            assert all(value is None or round(value) == int(case["optimum"]) for _, value in runs)
            times.append((min(seconds for seconds, _ in runs), runs[0][1] is None))
        ratios.append(times[0][0] / times[1][0])
        row(case["instance"], *(f"{'>' * late}{s:.3g}" for s, late in times), ratios[-1])
    return ratios


def gurobi():
    """solver="gurobi" against a callback, where the free licence fits."""
    if not find_spec("gurobipy"):
        print("Skipped, as gurobipy is not installed.")
        return
    ratios = _race(with_gurobi, FREE_LICENCE, solver="gurobi")
    target("time over the callback's", geomean(ratios), at_most=1.2)


def scip():
    """The default against a constraint handler in PySCIPOpt, up to 150 nodes."""
    ratios = _race(with_scip, 150 * 149 // 2)
    target("speed-up over the handler", 1 / geomean(ratios), at_least=1.5)


def heuristic():
    """The same on the routing instances, when both sides have the savings heuristic."""
    row("instance", "projcut", "by hand", "ratio")
    ratios = {}
    for case in data.reference("cvrp"):
        instance = Instance(name := case["instance"])
        runs = [side(instance, LIMIT, instance.routes_from) for side in (with_pyomo, with_scip)]
        assert all(value is None or round(value) == int(case["optimum"]) for _, value in runs)
        ratios[name] = runs[0][0] / runs[1][0] if runs[0][1] else np.inf
        row(name, *(f"{'>' * (value is None)}{s:.3g}" for s, value in runs), ratios[name])
    row("geometric mean", "", "", geomean(ratios.values()))
    target("time over the handler's on A-n45-k6", ratios["A-n45-k6"], at_most=1)


def _own_time(declare):
    """Return the milliseconds that a call takes beyond the rule's own, in the median."""
    random, inside, own = np.random.default_rng(0), [], []
    problem = projcut.Problem(random.uniform(1, 2, 1000), upper=1, maximize=True)
    groups, separate = random.integers(0, 1000, (300, 20)), Separator.separate

    def cuts(values, row):
        start, loads = perf_counter(), np.array(values())[groups].sum(axis=1)
        found = [row(groups[loads.argmax()].tolist())] if loads.max() > 12 + 1e-6 else []
        inside.append(perf_counter() - start)
        return found

    def timed(*arguments):
        inside.clear()
        start, reply = perf_counter(), separate(*arguments)
        own.append((perf_counter() - start - sum(inside)) / len(inside))
        return reply

    with mock.patch.object(Separator, "separate", timed):
        declare(problem, cuts)
    return 1e3 * float(np.median(own))


def _in_pyomo(problem, cuts):
    x = list((model := to_pyomo(problem)).x.values())
    model.loads = pyomo_projcut.LazyConstraint(
        rule=lambda _: cuts(lambda: [v.value for v in x], lambda g: sum(x[j] for j in g) <= 12)
    )
    pyo.SolverFactory("projcut").solve(model)


def _in_pulp(problem, cuts):
    prob, x = to_pulp(problem)
    pulp_projcut.lazy_constraints(prob)(
        lambda _: cuts(lambda: [v.value() for v in x], lambda g: pulp.lpSum(x[j] for j in g) <= 12)
    )
    prob.solve(pulp_projcut.PROJCUT(msg=False))


def overhead():
    """Showing a point of 1,000 variables, and reading and checking a cut of 20 terms; best of 3."""
    for name, declare in (("Pyomo", _in_pyomo), ("PuLP", _in_pulp)):
        best = min(_own_time(declare) for _ in range(3))
        target(f"milliseconds a call in {name}", best, at_most=0.2)


PARTS = (gurobi, scip, heuristic, overhead)
