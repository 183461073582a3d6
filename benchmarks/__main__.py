"""Run all benchmarks, or those named, as in ``python -m benchmarks robust robust.dense``."""

import argparse
import os
import sys
from importlib import import_module

from projcut.runtime import interpreter

SUITES = (
    "robust",
    "ellipsoids",
    "convex",
    "two_stage_robust",
    "patterns",
    "colouring",
    "integer",
    "rules",
    "benders",
    "stochastic",
    "multistage",
    "structure",
    "strategies",
    "projection",
    "branch_and_price",
    "hulls",
    "certificate",
    "hooks",
    "start",
    "set_up",
    "corpus",
    "releases",
)

interpreter.LINES = 0  # so that a small solve is enough to warm the kernels

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", default=SUITES, help="suites, or parts of them")
parser.add_argument("--data", help="the folder of public instances; see docs/benchmarks.md")
given = parser.parse_args()
if given.data is not None:
    if not os.path.isdir(given.data):
        parser.error(f"there is no folder {given.data!r}")
    os.environ["PROJCUT_DATA"] = os.path.abspath(given.data)  # for further processes too

for choice in given.names:
    suite, _, only = choice.partition(".")
    if suite not in SUITES:
        sys.exit(f"There is no suite {suite!r}. Choose from: {', '.join(SUITES)}.")
    parts = {part.__name__: part for part in import_module(f"benchmarks.{suite}").PARTS}
    if only and only not in parts:
        sys.exit(f"{suite} has no part {only!r}. Choose from: {', '.join(parts)}.")
    for name in [only] if only else parts:
        print(f"\n== {suite}.{name}: {parts[name].__doc__.splitlines()[0]}", flush=True)
        parts[name]()
sys.exit(bool(import_module("benchmarks.harness").MISSED))
