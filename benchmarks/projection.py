"""Projection and `auto` against Kelley's method, and warm starts against cold ones.

Each instance takes Kelley's method over half a second. The constants were tuned on the first half
of each family. The figures are for the second; ``PROJCUT_HALF=0`` takes the first.
"""

import os
from copy import deepcopy

import numpy as np

import projcut
from benchmarks import applications, data, instances, stochastic_models
from benchmarks.harness import close, cpu_timed, geomean, row, target
from benchmarks.instances import each
from benchmarks.robust import dense_problem

CAP = 30  # seconds for Kelley's method, which can only understate a gain over it
TRIPLETS = "34Unifm3triplets"


def netlib(name, gamma):
    return data.netlib(name), [projcut.GammaRobust(gamma=gamma, deviation=0.01)]


def dense(height, width, gamma):
    return dense_problem(height, width), [projcut.GammaRobust(gamma=gamma, deviation=0.1)]


def _by_cuts(problem, second):
    return problem, [projcut.Benders(second, hand_over=False)]


def network(edges, nodes, scenarios):
    return _by_cuts(*stochastic_models.robust_network(edges, nodes, scenarios))


def smps(name, sample=None):
    return _by_cuts(*stochastic_models.smps(name, sample))


def facility(scenarios):
    return _by_cuts(*stochastic_models.stochastic_facility(scenarios))


def _both_forms(forms, *cases):
    return [build for form in forms for build in each(form, *cases)]


_GRAPHS = instances.colouring, instances.stable_sets
_ORDERS = instances.cutting, instances.patterns
# Networks of one scenario are left out. `Benders` guesses their optimum, and `auto` ends at once.
FAMILIES = {
    "robust rows": (
        [*each(netlib, ("stocfor3", 1)), *each(dense, (200, 1000, 20), (300, 1500, 10))],
        [*each(netlib, ("stocfor3", 2)), *each(dense, (250, 1200, 30), (200, 2500, 15))],
    ),
    "feasibility cuts": (
        each(network, (100, 30, 3), (150, 40, 2), (120, 40, 8)),
        each(network, (130, 35, 4), (110, 45, 3), (90, 30, 12)),
    ),
    "optimality cuts": (
        [*each(smps, ("20term", 100), ("storm", 300), "4node-256"), *each(facility, 200)],
        each(smps, ("ssn", 200), "stormg2-125", "rand0-2000", "4node-4096"),
    ),
    "stable sets": (
        _both_forms(_GRAPHS, "DSJC125.1", "DSJC250.5"),
        _both_forms(_GRAPHS, "DSJC500.9", "flat300_28_0"),
    ),
    "patterns": (
        _both_forms(_ORDERS, ("zhard-sch", 1), (TRIPLETS, 10)),
        _both_forms(_ORDERS, ("zhard-sch", 3), (TRIPLETS, 12)),
    ),
}
# These take part only in the warm starts.
OTHERS = {
    "assignment": (each(data.assignment, "d05100"), each(data.assignment, "e10200", "c05200")),
    "users' families": (
        [*each(applications.scheduling, (50, 6, 1)), *each(applications.routing, "R105")],
        [*each(applications.scheduling, (100, 6, 4)), *each(applications.routing, "R109")],
    ),
}


def _models(halves):
    for build in halves[int(os.environ.get("PROJCUT_HALF", 1))]:
        _solve(model := build(), strategy="projection", max_iterations=2)  # compiles
        yield f"{build.func.__name__} {' '.join(map(str, build.args))}"[:22], model


def _solve(model, **options):
    return cpu_timed(projcut.solve, *model, relax=True, threads=1, **options)


def speed():
    """CPU seconds to the optimum, and to a proven gap of 1%."""
    gains = {}
    for family, halves in FAMILIES.items():
        row(family, "kelley", "projection", "auto", "kelley 1%", "auto 1%")
        ratios = []
        for label, model in _models(halves):
            kelley, plain = _solve(model, strategy="kelley", time_limit=CAP)
            runs = [_solve(model, strategy=name) for name in ("projection", "auto")]
            assert all(r.status == "optimal" for _, r in runs)
            assert plain.status != "optimal" or all(
                close(r.bound, plain.bound, 3e-6) for _, r in runs
            )
            slow = _solve(model, strategy="kelley", rel_gap=0.01, time_limit=CAP)[0]
            early = _solve(model, rel_gap=0.01)[0]
            row(label, kelley, runs[0][0], runs[1][0], slow, early)
            ratios.append((kelley / runs[0][0], kelley / runs[1][0], slow / early))
        gains[family] = list(map(geomean, zip(*ratios, strict=True)))
    row("times as fast", "projection", "auto", "auto to 1%")
    for family, figures in gains.items():
        row(family, *figures)
    projection, auto, early = zip(*gains.values(), strict=True)
    target("projection over Kelley", geomean(projection), at_least=1.5)
    target("projection's time over Kelley's, on its worst family", 1 / min(projection), at_most=1.5)
    target("auto over Kelley", geomean(auto), at_least=2)
    target("auto over Kelley, to a gap of 1%", geomean(early), at_least=3)


def _changed(problem):
    """Yield the problem with its costs moved by up to 1% each, and then with its right-hand sides.

    Where the rows are all lazy, the bounds stand in for those. A lone cost only scales.
    """
    random = np.random.default_rng(0)
    names = ("row_lower", "row_upper") if len(problem.row_lower) else ("lower",)
    for changes in (("cost",), names):
        numbers = np.array([getattr(problem, name) for name in changes])
        if np.count_nonzero(numbers[np.isfinite(numbers)]) > 1:
            other, factors = deepcopy(problem), random.uniform(0.99, 1.01, numbers.shape[1])
            for name, values in zip(changes, numbers, strict=True):
                setattr(other, name, values * factors)
            yield changes[0], other


def warm():
    """CPU seconds after a change of 1%, cold and with ``start=`` the earlier report."""
    shares = {}
    for family, halves in {**FAMILIES, **OTHERS}.items():
        row(family, "change", "cold", "warm")
        ratios = []
        for label, (problem, families) in _models(halves):
            earlier = _solve((problem, families))[1]
            for change, other in _changed(problem):
                cold, first = _solve((other, families))
                seconds, second = _solve((other, families), start=earlier)
                assert first.status == second.status
                if first.status == "optimal":
                    assert close(second.objective, first.objective, 3e-6)
                    row(label, change, cold, seconds)
                    ratios.append(seconds / cold)
        shares[family] = geomean(ratios)
    for family, share in shares.items():
        row(family, share)
    target("warm over cold", geomean(shares.values()), at_most=0.5)


PARTS = (speed, warm)
