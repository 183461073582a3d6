"""The set-up of each family: how its time grows with the model, and whether it heeds a limit."""

import gc
import math
from contextlib import suppress
from functools import partial
from itertools import combinations
from time import process_time
from unittest.mock import Mock, patch

import numpy as np
from scipy import sparse

import projcut
from benchmarks import shapes
from benchmarks.harness import row, target
from projcut.runtime.monitor import Monitor

LIMIT = 1.0


def blocked(shape, family):
    def case(n):
        model = shape(n)
        return model.problem, partial(family, model)

    return case


def scenarios(n, width=1):
    def build(key):
        rows = sparse.hstack([-sparse.eye_array(width), sparse.eye_array(width)])
        cost, upper = np.repeat([0, 4], width), np.repeat([99, 10 + key % 80], width)
        return projcut.Problem(cost, rows, row_upper=0, upper=upper, maximize=True), range(width)

    problem = projcut.Problem(-np.ones(width), upper=99, maximize=True)
    return problem, lambda: projcut.Scenarios(range(width), build, range(n))


def two_stage(n, joined=False):
    """Make now or buy later in each of n markets, whose demands may share one budget."""
    one = sparse.eye_array(n)
    matrix = sparse.block_array([[one, one, -one], [None, None, -np.ones((1, n)) * joined]])
    lower = np.append(np.zeros(n), -4 * n - 10 if joined else -np.inf)
    bounds = np.repeat([0, 0, 4], n), np.repeat([7, 99, 9], n)
    problem = projcut.Problem(np.repeat([2, 3, 0], n), matrix, lower, np.inf, *bounds)
    return problem, lambda: projcut.TwoStageRobust(range(n, 2 * n), range(2 * n, 3 * n))


def for_all(n, many=False):
    width = 2 if many else n
    simplex = projcut.Problem(np.zeros(width), np.ones((1, width)), row_upper=1)
    groups = np.arange(2 * n).reshape(n, 2).tolist() if many else [range(n)]
    problem = projcut.Problem(np.ones(width * len(groups)), maximize=True)
    return problem, lambda: [projcut.ForAll(simplex, range(width), x, at_most=2) for x in groups]


def patterns(n, columns=False):
    lengths = np.random.default_rng(0).integers(2000, 6000, n)
    if columns:
        problem = projcut.Problem([0] * n + [1], lower=[1] * n + [0], integer=True)
        return problem, lambda: projcut.PatternColumns(range(n), n, lengths, 10_000)
    problem = projcut.Problem(np.ones(n), maximize=True)
    return problem, lambda: projcut.KnapsackPatterns(range(n), lengths, 10_000)


def stable_sets(n, columns=False, **keywords):
    ends = np.random.default_rng(0).integers(0, n, (10 * n, 2))
    edges = ends[ends[:, 0] != ends[:, 1]].tolist()
    if columns:
        problem = projcut.Problem([0] * n + [1], lower=[1] * n + [0], integer=True)
        return problem, lambda: projcut.StableSetColumns(range(n), n, edges)
    problem = projcut.Problem(np.ones(n), maximize=True)
    return problem, lambda: projcut.StableSets(range(n), edges, **keywords)


def subtours(n):
    pairs = list(combinations(range(math.isqrt(2 * n)), 2))
    places = np.ravel(pairs), np.arange(len(pairs)).repeat(2)
    degrees = sparse.csr_array((np.ones(2 * len(pairs)), places))
    cost = np.random.default_rng(0).integers(1, 1000, len(pairs))
    problem = projcut.Problem(cost, degrees, 2, 2, upper=1, integer=True)
    return problem, lambda: projcut.Subtours({pair: j for j, pair in enumerate(pairs)})


def bilinear(n, many=False):
    cost, upper = np.repeat([1, 10], n), np.repeat([6, np.inf], n)
    problem = projcut.Problem(cost, upper=upper, integer=upper < np.inf)
    groups = np.arange(n).reshape(-1, 2 if many else n)
    return problem, lambda: [
        projcut.BilinearCovering(x.tolist(), (x + n).tolist(), 20) for x in groups
    ]


FAMILIES = {
    "none": lambda model: [],
    "DantzigWolfe()": lambda model: projcut.DantzigWolfe(),
    "DantzigWolfe(blocks)": lambda model: projcut.DantzigWolfe(model.rows),
    "Benders()": lambda model: projcut.Benders(groups=50),
    "Benders(second)": lambda model: projcut.Benders(model.second.tolist(), groups=50),
    "GammaRobust": lambda model: projcut.GammaRobust(gamma=2, deviation=0.01),
    "EllipsoidalRobust": lambda model: projcut.EllipsoidalRobust(radius=1.5, deviation=0.01),
}
SHAPES = {
    "none": "hours wide big_m",
    "DantzigWolfe()": "tiny identical hours stars wide",
    "DantzigWolfe(blocks)": "tiny identical hours stars wide big_m",
    "Benders()": "stars identical_stars integer_stars hours ladder wide",
    "Benders(second)": "stars identical_stars integer_stars hours ladder wide big_m",
    "GammaRobust": "tiny hours stars wide",
    "EllipsoidalRobust": "tiny hours stars wide",
}
SIZES = {"integer_stars": 30}  # its set-up solves a MILP for each block
# Each case has its smaller size, and a function from a size to a problem and a maker of families.
CASES = {
    f"{name}, {shape}": (SIZES.get(shape, 1000), blocked(getattr(shapes, shape), FAMILIES[name]))
    for name, listed in SHAPES.items()
    for shape in listed.split()
} | {
    "Scenarios, many": (200, scenarios),
    "Scenarios, wide": (1000, lambda n: scenarios(10, n)),
    "TwoStageRobust, many": (50, two_stage),
    "TwoStageRobust, one budget": (100, partial(two_stage, joined=True)),
    "ForAll, many": (300, partial(for_all, many=True)),
    "ForAll, wide": (2000, for_all),
    "KnapsackPatterns": (400, patterns),
    "PatternColumns": (400, partial(patterns, columns=True)),
    "StableSets": (1000, stable_sets),
    "StableSets, relaxed": (500, partial(stable_sets, relaxed=True)),
    "StableSetColumns": (1000, partial(stable_sets, columns=True)),
    "Subtours": (20_000, subtours),
    "BilinearCovering, many": (2000, partial(bilinear, many=True)),
    "BilinearCovering, wide": (10_000, bilinear),
}


class SearchBegins(BaseException):
    pass


def set_up_seconds(problem, families):
    """Return the CPU time from the families' constructors to the first call of the master or of
    an oracle: the least of up to three runs."""
    times = []
    while len(times) < 3 and sum(times) < 1:
        gc.collect()
        begins = Mock(side_effect=SearchBegins)
        with patch.multiple(Monitor, in_master=begins, oracle_call=begins), suppress(SearchBegins):
            start = process_time()
            projcut.solve(problem, families(), threads=1)
        times.append(process_time() - start)
    return min(times)


def growth(cases=CASES):
    """CPU seconds of the set-up, for a model and for ten times that model."""
    row(f"{'':<36}", "n", "at n", "at 10 n", "ratio")
    ratios = []
    for name, (n, case) in cases.items():
        small, large = (set_up_seconds(*case(size)) for size in (n, 10 * n))
        ratios.append(large / small)
        row(f"{name:<36}", n, small, large, ratios[-1])
    target("the largest ratio", max(ratios), at_most=15)


def deadline(cases=CASES):
    """CPU seconds of a whole solve of the larger model, under a limit of one second."""
    times = []
    for name, (n, case) in cases.items():
        projcut.solve((small := case(n // 10))[0], small[1](), threads=1, time_limit=0.2)
        problem, families = case(10 * n)
        families, start = families(), process_time()
        # With CPU time as the solve's clock too, other work on the machine changes nothing.
        with patch("projcut.runtime.clock.perf_counter", process_time):
            report = projcut.solve(problem, families, threads=1, time_limit=LIMIT)
        times.append(process_time() - start)
        row(f"{name:<36}", report.status, times[-1])
    target("the longest solve", max(times), at_most=1.1 * LIMIT + 1)


PARTS = growth, deadline
