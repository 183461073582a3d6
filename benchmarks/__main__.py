"""Run all benchmarks, or those named, as in ``python -m benchmarks robust robust.dense``."""

import sys
from importlib import import_module

from benchmarks.harness import MISSED
from projcut.runtime import interpreter

SUITES = (
    "robust",
    "ellipsoids",
    "worst_case",
    "patterns",
    "colouring",
    "integer",
    "rules",
    "benders",
    "stochastic",
    "strategies",
    "branch_and_price",
    "hulls",
    "certificate",
    "hooks",
    "start",
)

interpreter.LINES = 0  # so that a small solve is enough to warm the kernels

for choice in sys.argv[1:] or SUITES:
    suite, _, only = choice.partition(".")
    if suite not in SUITES:
        sys.exit(f"There is no suite {suite!r}. Choose from: {', '.join(SUITES)}.")
    parts = {part.__name__: part for part in import_module(f"benchmarks.{suite}").PARTS}
    if only and only not in parts:
        sys.exit(f"{suite} has no part {only!r}. Choose from: {', '.join(parts)}.")
    for name in [only] if only else parts:
        print(f"\n== {suite}.{name}: {parts[name].__doc__.splitlines()[0]}", flush=True)
        parts[name]()
sys.exit(bool(MISSED))
