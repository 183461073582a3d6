"""Bilinear covering, families defined by a model, and relaxed stable sets."""

from time import perf_counter

import networkx as nx
import numpy as np
from scipy import sparse

import projcut
from benchmarks import data
from benchmarks.harness import close, geomean, in_fresh_process, peak_megabytes, row, target, timed
from benchmarks.models import quiet_highs, to_pulp, to_pyomo

ROLL = 1030


def trim_loss(items, extended=None, seed=0):
    """x[i, j] copies of item j in pattern i, which is cut y[i] times; the paper's generator."""
    random = np.random.default_rng([items, seed])
    lengths, demands = random.integers(75, 601, items), random.integers(300, 5001, items)
    fits = sparse.kron(sparse.eye_array(items), lengths[None, :])
    problem = projcut.Problem(
        np.repeat([0, 1], [items**2, items]),
        sparse.hstack([fits, sparse.coo_array((items, items))]),
        row_upper=ROLL,
        upper=np.append(np.tile(ROLL // lengths, items), np.full(items, np.inf)),
        integer=np.repeat([True, False], [items**2, items]),
    )
    y = range(items**2, items**2 + items)
    return problem, [
        projcut.BilinearCovering(range(j, items**2, items), y, demand, extended=extended)
        for j, demand in enumerate(demands)
    ]


def _terms(upper, rhs):
    """Return the coefficients of x and y in each term of a product."""
    k = np.arange(1, upper + 1)
    return np.append(1 / (2 * k - 1), 0), np.append(k * (k - 1) / (2 * k - 1), upper) / rhs


def papers_loop(problem, families, limit):
    """PuLP and CBC, with the most violated cut of each constraint a round. False if out of time."""
    import pulp

    start = perf_counter()
    prob, v = to_pulp(problem)
    for family in families:
        prob += pulp.lpSum(v[j] for j in family.x) >= 1
    while perf_counter() - start < limit:
        prob.solve(pulp.COIN_CMD(msg=False, mip=False))
        count = len(prob.constraints())
        for family in families:
            on_x, on_y = _terms(int(problem.upper[family.x[0]]), family.rhs)
            total, cut = 0.0, []
            for x, y in ((v[i], v[j]) for i, j in zip(family.x, family.y, strict=True)):
                values = on_x * x.value() + on_y * (y.value() or 0)
                k = int(values.argmin())
                total += values[k]
                cut.append(float(on_x[k]) * x + float(on_y[k]) * y)
            if total < 1 - 1e-6:
                prob += pulp.lpSum(cut) >= 1
        if len(prob.constraints()) == count:
            return True
    return False


def extended_by_hand(problem, families):
    import pyomo.environ as pyo

    model = to_pyomo(problem)
    model.shares, model.hull = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    for x in model.x.values():
        x.domain = pyo.Reals
    for family in families:
        shares = [model.shares.add() for _ in family.x]
        model.hull.add(sum(shares) >= 1)
        for share, i, j in zip(shares, family.x, family.y, strict=True):
            for a, b in zip(*_terms(int(problem.upper[i]), family.rhs), strict=True):
                model.hull.add(share <= float(a) * model.x[i] + float(b) * model.x[j])
    return timed(quiet_highs().solve, model)[0], model.cost()


def _through_pyomo(problem, families):
    import pyomo.environ as pyo

    import pyomo_projcut

    model = to_pyomo(problem)
    for family in families:
        x, y = ([model.x[j] for j in group] for group in (family.x, family.y))
        pyomo_projcut.add_family(model, projcut.BilinearCovering(x, y, family.rhs))
    return timed(pyo.SolverFactory("projcut").solve, model, relax=True)[0], model.cost()


def bilinear():
    """Trim-loss bounds, in seconds."""
    projcut.solve(*trim_loss(3, False), relax=True), _through_pyomo(*trim_loss(3))
    row("items", "bound", "default", "cuts", "rounds", "extended", "loop")
    right, over_loop, over_extended = [], [], []
    for items in (10, 15, 16, 20, 25):
        ours, bound = _through_pyomo(*trim_loss(items))
        cuts = projcut.solve(*trim_loss(items, extended=False), relax=True, time_limit=60)
        by_hand, value = extended_by_hand(*trim_loss(items))
        # Stopping the loop early can only understate the speed-up.
        loop, finished = timed(papers_loop, *trim_loss(items), min(50 * ours, 20))
        right.append(
            cuts.status == "optimal" and close(cuts.objective, bound) and close(value, bound)
        )
        over_loop.append(loop / ours)
        over_extended.append(by_hand / ours)
        row(
            items,
            bound,
            ours,
            cuts.seconds,
            cuts.iterations,
            by_hand,
            loop if finished else f">{loop:.0f}",
        )
    target("instances on which all three bounds agree", sum(right), at_least=5)
    target("speed-up over the paper's loop, at least", geomean(over_loop), at_least=20)
    target("speed-up over the extended LP through Pyomo", geomean(over_extended), at_least=1)


def budget_rows(problem, gamma, deviation):
    """Return the Γ-robust form of rows with upper bounds, with the budget set as a model."""
    width, table = len(problem.cost), problem.matrix.toarray()
    budget = projcut.Problem(np.zeros(2 * width), np.ones((1, 2 * width)), row_upper=gamma, upper=1)
    return [
        projcut.ForAll(
            budget,
            [{None: a, j: deviation * a, width + j: -deviation * a} for j, a in enumerate(terms)],
            range(width),
            at_most=rhs,
        )
        for terms, rhs in zip(table, problem.row_upper, strict=True)
    ]


def defective_sets(graph, allowed):
    """Each chosen vertex has at most `allowed` chosen neighbours."""
    joined = nx.to_numpy_array(graph)
    degree = joined.sum(axis=1)
    sets = projcut.Problem(
        0 * degree, joined + np.diag(degree), row_upper=degree + allowed, upper=1, integer=True
    )
    return projcut.ForAll(sets, range(len(graph)), range(len(graph)), at_most=1)


def for_all():
    """ForAll against the built-in families, in seconds."""
    random = np.random.default_rng(0)
    problem = projcut.Problem(-random.random(40), random.random((8, 40)), row_upper=5, upper=1)
    graph = nx.Graph(data.graph("myciel4")[1])
    graph = nx.convert_node_labels_to_integers(graph)
    colours = projcut.Problem(np.ones(len(graph)), maximize=True)
    cases = {
        "budget": (
            problem,
            budget_rows(problem, 4, 0.1),
            projcut.GammaRobust(gamma=4, deviation=0.1),
        ),
        "stable sets": (
            colours,
            defective_sets(graph, 0),
            projcut.StableSets(range(len(graph)), graph),
        ),
    }
    row("family", "ForAll", "built-in")
    right = 0
    for name, (master, general, special) in cases.items():
        first, second = projcut.solve(master, general), projcut.solve(master, special)
        right += close(first.objective, second.objective, 2e-6)
        row(name, first.seconds, second.seconds)
    target("agreements", right, at_least=2)


def _relaxed_bound(name, colours):
    count, edges = data.graph(name)
    report = projcut.solve(
        projcut.Problem([1] * count, maximize=True),
        projcut.StableSets(range(count), edges, relaxed=True),
        time_limit=120,
        callback=lambda now: (now.objective or 0) > colours - 1 + 1e-6,
    )
    return np.ceil(report.objective - 1e-6), report.seconds, peak_megabytes()


def relaxed():
    """Bounds from relaxed stable sets, stopped when they reach the known number of colours."""
    row("graph", "bound", "seconds", "megabytes")
    runs = []
    for name, colours in (
        ("le450_15c", 15),
        ("le450_15d", 15),
        ("le450_25c", 25),
        ("le450_25d", 25),
    ):
        bound, seconds, megabytes = in_fresh_process(_relaxed_bound, name, colours)
        runs.append((bound == colours, seconds, megabytes))
        row(name, bound, seconds, megabytes)
    target("bounds reached", sum(run[0] for run in runs), at_least=4)
    target("most seconds", max(run[1] for run in runs), at_most=120)
    target("most megabytes", max(run[2] for run in runs), at_most=2000)
    row("random demands, 20 s", "relaxed", "exact")
    for name in ("le450_15c", "DSJC250.1"):
        count, edges = data.graph(name)
        problem = projcut.Problem(np.random.default_rng(0).integers(1, 11, count), maximize=True)
        families = (projcut.StableSets(range(count), edges, relaxed=r) for r in (True, False))
        row(name, *(projcut.solve(problem, family, time_limit=20).objective for family in families))


PARTS = (bilinear, for_all, relaxed)
