"""Run seeds, and print those without the definite answer and a tally by case."""

import argparse
import sys
import traceback
from collections import Counter
from itertools import count, islice

import numpy as np

from tests.realistic.judge import case_of, draw, verdict
from tests.realistic.models import CASES
from tests.realistic.run import verdicts

KINDS = ("definite", "weak", "wrong")


def show_problem(title, problem):
    print(f"\n{title}")
    for name in ("cost", "matrix", "row_lower", "row_upper", "lower", "upper", "integer"):
        value = getattr(problem, name)
        print(f"{name} = {(value.toarray() if name == 'matrix' else value).tolist()}")
    print(f"maximize = {problem.maximize}\noffset = {problem.offset}")


def show(trial):
    np.set_printoptions(linewidth=160, precision=17)
    print(trial)
    show_problem("Handed to projcut", trial.units.problem(trial.model.twin))
    print(*(family.shown(trial.units) for family in trial.model.families), sep="\n")
    show_problem("The twin", trial.model.twin)
    print(*trial.model.families, trial.model.answer, trial.units, "", sep="\n", flush=True)
    try:
        report, point = trial.solve(log=True)
        print(report, f"point      {point}", sep="\n")
        if point is not None:
            print(f"in twin    {point / trial.units.variables}")
        print(verdict(trial, report, point))
    except Exception:
        traceback.print_exc(file=sys.stdout)
        print("wrong")


def main():
    parser = argparse.ArgumentParser("python -m tests.realistic", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=300, help="how many seeds")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("--case", choices=CASES, help="take only the seeds of this case")
    parser.add_argument("--show", type=int, metavar="SEED", help="print and solve one model")
    parser.add_argument("--tame", action="store_true", help="no change of units, and a small M")
    parser.add_argument("--patience", type=float, default=90, help="seconds that make a hang")
    given = parser.parse_args()
    if given.show is not None:
        return show(draw(given.show, given.tame))
    seeds = (seed for seed in count(given.first) if given.case in (None, case_of(seed)))
    tally = Counter()
    for seed, kind, line in verdicts(islice(seeds, given.count), given.tame, given.patience):
        tally.update([(case_of(seed), kind), ("all", kind)])
        if kind != "definite":
            print(f"{kind}: {line}", flush=True)
    print(f"\n{'':20}" + "".join(f"{kind:>10}" for kind in KINDS))
    for case in [given.case] if given.case else [*CASES, "all"]:
        print(f"{case:20}" + "".join(f"{tally[case, kind]:10}" for kind in KINDS))
    return int(tally["all", "wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
