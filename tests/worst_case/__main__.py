"""Run seeds, and print those that do not agree with the model over all vertices."""

import argparse
import sys
from collections import Counter

from tests.worst_case.trial import verdict

parser = argparse.ArgumentParser("python -m tests.worst_case", description=__doc__)
parser.add_argument("count", type=int, nargs="?", default=1000, help="how many seeds")
parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
given, tally = parser.parse_args(), Counter()
for seed in range(given.first, given.first + given.count):
    kind, line = verdict(seed)
    tally[kind] += 1
    if kind in ("weak", "wrong"):
        print(f"{kind}: {line}", flush=True)
print(dict(tally))
sys.exit(tally["wrong"] > 0)
