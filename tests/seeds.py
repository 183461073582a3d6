"""The command line of a trial that judges one seed at a time."""

import argparse
import sys
from collections import Counter


def main(package, description, verdict, count):
    parser = argparse.ArgumentParser(f"python -m {package}", description=description)
    parser.add_argument("count", type=int, nargs="?", default=count, help="how many seeds")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    given, tally = parser.parse_args(), Counter()
    for seed in range(given.first, given.first + given.count):
        kind, line = verdict(seed)
        tally[kind] += 1
        if kind in ("weak", "wrong"):
            print(f"{kind}: {line}", flush=True)
    print(dict(tally))
    sys.exit(tally["wrong"] > 0)
