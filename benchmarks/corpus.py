"""Every public model through each family that applies, against the monolithic model in HiGHS.

Each is solved in three shuffled orders of its rows and columns. ``$PROJCUT_LIMIT`` is the seconds
of a solve, and a reference gets four times that. ``$PROJCUT_ONLY`` is a pattern for the models'
paths, such as ``*/maros.*``.
"""

import os
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from fnmatch import fnmatch
from functools import cache, partial
from time import process_time

import highspy
import numpy as np

import projcut
from benchmarks.corpus_checks import (
    Budget,
    Certain,
    Ellipsoid,
    report_fault,
    sign_of,
    solution_fault,
    uncertain_rows,
)
from benchmarks.corpus_models import members, names, read
from benchmarks.harness import row, target
from benchmarks.models import part

LIMIT, ONLY = float(os.environ.get("PROJCUT_LIMIT", 1.5)), os.environ.get("PROJCUT_ONLY", "*")
ORDERS = (1, 2, 3)
BUDGETS, MILP_BUDGETS = (0.5, 1, 2, 3, 5, 7, 10, 20, 35, 50), (1, 7)
GROUPS = 20  # of Benders's cuts; without a number, "auto" keeps a small model monolithic
FOLDERS = ("decomposed", "corpus", "netlib", "smps")
CERTAIN = Certain()
COLUMNS = ("solves", "by oracle", "proven", "at limit", "fallbacks", "faults", "no optimum")


def _solve(instance, family, limit):
    report = projcut.solve(instance.problem, family, threads=1, time_limit=limit)
    return report, report.values


def by_budget(budget, instance, limit):
    rows = np.flatnonzero(uncertain_rows(instance.problem)).tolist()
    family = projcut.GammaRobust(rows, gamma=budget.gamma, deviation=budget.deviation)
    return _solve(instance, family, limit)


def by_ellipsoid(ellipsoid, instance, limit):
    family = projcut.EllipsoidalRobust(radius=ellipsoid.radius, deviation=ellipsoid.deviation)
    return _solve(instance, family, limit)


def by_given_blocks(instance, limit):
    return _solve(instance, projcut.DantzigWolfe(instance.blocks()), limit)


def by_found_blocks(instance, limit):
    return _solve(instance, projcut.DantzigWolfe(), limit)


def _second_stage(instance):
    """Return the scenarios' variables, or else the continuous variables of a mixed model."""
    if instance.scenarios.max() >= 0:
        return np.flatnonzero(instance.scenarios >= 0).tolist()
    integer = instance.problem.integer
    return np.flatnonzero(~integer).tolist() if integer.any() else []


def by_given_split(instance, limit):
    return _solve(instance, projcut.Benders(_second_stage(instance), groups=GROUPS), limit)


def by_found_split(instance, limit):
    return _solve(instance, projcut.Benders(groups=GROUPS), limit)


def by_scenarios(instance, limit):
    problem, rows, own = instance.problem, instance.blocks(), members(instance.scenarios)
    first = np.flatnonzero(instance.scenarios < 0).tolist()
    copies = range(len(first))

    def build(key):
        scenario = part(problem, rows[key], first + own[key])
        scenario.cost[copies] = 0
        scenario.cost *= len(own)  # the costs hold the probabilities, and the keys weigh alike
        return scenario, copies

    main = part(problem, np.flatnonzero(instance.row_blocks < 0), first)
    main.offset = problem.offset
    family = projcut.Scenarios(copies, build, range(len(own)), groups=GROUPS)
    report = projcut.solve(main, family, threads=1, time_limit=limit)
    if report.values is None:
        return report, None
    x = np.empty(len(problem.cost))
    x[first] = report.values
    for key, variables in enumerate(own):
        x[variables] = family.solution(key).values[len(first) :]
    return report, x


# These yield the methods for an instance: a family's name, its coefficients, and how it solves.


def robust_methods(instance):
    is_integer = instance.problem.integer.any()
    if not uncertain_rows(instance.problem).any():
        return
    for budget in map(Budget, MILP_BUDGETS if is_integer else BUDGETS):
        yield f"GammaRobust, {'MILP' if is_integer else 'LP'}", budget, partial(by_budget, budget)
    if not is_integer:
        ellipsoid = Ellipsoid(radius=2)
        yield "EllipsoidalRobust", ellipsoid, partial(by_ellipsoid, ellipsoid)


def dantzig_wolfe_methods(instance):
    if instance.blocks():
        yield "DantzigWolfe, given", CERTAIN, by_given_blocks
    yield "DantzigWolfe, found", CERTAIN, by_found_blocks


def benders_methods(instance):
    if _second_stage(instance):
        yield "Benders, given", CERTAIN, by_given_split
    yield "Benders, found", CERTAIN, by_found_split
    if instance.scenarios.max() >= 0:
        yield "Scenarios", CERTAIN, by_scenarios


_read = cache(read)


@cache
def _reference(name, coefficients, seconds):
    highspy.Highs.resetGlobalScheduler(True)  # projcut may have fixed the number of threads
    return coefficients.reference(_read(name).problem, seconds)


def _attempt(solve, instance, limit):
    """Return the report and the solution, or else the exception and None."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", projcut.ProjcutWarning)  # advice on speed
            return solve(instance, limit)
    except Exception as error:
        return error, None


def _compare(name, coefficients, solve, reference, orders, limit):
    """Yield for each order its report or exception, and its fault or None.

    A solution that passes its check narrows the reference, so the orders also check each other.
    """
    problem, results = _read(name).problem, []
    for order in orders:
        instance = _read(name).shuffled(order)
        report, x = _attempt(solve, instance, limit)
        fault = f"raised {report!r}" if isinstance(report, Exception) else None
        if x is not None:
            fault = solution_fault(instance.problem, coefficients, x, report.objective)
        if x is not None and not fault:
            most = min(reference.most, sign_of(problem) * report.objective)
            reference = replace(reference, most=most)
        results.append((report, fault))
    for report, fault in results:
        yield report, fault or report_fault(problem, report, reference)


def _describe(report):
    if isinstance(report, Exception):
        return "no report"
    return f"{report.status} {report.objective}, bound {report.bound} ({report.message})"


def run(models, methods, orders=ORDERS, limit=LIMIT):
    """Print each fault and each fallback, and return the counts of `COLUMNS` by family."""
    tally = defaultdict(Counter)
    for name in models:
        for family, coefficients, solve in methods(_read(name)):
            start, counts = process_time(), tally[family]
            reference = _reference(name, coefficients, 4 * limit)
            results = _compare(name, coefficients, solve, reference, orders, limit)
            for order, (report, fault) in zip(orders, results, strict=True):
                counts["solves"] += 1
                counts["faults"] += bool(fault)
                counts["no optimum"] += not reference.is_closed
                fallbacks = getattr(report, "fallbacks", 0)
                if not isinstance(report, Exception):
                    counts["by oracle"] += report.oracle_calls > 0
                    counts["proven"] += report.status in ("optimal", "infeasible", "unbounded")
                    counts["at limit"] += report.status == "time_limit"
                    counts["fallbacks"] += fallbacks > 0
                if fault or fallbacks:
                    kind = f"FAULT, {fault}" if fault else f"fallbacks {fallbacks}"
                    case = family if coefficients is CERTAIN else f"{family}, {coefficients}"
                    print(f"{kind}: {name}, {case}, order {order}", end="; ")
                    print(f"got {_describe(report)}; HiGHS {reference}", flush=True)
            counts["seconds"] += process_time() - start
    return tally


def _part(folders, methods):
    tally = run([name for name in names(*folders) if fnmatch(name, ONLY)], methods)
    total = sum(tally.values(), Counter())
    print('"by oracle" called a family at all; "no optimum" had only an interval as reference.')
    row("family", *COLUMNS, "CPU s")
    for family, counts in {**tally, "all": total}.items():
        row(family, *(counts[column] for column in COLUMNS), round(counts["seconds"]))
    target("solves", total["solves"], at_least=1)
    target("faults", total["faults"], at_most=0)
    target("share with a fallback", total["fallbacks"] / max(1, total["solves"]), at_most=0.01)


def robust():
    """Netlib with ten budgets and an ellipsoid, and MIPLIB with two budgets."""
    _part(("netlib", "corpus/miplib"), robust_methods)


def dantzig_wolfe():
    """Blocks as the files give them, and as projcut finds them."""
    _part(FOLDERS, dantzig_wolfe_methods)


def benders():
    """A given split, a found split, and a model for each scenario."""
    _part(FOLDERS, benders_methods)


PARTS = (robust, dantzig_wolfe, benders)
