"""Models that no change of units makes tidy: each coefficient is from 0.01 to 4,000 on its own.

Such a model is its own twin, and its answer comes from exact arithmetic. Each case takes `Numbers`,
and returns the problem, its families and the monolithic model.
"""

from functools import partial
from itertools import product

import numpy as np

import projcut
from benchmarks.models import compact_robust, part
from tests.realistic import families as lazy
from tests.realistic.exact import exact_answer
from tests.realistic.measure import TOLERANCE
from tests.realistic.models import Model, chance, rule, split, with_rows, with_variable
from tests.support import with_columns

INF = np.inf
SMALLEST, LARGEST = 0.01, 4000
ROUND = [float(f"{digit}e{power}") for digit in (1, 2, 3, 4) for power in range(-2, 4)]


class Numbers:
    """Draws one model's numbers: all round, or all log-uniform with four digits."""

    def __init__(self, random):
        self.random, self.are_round = random, chance(random, 0.5)

    def sizes(self, shape):
        if self.are_round:
            return self.random.choice(ROUND, shape)
        drawn = np.exp(self.random.uniform(np.log(SMALLEST), np.log(LARGEST), shape))
        return np.reshape([float(f"{size:.4g}") for size in drawn.flat], shape)

    def signed(self, shape, density=1.0):
        signs = self.random.choice([-1, 1], shape) * (self.random.random(shape) < density)
        return signs * self.sizes(shape)

    def variables(self, width, may_be_integer=()):
        """Return a problem without rows, and a point in it. Many variables lack a bound or both."""
        random = self.random
        centre = random.integers(-2, 5, width).astype(float)
        below, above = (
            self.sizes((2, width)) if chance(random, 0.4) else random.integers(6, size=(2, width))
        )
        is_open = random.random((2, width)) < random.choice([0.15, 0.4, 0.7])
        lower, upper = np.where(
            is_open, [[-INF], [INF]], _decimal([centre - below, centre + above])
        )
        integer = np.zeros(width, bool)
        if chance(random, 0.25):
            integer[random.permutation(np.array(may_be_integer, int))[:2]] = True
            lower[integer], upper[integer] = centre[integer] - 1, centre[integer] + 1
        sense = {"integer": integer, "maximize": chance(random, 0.5)}
        return projcut.Problem(self.signed(width, 0.9), lower=lower, upper=upper, **sense), centre

    def rows(self, centre, height, own=None, shared=(), kinds="<<<>>r="):
        """Return rows that `centre` satisfies, but for one now and then.

        They hold the variables `own` and `shared`, and each holds at least one of `own`.
        """
        random, own = self.random, range(len(centre)) if own is None else own
        matrix, among = np.zeros((height, len(centre))), [*own, *shared]
        matrix[:, among] = self.signed((height, len(among)), 0.7)
        matrix[np.arange(height), random.choice(own, height)] = self.signed(height)
        kind, middle = random.choice(list(kinds), height), matrix @ centre
        if height and chance(random, 0.1):
            middle[0] += self.signed(1)[0]
        below, above = self.sizes((2, height)) * (random.random((2, height)) < 0.9) * (kind != "=")
        lower = np.where(kind == "<", -INF, middle - below)
        return matrix, _decimal(lower), _decimal(np.where(kind == ">", INF, middle + above))

    def problem(self, width, height, may_be_integer=()):
        problem, centre = self.variables(width, may_be_integer)
        return with_rows(problem, *self.rows(centre, height)), centre


def _decimal(sums):
    """Remove the rounding errors from sums of numbers with at most five decimals."""
    return np.round(sums, 7)


def _lazy_rows(numbers, problem, centre):
    random = numbers.random
    kinds = "<<>=" if chance(random, 0.15) else "<<>"
    rows = numbers.rows(centre, random.integers(2, 11), kinds=kinds)
    return rule(random, problem, *rows), with_rows(problem, *rows)


def rows(numbers):
    width = numbers.random.integers(2, 8)
    problem, centre = numbers.problem(width, numbers.random.integers(4), range(width))
    family, monolithic = _lazy_rows(numbers, problem, centre)
    return problem, [family], monolithic


def columns(numbers, with_lazy_rows=False):
    random = numbers.random
    problem, centre = numbers.problem(random.integers(2, 6), random.integers(1, 4))
    chosen = random.permutation(len(centre))[: random.integers(1, len(centre) + 1)].tolist()
    table = numbers.signed((random.integers(2, 10), len(chosen)), 0.8)
    if chance(random, 0.7):
        table[0] = centre[chosen]
    count = [(0, None), (0, None), (1, None), (1, 1), (0, 3)][random.integers(5)]
    families, monolithic = (
        [lazy.Columns(table, chosen, count, decorated=chance(random, 0.5))],
        problem,
    )
    if with_lazy_rows:
        family, monolithic = _lazy_rows(numbers, problem, centre)
        families.append(family)
    return problem, families, with_columns(monolithic, families[:1])


def robust(numbers):
    random, width = numbers.random, numbers.random.integers(2, 6)
    problem, centre = numbers.problem(width, 3, range(1))
    gamma, share = float(random.choice([0.5, 1, 2, 9])), float(random.choice([0.125, 0.03125]))
    if chance(random, 0.8):  # so that the centre stays feasible
        room = np.ceil(share * abs(problem.matrix) @ abs(centre))
        room[problem.row_lower == problem.row_upper] = 0
        problem.row_lower = _decimal(problem.row_lower - room)
        problem.row_upper = _decimal(problem.row_upper + room)
    family = lazy.Robust(problem, gamma, share, False, chance(random, 0.3))
    return problem, [family], compact_robust(problem, gamma, share)


def for_all(numbers):
    problem, centre = numbers.problem(3, numbers.random.integers(3), range(3))
    low, high = np.sort(numbers.signed((2, 3), 0.9), axis=0)
    rhs = np.maximum(low * centre, high * centre).sum() * chance(numbers.random, 0.8)
    family = lazy.Corners(low, high, float(_decimal(rhs + numbers.sizes(1)[0])), False)
    return problem, [family], with_rows(problem, family.corners(), -INF, family.rhs)


def _stages(numbers):
    """Return a two-stage problem, its first stage, and each block's variables and rows."""
    random, first = numbers.random, range(numbers.random.integers(1, 4))
    blocks, groups = split(random, random.integers(1, 4), len(first)), []
    problem, centre = numbers.variables(blocks[-1][-1] + 1, first)
    problem = with_rows(problem, *numbers.rows(centre, random.integers(2), first))
    for block in blocks:
        start = len(problem.row_lower)
        problem = with_rows(problem, *numbers.rows(centre, random.integers(1, 4), block, first))
        groups.append(list(range(start, len(problem.row_lower))))
    return problem, list(first), blocks, groups


def benders(numbers):
    problem, first, _, _ = _stages(numbers)
    second = list(range(len(first), len(problem.cost))) if chance(numbers.random, 0.8) else None
    return problem, [lazy.Stages(second, int(numbers.random.choice([1, 100])))], problem


def scenarios(numbers):
    problem, first, blocks, groups = _stages(numbers)
    parts = [part(problem, rows, first + own) for own, rows in zip(blocks, groups, strict=True)]
    for scenario in parts:
        scenario.cost[first] = 0
        scenario.cost *= len(parts)  # the scenarios are equally likely
    family = lazy.Scenarios(parts, int(numbers.random.choice([1, 100])))
    return part(problem, list(range(groups[0][0])), first), [family], problem


def dantzig_wolfe(numbers):
    random = numbers.random
    blocks, groups = split(random, random.integers(1, 4), random.integers(2)), []
    width = blocks[-1][-1] + 1
    problem, centre = numbers.problem(width, random.integers(1, 4), range(width))
    for block in blocks:
        start = len(problem.row_lower)
        problem = with_rows(problem, *numbers.rows(centre, random.integers(1, 3), block))
        groups.append(list(range(start, len(problem.row_lower))))
    return problem, [lazy.Blocks(groups if chance(random, 0.85) else None)], problem


def two_stage_robust(numbers):
    """The worst case lies at a corner of the box, so the extensive form has a recourse for each."""
    random = numbers.random
    ends = np.cumsum([0, random.integers(3), random.integers(1, 3), random.integers(1, 4)])
    first, uncertain, recourse = (list(range(ends[k], ends[k + 1])) for k in range(3))
    problem, centre = numbers.variables(ends[-1], first[:1])
    problem.lower[uncertain], problem.upper[uncertain], centre[uncertain] = 0, 1, 0
    problem.integer[uncertain] = chance(random, 0.5)
    rows = numbers.rows(centre, random.integers(1, 4), recourse, first + uncertain, "<<<>>>=")
    problem, sign = with_rows(problem, *rows), -1 if problem.maximize else 1
    extensive = with_variable(part(problem, [], first), sign, [], -INF)
    matrix, lower, upper = rows
    for corner in product([0, 1], repeat=len(uncertain)):
        for j in recourse:
            column = np.zeros(len(extensive.row_lower))
            extensive = with_variable(extensive, 0, column, problem.lower[j], problem.upper[j])
        # The last row holds the variable after the first stage above this corner's cost.
        both = np.vstack([matrix, sign * problem.cost])
        new = np.zeros((len(both), len(extensive.cost)))
        new[:, first], new[:, -len(recourse) :] = both[:, first], both[:, recourse]
        new[-1, first], new[-1, len(first)] = 0, -1
        moved = both[:, uncertain] @ corner
        sides = np.append(lower, -INF) - moved, np.append(upper, 0) - moved
        extensive = with_rows(extensive, new, *map(_decimal, sides))
    return problem, [lazy.WorstCase(recourse, uncertain, extensive)], extensive


def _model(case, random, tame):
    """Draw until the status does not hang on the feasibility tolerance, as then either is right.

    Most infeasible and unbounded models are drawn again too, so that most seeds have an optimum.
    """
    while True:
        problem, families, monolithic = case(Numbers(random))
        status, value = exact_answer(monolithic)
        if value is None and chance(random, 0.7):
            continue
        loose_status, loose_value = exact_answer(monolithic, TOLERANCE)
        if loose_status == status:
            leeway = 0.0 if value is None else abs(value - loose_value)
            return Model(problem, families, (status, value), leeway=leeway)


# Each case with how often it is drawn.
UNTIDY = {
    f"untidy_{name}": (partial(_model, case), times)
    for name, (case, times) in {
        "rows": (rows, 3),
        "columns": (columns, 2),
        "rows_and_columns": (partial(columns, with_lazy_rows=True), 1),
        "robust": (robust, 2),
        "for_all": (for_all, 1),
        "benders": (benders, 3),
        "scenarios": (scenarios, 2),
        "dantzig_wolfe": (dantzig_wolfe, 4),
        "two_stage_robust": (two_stage_robust, 2),
    }.items()
}
