"""Run seeds, and print a tally by case and each seed that is not definite or needs a fallback.

The command fails if an answer is wrong, or if under 99.9% are definite. That share leaves aside the
seeds whose rule tests an equality exactly.
"""

import argparse
import sys
import traceback
from collections import Counter, defaultdict
from itertools import count, islice

import numpy as np

from tests.realistic.judge import CASES, case_of, draw, verdict
from tests.realistic.run import verdicts
from tests.realistic.untidy import UNTIDY

COLUMNS = ("definite", "weak", "wrong", "fallbacks")
EQUALITIES, OTHERS = "exact equality tests", "all others"
LEAST_DEFINITE = 0.999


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


def summarise(outcomes):
    """Print the outcomes of some seeds, and return whether they meet the target."""
    tally = defaultdict(Counter)
    for seed, (kind, line, fallbacks, tests_equality) in outcomes:
        for row in [EQUALITIES] if tests_equality else [case_of(seed), OTHERS]:
            tally[row].update({kind: 1, "seeds": 1, "fallbacks": fallbacks})
        if kind != "definite" or fallbacks:
            notes = [kind]
            if fallbacks:
                notes.append(f"fallbacks {fallbacks}")
            if tests_equality:
                notes.append("exact equality test")
            print(f"{', '.join(notes)}: {line}", flush=True)
    print(f"\n{'':26}" + "".join(f"{column:>10}" for column in COLUMNS))
    for row in [*(case for case in CASES if case in tally), OTHERS, EQUALITIES]:
        print(f"{row:26}" + "".join(f"{tally[row][column]:10}" for column in COLUMNS))
    others = tally[OTHERS]
    if others["wrong"] or tally[EQUALITIES]["wrong"]:
        return False
    return others["definite"] >= LEAST_DEFINITE * others["seeds"]


def main():
    parser = argparse.ArgumentParser("python -m tests.realistic", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=300, help="how many seeds")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("--case", choices=CASES, help="take only the seeds of this case")
    parser.add_argument("--untidy", action="store_true", help="take only the untidy cases")
    parser.add_argument("--show", type=int, metavar="SEED", help="print and solve one model")
    parser.add_argument("--tame", action="store_true", help="no change of units, and a small M")
    parser.add_argument("--patience", type=float, default=90, help="seconds that make a hang")
    given = parser.parse_args()
    if given.show is not None:
        return show(draw(given.show, given.tame))
    cases = [given.case] if given.case else UNTIDY if given.untidy else CASES
    seeds = islice((seed for seed in count(given.first) if case_of(seed) in cases), given.count)
    return 0 if summarise(verdicts(seeds, given.tame, given.patience)) else 1


if __name__ == "__main__":
    sys.exit(main())
