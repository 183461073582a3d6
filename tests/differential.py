"""Random small models against compact models or enumeration, over everything that can vary.

``python -m tests.differential 5000`` runs the seeds from 0; a second number is the first seed.
"""

import faulthandler
import sys
from collections import Counter
from copy import copy
from functools import cache
from importlib.util import find_spec
from itertools import product

import numpy as np
import pulp
import pyomo.environ as pyo
from scipy import sparse

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks.models import compact_robust, to_pulp, to_pyomo
from tests.support import (
    STRATEGIES,
    Catalogue,
    Listed,
    assert_feasible,
    random_catalogue,
    random_problem,
    random_rows,
    random_two_stage,
    truth,
    with_columns,
    with_rows,
)

# Each case returns the problem, a function from its variables and rows to the families, and the
# whole model. Rows are named only under plain arrays and Pyomo, which keep them as they are.


def rows(random, integer):
    problem = random_problem(random, integer=0.6 * integer)
    matrix, rhs = random_rows(random, len(problem.cost))
    scales = 10.0 ** random.integers(-6, 7, len(rhs))
    whole_only = integer and random.random() < 0.3

    def families(x, _):
        family = Listed(matrix * scales[:, None], rhs * scales, x, most=1 + len(rhs) % 3)
        family.integer_only = whole_only
        return [family]

    return problem, families, with_rows(problem, matrix, rhs)


def robust(random, integer):
    problem = random_problem(random, height=3, integer=0.6 * integer, bounded=integer)
    gamma = random.choice([0.5, 1, 2, 9])
    family = projcut.GammaRobust(gamma=gamma, deviation=0.125)
    return problem, lambda *_: [family], compact_robust(problem, gamma, 0.125)


def benders(random, integer):
    problem, second = random_two_stage(random, integer)
    return problem, lambda x, _: [projcut.Benders([x[j] for j in second])], problem


def columns(random, _):
    problem = random_problem(random)
    listed = random_catalogue(random, len(problem.cost))
    matrix, rhs = random_rows(random, len(problem.cost))
    both = random.random() < 0.3

    def families(x, _):
        family = Catalogue(listed.table, [x[j] for j in listed.variables], listed.count)
        return [family, Listed(matrix, rhs, x)] if both else [family]

    return (
        problem,
        families,
        with_columns(with_rows(problem, matrix, rhs) if both else problem, [listed]),
    )


def dantzig_wolfe(random, _):
    problem = random_problem(random, height=3)
    return problem, lambda _, row: [projcut.DantzigWolfe([[row[0], row[1]]])], problem


def for_all(random, integer):
    problem = random_problem(random, width=3, integer=0.6 * integer)
    second = projcut.Problem(
        [0] * 3, lower=-1, upper=random.integers(0, 3, 3), integer=random.random() < 0.5
    )
    corners = list(product(*zip(second.lower, second.upper, strict=True)))
    family = lambda x, _: [projcut.ForAll(second, range(3), x, at_most=5)]  # noqa: E731
    return problem, family, with_rows(problem, corners, [5] * 8)


def packing(random, _):
    problem = random_problem(random, width=4)
    every = np.array(list(product([0, 1], repeat=4)))
    lengths, edges = random.integers(2, 9, 4), [(0, 1), (1, 2), (random.integers(3), 3)]
    if random.random() < 0.5:
        packs = every[every @ lengths <= 10]
        families = lambda x, _: [projcut.KnapsackPatterns(x, lengths, 10, 1)]  # noqa: E731
    else:
        packs = every[[not any(a[u] and a[v] for u, v in edges) for a in every]]
        families = lambda x, _: [projcut.StableSets(x, edges)]  # noqa: E731
    return problem, families, with_rows(problem, packs, np.ones(len(packs)))


CASES = (rows, rows, robust, benders, columns, columns, dantzig_wolfe, for_all, packing)


@cache
def wrapped(language):
    """Return the installed solvers of a language, all of which give duals."""
    if language == "pulp":
        return [name for name in ("HiGHS", "COIN_CMD") if pulp.getSolver(name).available()]
    names = ("appsi_highs", "glpk", "cbc", "gurobi_persistent") if language == "pyomo" else ()
    return [name for name in names if pyo.SolverFactory(name).available(exception_flag=False)]


def scaled(problem, random):
    problem, scales = copy(problem), 10.0 ** random.integers(-6, 7, problem.matrix.shape[0])
    problem.matrix = sparse.csr_array(problem.matrix.multiply(scales[:, None]))
    problem.row_lower, problem.row_upper = problem.row_lower * scales, problem.row_upper * scales
    return problem


def solve(language, problem, families, **options):
    if language == "arrays":
        height, width = problem.matrix.shape
        return projcut.solve(problem, families(range(width), range(height)), **options)
    if language == "pyomo":
        model, solver = to_pyomo(problem), pyo.SolverFactory("projcut")
        for family in families(list(model.x.values()), model.rows):
            pyomo_projcut.add_family(model, family)
        solver.solve(model, **options)
        return solver.report
    (prob, x), solver = to_pulp(problem), pulp_projcut.PROJCUT(msg=False, **options)
    for family in families(x, None):
        pulp_projcut.add_family(prob, family)
    prob.solve(solver)
    return solver.report


def check(seed, **fixed):
    """Solve one model and require the right answer; return its status."""
    random = np.random.default_rng(seed)
    case, integer = CASES[random.integers(len(CASES))], random.random() < 0.35
    problem, families, whole = case(random, integer)
    language = random.choice(["arrays", "pyomo", "pulp"][: 2 if case is dantzig_wolfe else 3])
    solvers = [None, None, None, "highs", "scip", *wrapped(language)]
    solvers += ["glop"] * bool(find_spec("ortools") and not problem.integer.any())
    options = {"strategy": str(random.choice(STRATEGIES)), "solver": random.choice(solvers)}
    options |= fixed
    report = solve(language, scaled(problem, random), families, rel_gap=1e-7, **options)
    status, objective = truth(whole)
    context = f"seed {seed}: {case.__name__}, {language}, {options}, {status} {objective}: {report}"
    assert report.status == status, context
    if objective is not None:
        assert abs(report.objective - objective) <= 2e-5 * max(1, abs(objective)), context
        if language == "arrays" and len(whole.cost) == len(problem.cost):
            assert_feasible(whole, report.values, 1e-4)
    return status


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), 0)[:2]
    tally = Counter()
    for seed in range(first, first + count):
        print(seed, end="\r", file=sys.stderr)  # names the seed of a hang
        faulthandler.dump_traceback_later(120, exit=True)
        try:
            tally[check(seed)] += 1
        except Exception as error:
            tally["wrong"] += 1
            print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
    print(dict(tally))
    sys.exit(bool(tally["wrong"]))
