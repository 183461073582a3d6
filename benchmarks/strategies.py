"""Every strategy on every kind of problem."""

from collections import defaultdict
from unittest import mock

import numpy as np

import projcut
from benchmarks import applications, data, two_stage
from benchmarks.harness import close, geomean, in_fresh_process, peak_megabytes, row, target
from projcut.backends.interior.polytope import Polytope
from projcut.strategies import BY_NAME, PrimalDual


def robust(name):
    return data.netlib(name), [projcut.GammaRobust(gamma=10, deviation=0.01)]


def benders(problem, second):
    return problem, [projcut.Benders(second)]


def cutting(file, number):
    lengths, demands, roll = data.cutting_stock(file, number)
    count = len(lengths)
    family = projcut.PatternColumns(range(count), count, lengths, roll, demands)
    return projcut.Problem([0] * count + [1], lower=[*demands, 0]), [family]


def triplets(items):
    return cutting("34Unifm3triplets", (items + 15) // 30)


def colouring(name):
    count, edges = data.graph(name)
    family = projcut.StableSetColumns(range(count), count, edges)
    return projcut.Problem([0] * count + [1], lower=[1] * count + [0]), [family]


def classes():
    return {
        "robust": [robust("scfxm3"), robust("sctap2")],
        "Benders": [
            benders(*two_stage.stochastic_facility(100)),
            benders(*two_stage.network(200, 50, 100)),
        ],
        "cutting": [cutting("vb50c3.dat", 1), cutting("wascher.txt", 1), triplets(285)],
        "colouring": [colouring("DSJC125.5"), colouring("DSJC250.9")],
        "assignment": [data.assignment("c05100"), data.assignment("e05100")],
        "lot sizing": [applications.lot_sizing(name) for name in ("G57", "G72", "X11119A")],
        "scheduling": [applications.scheduling(50, 6, 4), applications.scheduling(100, 31, 4)],
        "routing": [applications.routing("R105"), applications.routing("RC102")],
    }


def solve(model, strategy="auto", **options):
    return projcut.solve(*model, strategy=strategy, relax=True, **options)


def table():
    """Geometric means in each class, with each solve stopped after 21 s."""
    seconds, agree, behind_best, behind_kelley = defaultdict(list), [], {}, []
    for kind, models in classes().items():
        for model in models:
            solve(model, max_iterations=3)  # compiles
        row(kind, "solves", "calls", "seconds")
        reports = {name: [solve(m, name, time_limit=21) for m in models] for name in BY_NAME}
        means = {}
        for name, runs in reports.items():
            figures = [[r.iterations, r.oracle_calls, r.seconds] for r in runs]
            means[name] = [geomean(column) for column in zip(*figures, strict=True)]
            row(f"  {name}" + " (stopped)" * any(r.status != "optimal" for r in runs), *means[name])
            seconds[name] += [r.seconds if r.status == "optimal" else np.inf for r in runs]
            pairs = zip(runs, reports["auto"], strict=True)
            agree += [close(r.bound, a.bound, 3e-6) for r, a in pairs if r.status == "optimal"]
        behind_best[kind] = means["auto"][2] / min(mean[2] for mean in means.values())
        pairs = zip(reports["auto"], reports["kelley"], strict=True)
        behind_kelley += [a.seconds / k.seconds for a, k in pairs if max(a.seconds, k.seconds) > 1]
        if kind in ("lot sizing", "scheduling"):
            fewer = means["kelley"][0] / means["auto"][0]
            target(f"{kind}: auto's fewer master solves", fewer, at_least=2.5)
    factors = (1.25, 2, 4, 10)
    row("share within a factor", *factors)
    best = np.min(list(seconds.values()), axis=0)
    for name, times in seconds.items():
        row(f"  {name}", *(float(np.mean(times <= factor * best)) for factor in factors))
    target("share of bounds that agree", np.mean(agree), at_least=1)
    for kind, ratio in behind_best.items():
        target(f"{kind}: auto's time over the best", ratio, at_most=1.25)
    target("auto's time over Kelley's, at worst", max(behind_kelley), at_most=2)


def bounds():
    """Listed and independent values."""
    right = []
    for case in data.reference("gap"):
        if case["dantzig_wolfe_bound"] or case["instance"].endswith("100"):
            bound = solve(data.assignment(case["instance"])).bound
            exact, rounded = case["dantzig_wolfe_bound"], float(case["published_bound"])
            right.append(close(bound, float(exact), 2e-6) if exact else abs(bound - rounded) < 1)
    target("assignment bounds right", sum(right), at_least=len(right))
    right = [
        close(
            solve(applications.lot_sizing(name)).objective,
            projcut.solve(applications.lot_sizing_reference(name)).objective,
        )
        for name in applications.LOT_SIZING_NAMES
    ]
    target("lot-sizing bounds equal to the reformulation's", sum(right), at_least=len(right))
    right = [
        solve(applications.routing(case["instance"], 25)).bound
        <= float(case["customers_25"]) + 1e-6
        for case in data.reference("vrptw")
        if case["customers_25"]
    ]
    target("routing bounds below the optimum", sum(right), at_least=len(right))


def assignment():
    """20 or more jobs an agent. Kelley's method is stopped after 40 s, which understates both."""
    solve(data.assignment("c05100"), max_iterations=2)
    row("instance", "auto", "kelley", "auto s", "kelley s")
    ratios = []
    for name in ("c05100", "d05100", "e05100", "c10200", "d10200", "e10200", "d05200"):
        model = data.assignment(name)
        auto, kelley = solve(model), solve(model, "kelley", time_limit=40)
        ratios.append((kelley.iterations / auto.iterations, kelley.seconds / auto.seconds))
        row(name, auto.iterations, kelley.iterations, auto.seconds, kelley.seconds)
    target("fewer master solves", geomean(r[0] for r in ratios), at_least=5)
    target("less time", geomean(r[1] for r in ratios), at_least=10)


def _with_factorisations(model, strategy):
    with mock.patch.object(
        Polytope, "factorise", autospec=True, side_effect=Polytope.factorise
    ) as spy:
        report = solve(model, strategy)
    return report.iterations, spy.call_count / report.iterations, report.seconds


def primal_dual():
    """Rounds against Kelley's, and factorisations a round."""
    row("one route a round", "kelley", "partial", "cold", "per round", "cold")
    shares, savings = [], []
    for name in ("C101", "R101", "R105", "R109", "RC101", "RC105"):
        model = applications.routing(name, most=1)
        kelley = solve(model, "kelley").iterations
        warm, cold = (
            _with_factorisations(model, PrimalDual(warm_start=w)) for w in ("partial", "cold")
        )
        shares.append(warm[0] / kelley)
        savings.append(warm[1] / cold[1])
        row(name, kelley, warm[0], cold[0], warm[1], cold[1])
    target("share of Kelley's rounds on routing", geomean(shares), at_most=0.5)
    target("warm start's share of a cold start's iterations", geomean(savings), at_most=0.5)
    row("warm start on R101", "rounds", "per round", "seconds")
    for start in ("partial", "one_step", "cold"):
        row(
            start,
            *_with_factorisations(
                applications.routing("R101", most=1), PrimalDual(warm_start=start)
            ),
        )
    inside, kelley = (
        solve(triplets(615), name, time_limit=90) for name in ("primal_dual", "kelley")
    )
    row("615 triplet items", inside.status, inside.iterations, kelley.status, kelley.iterations)
    target(
        "share of Kelley's rounds on triplets", inside.iterations / kelley.iterations, at_most=0.5
    )


def _largest_triplets():
    report = solve(triplets(1005))
    assert close(report.objective, 335)
    return report.seconds, peak_megabytes()


def largest():
    """The triplet instance of 1,005 items under the default."""
    seconds, megabytes = in_fresh_process(_largest_triplets)
    target("seconds", seconds, at_most=600)
    target("megabytes", megabytes, at_most=2000)


PARTS = (table, bounds, assignment, primal_dual, largest)
