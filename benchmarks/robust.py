"""Γ-robust linear programs."""

from functools import partial
from itertools import product
from time import perf_counter

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks import data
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
from benchmarks.models import compact_robust, terms, to_highs, to_pulp, to_pyomo


def robust_pyomo(problem, gamma, deviation, **options):
    model = to_pyomo(problem)
    pyomo_projcut.add_family(model, projcut.GammaRobust(gamma=gamma, deviation=deviation))
    solver = pyo.SolverFactory("projcut")
    seconds, _ = timed(solver.solve, model, **options)
    return seconds, solver.report


def robust_pulp(problem, gamma, deviation):
    prob, _ = to_pulp(problem)
    pulp_projcut.add_family(prob, projcut.GammaRobust(gamma=gamma, deviation=deviation))
    solver = pulp_projcut.PROJCUT(msg=False)
    seconds, _ = timed(prob.solve, solver)
    return seconds, solver.report


def hand_written(problem, gamma, deviation, limit=10.0):
    """Time the loop that a careful user writes: one warm solver, a cut for every violated row."""
    model = to_pyomo(problem)
    model.cuts = pyo.ConstraintList()
    sides = []
    for i in np.flatnonzero(problem.row_lower != problem.row_upper):
        if pairs := list(terms(problem, i)):
            columns, values = map(np.array, zip(*pairs, strict=True))
            for sign, rhs in ((1, problem.row_upper[i]), (-1, -problem.row_lower[i])):
                if np.isfinite(rhs):
                    sides.append((columns, sign * values, rhs))

    def loop():
        solver = pyo.SolverFactory("highs")
        spent = 0.0
        while spent < limit:
            seconds, added = one_round(solver)
            spent += seconds
            if not added:
                return True
        return False

    def one_round(solver):
        start = perf_counter()
        solver.solve(model)
        x, added = np.array([v.value or 0.0 for v in model.x.values()]), 0
        for columns, values, rhs in sides:
            harm = deviation * np.abs(values * x[columns])
            worst = np.argsort(-harm)[:gamma]
            if values @ x[columns] + harm[worst].sum() > rhs + 1e-6 * max(1.0, abs(rhs)):
                moved = values.copy()
                moved[worst] += deviation * np.abs(values[worst]) * np.sign(x[columns[worst]])
                pairs = zip(moved.tolist(), columns.tolist(), strict=True)
                model.cuts.add(pyo.quicksum(a * model.x[j] for a, j in pairs) <= rhs)
                added += 1
        return perf_counter() - start, added

    return timed(loop)


def netlib():
    """The 21 Netlib models, 1% deviation, in seconds."""
    warm_up = data.netlib("sierra")
    robust_pyomo(warm_up, 1, 0.01), robust_pulp(warm_up, 1, 0.01), hand_written(warm_up, 1, 0.01)
    row("model, gamma", "rounds", "Pyomo", "PuLP", "compact", "loop")
    right, over_compact, over_loop = 0, [], []
    for case in data.reference("netlib"):
        problem, gamma = data.netlib(case["instance"]), int(case["gamma"])
        ours, report = robust_pyomo(problem, gamma, 0.01)
        in_pulp, pulp_report = robust_pulp(problem, gamma, 0.01)
        model = to_pyomo(compact_robust(problem, gamma, 0.01))
        compact, _ = timed(pyo.SolverFactory("highs").solve, model)
        loop, finished = hand_written(problem, gamma, 0.01)
        right += all(close(r.objective, float(case["robust"])) for r in (report, pulp_report))
        over_compact.append(compact / ours)
        over_loop.append(loop / ours)
        name = f"{case['instance']}, {gamma}"
        row(name, report.iterations, ours, in_pulp, compact, loop if finished else f">{loop:.0f}")
    target("values right in both languages", right, at_least=63)
    target("speed-up over the compact model", geomean(over_compact), at_least=5)
    target("least speed-up over the compact model", min(over_compact), at_least=1)
    target("speed-up over the hand-written loop", geomean(over_loop), at_least=5)


def arrays():
    """All Netlib models against the compact model in bare HiGHS, in CPU seconds, 1% deviation.

    Each is the best of three runs, and the compact model's building is not counted.
    """
    models = {case["instance"]: data.netlib(case["instance"]) for case in data.reference("netlib")}
    models |= {name: data.mps(f"netlib/{name}.mps") for name in ("afiro", "boeing1", "capri")}
    projcut.solve(models["sierra"], projcut.GammaRobust(gamma=1, deviation=0.01))
    row("model, gamma", "rounds", "projcut", "compact", "speed-up")
    times, ceilings = [], []
    for (name, problem), gamma in product(models.items(), (3, 10, 50)):
        family, compact = (
            projcut.GammaRobust(gamma=gamma, deviation=0.01),
            compact_robust(problem, gamma, 0.01),
        )
        ours, report = _best(lambda p=problem, f=family: cpu_timed(projcut.solve, p, f, threads=1))
        slow, value = _best(partial(_bare, compact, "simplex", 60))
        slow = min(slow, _bare(compact, "ipm", slow)[0]) if slow > 0.02 else slow
        assert (
            report.status == "infeasible" if value is None else close(report.objective, value, 2e-6)
        )
        times.append((ours, slow))
        ceilings.append(slow / _best(partial(_bare, problem, "simplex", 60))[0])
        row(f"{name}, {gamma}", report.iterations, ours, slow, slow / ours)
    target("speed-up", geomean(slow / ours for ours, slow in times), at_least=5)
    row("compact over nominal LP", geomean(ceilings))
    worst = max(ours / (1.2 * slow + 0.01) for ours, slow in times)
    target("time over 1.2 times the compact model's plus 10 ms, at most", worst, at_most=1)


def _best(run):
    first = run()
    return min([first, *(run() for _ in range(2 * (first[0] < 0.5)))], key=lambda x: x[0])


def _bare(problem, method, cap):
    model = to_highs(problem)
    for name, value in {"solver": method, "time_limit": float(cap)}.items():
        model.setOptionValue(name, value)
    seconds = cpu_timed(model.run)[0]
    return seconds, model.getObjectiveValue() if model.getModelStatus().name == "kOptimal" else None


def dense_problem(height=200, width=1000, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.uniform(1, 10, (height, width))
    capacity = matrix.sum(axis=1) * random.uniform(0.2, 0.3, height)
    cost = random.uniform(1, 10, width)
    return projcut.Problem(cost, matrix, row_upper=capacity, upper=1, maximize=True)


def dense():
    """A dense 200 x 1,000 packing model with gamma 20 and 10% deviation."""
    problem = dense_problem()
    robust_pyomo(dense_problem(5, 50), 2, 0.1)
    ours, report = robust_pyomo(problem, 20, 0.1)
    model = to_highs(compact_robust(problem, 20, 0.1))
    compact, _ = timed(model.run)
    row("rounds, ours, compact", report.iterations, ours, compact)
    target("objectives agree", close(report.objective, model.getObjectiveValue()), at_least=1)
    target("speed-up over the compact model in bare HiGHS", compact / ours, at_least=15)


def early():
    """The feasible point of stocfor3 after three rounds of projection."""
    problem = data.netlib("stocfor3")
    for case in data.reference("netlib"):
        if case["instance"] == "stocfor3":
            options = {"strategy": "projection", "max_iterations": 3}
            _, report = robust_pyomo(problem, int(case["gamma"]), 0.01, **options)
            distance = abs((report.objective or np.inf) / float(case["robust"]) - 1)
            target(f"percent off the optimum, gamma {case['gamma']}", 100 * distance, at_most=1)


def large_model(nonzeros):
    """Return the megabytes that a solve adds to a banded model's own, and the reading time."""
    height = nonzeros // 20
    random = np.random.default_rng(0)
    bands = [random.uniform(1, 10, height) for _ in range(20)]
    matrix = sparse.diags_array(bands, offsets=range(20), shape=(height, height + 19))
    capacity = np.where(random.random(height) < 0.05, 60.0, 300.0)
    cost = random.uniform(1, 10, height + 19)
    model = to_pyomo(projcut.Problem(cost, matrix, row_upper=capacity, upper=1, maximize=True))
    pyomo_projcut.add_family(model, projcut.GammaRobust(gamma=5, deviation=0.05))
    before = peak_megabytes()
    solver = pyo.SolverFactory("projcut")
    reading = min(timed(solver.solve, model, max_iterations=0)[0] for _ in range(2))
    solver.solve(model)
    assert solver.report.status == "optimal"
    return peak_megabytes() - before, reading


def size():
    """Memory and reading time at a million nonzeros."""
    _, small = in_fresh_process(large_model, 100_000)
    memory, large = in_fresh_process(large_model, 1_000_000)
    row("seconds to read", small, large)
    target("megabytes beyond the model", memory, at_most=1000)
    target("reading time a nonzero, at a million over at 100,000", large / small / 10, at_most=1.5)


PARTS = (netlib, arrays, dense, early, size)
