"""Every strategy on every kind of problem."""

import os
from unittest import mock

import numpy as np

import projcut
from benchmarks import applications, data
from benchmarks.harness import (
    close,
    cpu_timed,
    geomean,
    in_fresh_process,
    peak_megabytes,
    row,
    target,
)
from benchmarks.instances import CLASSES, capacities, triplets
from projcut.strategies import BY_NAME, PrimalDual
from projcut.strategies.interior_point.polytope import Polytope

CAP = 40  # seconds for Kelley's method, which can only understate a gain over it


def solve(model, strategy="auto", **options):
    return projcut.solve(*model, strategy=strategy, relax=True, threads=1, **options)


def _seconds(model, strategy, cap=None):
    """Return the CPU seconds, at best of two for a short solve, and the report."""
    seconds, report = cpu_timed(solve, model, strategy, time_limit=cap)
    if seconds < 0.3 and report.status == "optimal":
        seconds = min(seconds, cpu_timed(solve, model, strategy, time_limit=cap)[0])
    return seconds, report


def table():
    """`auto` against every fixed strategy, on the half of the instances that it was not tuned on.

    ``PROJCUT_HALF=0`` takes the other half. A strategy is stopped once it cannot be the best.
    The least of many noisy times is too low, so the best one is then timed anew with the other two.
    """
    row("instance", "auto", "kelley", "best", "", "auto s", "kelley s", "best s")
    runs, agree = [], []
    for kind, builders in CLASSES.items():
        for build in builders[int(os.environ.get("PROJCUT_HALF", 1)) :: 2]:
            solve(model := build(), max_iterations=3)  # compiles
            (auto, ours), (kelley, plain) = _seconds(model, "auto"), _seconds(model, "kelley", CAP)
            best, bounds = (kelley, "kelley"), [plain.bound] * (plain.status == "optimal")
            for name in [name for name in BY_NAME if name not in ("auto", "kelley")]:
                seconds, report = _seconds(model, name, 1.1 * min(best[0], 2 * auto))
                if report.status == "optimal":
                    best, bounds = min(best, (seconds, name)), [*bounds, report.bound]
            if build.func is not capacities:
                agree += [close(bound, ours.bound, 3e-6) for bound in bounds]
            times = {"auto": auto, "kelley": kelley, best[1]: best[0]}
            quick = [name for name in times if times[name] < 2.5]
            again = [[cpu_timed(solve, model, name)[0] for name in quick] for _ in range(3)]
            times |= zip(quick, np.min(again, axis=0).tolist(), strict=True)
            runs.append((times["auto"], times["kelley"], min(times["kelley"], times[best[1]])))
            label = f"{kind} {' '.join(map(str, build.args))}"[:22]
            row(label, ours.iterations, plain.iterations, best[1], "", *runs[-1])
    auto, kelley, best = np.transpose(runs)
    row("Kelley within 1.25", float(np.mean(kelley <= 1.25 * best)))
    target("share of bounds that agree", np.mean(agree), at_least=1)
    target("share within 1.25 of the best", np.mean(auto <= 1.25 * best), at_least=0.9)
    target("time over Kelley's, at worst", max(auto / kelley), at_most=1.5)
    gain = geomean((kelley / auto)[kelley > 1])
    target(f"speed-up on the {sum(kelley > 1)} that take Kelley over a second", gain, at_least=2)


def _gain(label, model):
    solve(model, max_iterations=2)
    (ours, auto), (slow, kelley) = (
        cpu_timed(solve, model),
        cpu_timed(solve, model, "kelley", time_limit=CAP),
    )
    row(label, auto.iterations, kelley.iterations, ours, slow)
    return kelley.iterations / auto.iterations, slow / ours


def lot_sizing():
    """Trigeiro's instances have 15 to 30 periods. Those of Pessoa and others have 50 to 400, and
    several echelons. Laying copies of an instance end to end shows what the horizon does."""
    row("instance, periods", "auto", "kelley", "auto s", "kelley s")
    for copies in (1, 4):
        gains = []
        for name in ("G30", "G62", "X11119A", "X12429A"):
            demand, figures, capacity = applications.read_lot_sizing(name)
            model = applications.lot_sizing_model(np.tile(demand, copies), figures, capacity)
            gains.append(_gain(f"{name}, {copies * demand.shape[1]}", model)[0])
        target(f"fewer master solves, {copies} times the horizon", geomean(gains), at_least=2.5)


def scheduling():
    """The gain grows with the jobs a machine. Pessoa and others have 12 to 200."""
    row("jobs, number, machines", "auto", "kelley", "auto s", "kelley s")
    sizes = ((50, 4), (50, 2), (100, 4), (50, 1), (100, 2), (100, 1))
    gains = [
        _gain(f"{jobs}, 56, {machines}", applications.scheduling(jobs, 56, machines))[0]
        for jobs, machines in sizes
    ]
    target("fewer master solves", geomean(gains), at_least=2.5)


class OnePattern(projcut.ColumnFamily):
    """Gives only the cheapest column of another family, as the oracles of the thesis do."""

    def __init__(self, family):
        super().__init__(family.variables)
        self.family = family

    def price(self, prices):
        yield min(self.family.price(prices), key=lambda column: prices @ column.values)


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
    row("instance", "auto", "kelley", "auto s", "kelley s")
    names = ("c05100", "d05100", "e05100", "c10200", "d10200", "e10200", "d05200")
    ratios = [_gain(name, data.assignment(name)) for name in names]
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


def triplet_rounds():
    """`primal_dual` against Kelley, with our many columns a round and with the thesis's one."""
    row("items, columns a round", "primal_dual", "kelley")
    problem, (family,) = triplets(165)
    for label, model in (
        ("615, many", triplets(615)),
        ("165, many", (problem, family)),
        ("165, one", (problem, OnePattern(family))),
    ):
        inside, kelley = (solve(model, name).iterations for name in ("primal_dual", "kelley"))
        row(label, inside, kelley)
        target("share of Kelley's rounds", inside / kelley, at_most=0.5)


def _largest_triplets():
    report = solve(triplets(1005))
    assert close(report.objective, 335)
    return report.seconds, peak_megabytes()


def largest():
    """The triplet instance of 1,005 items under the default."""
    seconds, megabytes = in_fresh_process(_largest_triplets)
    target("seconds", seconds, at_most=600)
    target("megabytes", megabytes, at_most=2000)


PARTS = (table, bounds, assignment, lot_sizing, scheduling, primal_dual, triplet_rounds, largest)
