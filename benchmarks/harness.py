"""Timing and reporting, shared by all benchmarks."""

import gc
import subprocess
import sys
from time import perf_counter, process_time

import numpy as np

MISSED = []


def timed(function, *arguments, **keywords):
    """Return the seconds that a call takes, and its result."""
    gc.collect()
    start = perf_counter()
    result = function(*arguments, **keywords)
    return perf_counter() - start, result


def cpu_timed(function, *arguments, **keywords):
    gc.collect()
    start = process_time()
    result = function(*arguments, **keywords)
    return process_time() - start, result


def geomean(numbers):
    return float(np.exp(np.mean(np.log(list(numbers)))))


def close(value, expected, tolerance=1e-6):
    return value is not None and abs(value - expected) <= tolerance * max(1.0, abs(expected))


def row(*cells):
    texts = [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"{texts[0]:<22}", *(f"{text:>11}" for text in texts[1:]), flush=True)


def target(claim, figure, *, at_least=None, at_most=None):
    """Print a measured figure beside its target."""
    met = figure >= at_least if at_most is None else figure <= at_most
    wanted = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    print(f"{'MET   ' if met else 'MISSED'} {claim}: {figure:.4g} ({wanted})", flush=True)
    if not met:
        MISSED.append(claim)


def in_fresh_process(function, *arguments):
    """Call a function of a benchmark in a new interpreter, and return its numbers."""
    module, name = function.__module__, function.__name__
    code = f"from {module} import {name}; print(*{name}(*{arguments!r}))"
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    return [float(word) for word in output.stdout.splitlines()[-1].split()]


def peak_megabytes():
    """Return the most memory that this process has held. Linux only."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
