"""What a new process pays for the plugin and its kernels."""

import gc
import os
import subprocess
import sys
import zlib
from itertools import combinations
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from unittest.mock import patch

import numpy as np
from scipy.sparse import coo_array

import projcut
from benchmarks import data, stochastic_models
from benchmarks.harness import in_fresh_process, row, target
from projcut.runtime import interpreter


def _robust(name):
    return data.netlib(name), projcut.GammaRobust(gamma=10, deviation=0.01), {}


def _patterns(file):
    lengths, demands, roll = data.cutting_stock(file, 1)
    count = len(lengths)
    problem = projcut.Problem([0] * count + [1], lower=[*demands, 0])
    return problem, projcut.PatternColumns(range(count), count, lengths, roll, demands), {}


def _stable_sets(name, relaxed=False, **options):
    count, edges = data.graph(name)
    problem = projcut.Problem([1] * count, maximize=True)
    return problem, projcut.StableSets(range(count), edges, relaxed=relaxed), options


def _relaxed_sets(name):
    return _stable_sets(name, relaxed=True, max_iterations=10)


def _subtours(name):
    table = data.distances(name)
    edges = list(combinations(range(len(table)), 2))
    ends = np.ravel(edges)
    degrees = coo_array((np.ones(len(ends)), (ends, np.arange(len(ends)) // 2)))
    problem = projcut.Problem([table[e] for e in edges], degrees, 2, 2, upper=1, integer=True)
    return problem, projcut.Subtours({edge: k for k, edge in enumerate(edges)}), {}


def _bilinear(items):
    from benchmarks.hulls import trim_loss

    return *trim_loss(items, extended=False), {"relax": True}


def _knapsack_blocks(name):
    return *data.assignment(name), {"relax": True}


def _stages(name):
    problem, second = stochastic_models.smps(name, 50 if name == "gbd" else 300)
    return problem, projcut.Benders(second, groups=50), {}


# How to build a family's model, a small instance, and a large one.
MODELS = {
    "GammaRobust": (_robust, "scfxm2", "stocfor3"),
    "patterns": (_patterns, "vb50c1.dat", "zhard-sch"),
    "stable sets": (_stable_sets, "myciel4", "DSJC125.5"),
    "relaxed stable sets": (_relaxed_sets, "myciel4", "le450_15c"),
    "Subtours": (_subtours, "berlin52", "kroA100"),
    "BilinearCovering": (_bilinear, 5, 25),
    "DantzigWolfe": (_knapsack_blocks, "c05100", "c10200"),
    "Benders": (_stages, "gbd", "ssn"),
}


def first_solve(family, instance, compile_all=False):
    """Return the seconds, the processor's seconds, whether it compiled, and the path's digest."""
    from numba.core.event import install_recorder

    if compile_all:
        interpreter.LINES = 0
    problem, families, options = MODELS[family][0](instance)
    gc.collect()
    start, cpu = perf_counter(), process_time()
    with install_recorder("numba:run_pass") as recorder:
        report = projcut.solve(problem, families, **options)
    seconds, cpu = perf_counter() - start, process_time() - cpu
    path = [(now.objective, now.bound) for now in report.history], report.objective, report.bound
    return seconds, cpu, int(bool(recorder.buffer)), zlib.crc32(repr(path).encode())


def _cold_against_warm(size, allowed):
    """The second process has what the first one compiled, and the warm one has every kernel."""
    row("family", "instance", "cold", "second", "warm", "added", "added CPU")
    added, same, again = [], 0, 0
    for family, (_, *instances) in MODELS.items():
        with TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            cold, second, _, warm = (
                in_fresh_process(first_solve, family, instances[size], compile_all)
                for compile_all in (False, False, True, False)
            )
        added.append(cold[0] - warm[0])
        again += second[2]
        same += cold[3] == second[3] == warm[3]
        row(family, instances[size], cold[0], second[0], warm[0], added[-1], cold[1] - warm[1])
    target("most seconds added by an empty cache", max(added), at_most=allowed)
    target("solves with the same path cold and warm", same, at_least=len(MODELS))
    target("second processes that compile", again, at_most=0)


def small():
    """A small model of each family, with an empty cache and with a full one, in seconds."""
    _cold_against_warm(0, allowed=2)


def large():
    """A large model of each family, with an empty cache and with a full one, in seconds."""
    _cold_against_warm(1, allowed=5)


def start_up():
    """What importing the plugin costs."""
    code = """if True:
        import time, pyomo.environ
        start = time.perf_counter()
        import pyomo_projcut
        print(time.perf_counter() - start)"""
    runs = [float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(2)]
    target("seconds added to Pyomo's import", runs[1], at_most=0.3)


PARTS = (small, large, start_up)
