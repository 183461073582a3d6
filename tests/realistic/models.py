"""The twins: small models with tidy numbers, but for their big Ms and penalties.

Each case takes a random generator and `tame`, which keeps even those numbers small.
"""

import math
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, permutations

import numpy as np
from scipy import sparse

import projcut
from benchmarks.models import compact_robust
from tests.realistic import families as lazy
from tests.realistic.blocks import block_model
from tests.realistic.truth import answer, enumerable
from tests.support import with_columns

INF = np.inf


@dataclass
class Model:
    twin: projcut.Problem
    families: list
    answer: tuple  # the status and the objective
    pinned: list = field(default_factory=list)  # variables whose unit a family fixes
    alike: list = field(default_factory=list)  # variables that must share a unit
    relax: bool = False
    originals: tuple | None = None  # for each variable and each row, the one whose unit it has
    leeway: float = 0.0  # what a solution can gain from the feasibility tolerance


def chance(random, share):
    return bool(random.random() < share)


def with_rows(problem, matrix, lower, upper):
    problem = copy(problem)
    problem.matrix = sparse.csr_array(np.vstack([problem.matrix.toarray(), matrix]))
    problem.row_lower = np.append(problem.row_lower, np.broadcast_to(lower, len(matrix)))
    problem.row_upper = np.append(problem.row_upper, np.broadcast_to(upper, len(matrix)))
    return problem


def with_variable(problem, cost, column, lower=0.0, upper=INF):
    problem = copy(problem)
    problem.matrix = sparse.csr_array(np.column_stack([problem.matrix.toarray(), column]))
    for name, value in {"cost": cost, "lower": lower, "upper": upper, "integer": False}.items():
        setattr(problem, name, np.append(getattr(problem, name), value))
    return problem


def with_penalty(random, problem, rows, tame):
    """Return the problem with a costly variable that can make up for one of these rows."""
    i, column = random.choice(rows), np.zeros(problem.matrix.shape[0])
    column[i] = 1 if np.isfinite(problem.row_lower[i]) else -1
    cost = 50 if tame else min(1e7, round(10 ** random.uniform(3, 7.5)))
    return with_variable(problem, -cost if problem.maximize else cost, column)


def maybe_penalty(random, problem, tame):
    height = problem.matrix.shape[0]
    if height and enumerable(problem) and chance(random, 0.3):
        return with_penalty(random, problem, range(height), tame)
    return problem


def variables(random, width, integer=0.0, unbounded=0.3):
    """Return a problem without rows, and a point in it. Some variables are free or fixed."""
    centre, whole = random.integers(-2, 5, width), random.random(width) < integer
    below, above = random.integers(0, np.where(whole, 3, 6), (2, width))
    open_below, open_above = random.random((2, width)) < np.where(whole, 0.05, unbounded)
    lower = np.where(open_below, -INF, centre - below)
    upper = np.where(open_above, INF, centre + above)
    fixed = random.random(width) < 0.08
    lower[fixed] = upper[fixed] = centre[fixed]
    cost = random.integers(-5, 6, width)
    sense = {"maximize": chance(random, 0.5), "offset": random.integers(-3, 4)}
    return projcut.Problem(cost, lower=lower, upper=upper, integer=whole, **sense), centre


def rows_around(random, centre, height, among=None, kinds="<<<>>r="):
    """Return rows that `centre` satisfies, but for one now and then."""
    among = np.arange(len(centre)) if among is None else np.array(among)
    matrix, shape = np.zeros((height, len(centre))), (height, len(among))
    matrix[:, among] = random.integers(-4, 5, shape) * (random.random(shape) < 0.8)
    matrix[~matrix.any(axis=1), among[0]] = 1
    kind, middle = random.choice(list(kinds), height), matrix @ centre
    if height and chance(random, 0.12):
        middle[0] += 12 if kind[0] == ">" else -12
    below, above = random.integers(0, 7, (2, height)) * (kind != "=")
    lower = np.where(kind == "<", -INF, middle - below)
    return matrix, lower, np.where(kind == ">", INF, middle + above)


def basic(random, width, integer=0.0, height=None):
    problem, centre = variables(random, width, integer)
    height = random.integers(0, 4) if height is None else height
    return with_rows(problem, *rows_around(random, centre, height)), centre


def rule(random, twin, matrix, lower, upper):
    habit = str(random.choice(["first", "all", "most"]))
    integer_only = bool(twin.integer.any()) and chance(random, 0.3)
    return lazy.Rows(lower, upper, habit, chance(random, 0.5), integer_only, matrix)


def lazy_rows(random, twin, centre):
    kinds = "<<>=" if chance(random, 0.3) else "<<>"
    matrix, lower, upper = rows_around(random, centre, random.integers(1, 10), kinds=kinds)
    matrix = np.pad(matrix, ((0, 0), (0, len(twin.cost) - len(centre))))
    return rule(random, twin, matrix, lower, upper), with_rows(twin, matrix, lower, upper)


def rows(random, tame):
    twin, centre = basic(random, random.integers(1, 6), 0.6 * chance(random, 0.35))
    if chance(random, 0.3):  # a variable that is in lazy rows only
        bounds = [(-INF, INF), (0, INF), (0, 3)][random.integers(3)]
        twin = with_variable(twin, 0, np.zeros(twin.matrix.shape[0]), *bounds)
        centre = np.append(centre, 1)
    twin = maybe_penalty(random, twin, tame)
    family, whole = lazy_rows(random, twin, centre)
    return Model(twin, [family], answer(whole))


def convex(random, tame):
    shape, count = str(random.choice(["ball", "square", "exp"])), random.integers(1, 4)
    centre, weights = random.integers(-3, 4, count), random.integers(1, 5, count).astype(float)
    family, sign = (
        lazy.Tangents(shape, centre, weights, chance(random, 0.5)),
        random.choice([1, -1]),
    )
    cost = -random.integers(1, 7, count) * (1 if shape == "exp" else random.choice([1, -1], count))
    reach = random.choice([INF, 10])
    if shape == "ball":
        twin = projcut.Problem(sign * cost, lower=-reach, upper=reach, maximize=sign < 0)
        best = cost @ centre - weights[0] * np.linalg.norm(cost)
        return Model(twin, [family], ("optimal", float(sign * best)))
    whole, best = chance(random, 0.3), 0.0
    for g, w, c in zip(cost, weights, centre, strict=True):
        least = math.log(-g / w) if shape == "exp" else c - g / (2 * w)
        x = np.array([math.floor(least), math.ceil(least)] if whole else [least])
        best += min(g * x + w * (np.exp(x) if shape == "exp" else (x - c) ** 2))
    box, integer = np.array([reach] * count + [INF]), [whole] * count + [False]
    twin = projcut.Problem(
        sign * np.append(cost, 1), lower=-box, upper=box, integer=integer, maximize=sign < 0
    )
    # Nothing would tell the solver at which size a free variable makes exp overflow.
    pinned = list(range(count)) if shape == "exp" and reach == INF else []
    return Model(twin, [family], ("optimal", float(sign * best)), pinned)


def robust(random, tame):
    twin, _ = basic(random, random.integers(2, 6), 0.6 * chance(random, 0.3), height=3)
    room = 2.0 * (twin.row_lower != twin.row_upper)
    twin.row_lower, twin.row_upper = twin.row_lower - room, twin.row_upper + room
    objective = chance(random, 0.35)
    whole = twin = twin if objective else maybe_penalty(random, twin, tame)
    gamma, share = float(random.choice([0.5, 1, 2, 9])), float(random.choice([0.125, 0.03125]))
    if objective:
        # The variable for the worst case joins this row afterwards, as its coefficient is certain.
        sign = -1 if twin.maximize else 1
        whole = with_rows(twin, [sign * twin.cost], -INF, 0)
    compact = compact_robust(whole, gamma, share)
    if objective:
        column = np.zeros(compact.matrix.shape[0])
        column[np.flatnonzero(compact.row_lower == -INF)[-1]] = -1
        compact.cost = 0 * compact.cost
        compact = with_variable(compact, sign, column, -INF)
    family = lazy.Robust(twin, gamma, share, objective, chance(random, 0.3))
    return Model(twin, [family], answer(compact))


def split(random, count, first):
    """Return the variables of some blocks, which come after the `first` others."""
    ends = first + np.cumsum([0, *random.integers(1, 4, count)])
    return [list(range(ends[k], ends[k + 1])) for k in range(count)]


def benders(random, tame):
    first = random.integers(1, 4)
    blocks = split(random, random.integers(1, 4), first)
    twin, centre = variables(random, blocks[-1][-1] + 1, unbounded=random.choice([0.1, 0.3]))
    if chance(random, 0.35):
        twin.integer[:first] = np.isfinite(twin.upper - twin.lower)[:first]
    twin = with_rows(twin, *rows_around(random, centre, random.integers(2), range(first)))
    own = twin.matrix.shape[0]
    for block in blocks:
        among = [*block, *range(first)]
        twin = with_rows(twin, *rows_around(random, centre, random.integers(1, 4), among))
    if enumerable(twin) and chance(random, 0.35):
        twin = with_penalty(random, twin, range(own, twin.matrix.shape[0]), tame)
    return Model(twin, [lazy.Stages(list(range(first, len(twin.cost))))], answer(twin))


def dantzig_wolfe(random, tame):
    blocks, groups = split(random, random.integers(1, 4), random.integers(2)), []
    twin, centre = variables(random, blocks[-1][-1] + 1, unbounded=0.2)
    integer = chance(random, 0.2)
    if integer:
        twin.integer = np.isfinite(twin.upper - twin.lower) & (random.random(len(centre)) < 0.5)
    links = rows_around(random, centre, random.integers(1, 3), kinds="<>" if integer else "<>r=")
    twin = maybe_penalty(random, with_rows(twin, *links), tame)
    for block in blocks:
        matrix, lower, upper = rows_around(random, centre, random.integers(1, 3), block)
        groups.append([twin.matrix.shape[0] + i for i in range(len(matrix))])
        matrix = np.pad(matrix, ((0, 0), (0, len(twin.cost) - len(centre))))
        twin = with_rows(twin, matrix, lower, upper)
    return Model(twin, [lazy.Blocks(groups)], answer(twin))


def integer_blocks(random, tame):
    twin, groups, originals = block_model(random)
    family = lazy.Blocks(None if chance(random, 0.15) else groups)
    families, whole = [family], twin
    if chance(random, 0.15):
        family, whole = lazy_rows(random, twin, np.clip(1, twin.lower, twin.upper))
        families.append(family)
    return Model(twin, families, answer(whole), originals=originals)


def columns(random, tame, with_lazy_rows=False):
    twin, centre = basic(random, random.integers(1, 6))
    chosen = random.permutation(len(centre))[: random.integers(1, len(centre) + 1)].tolist()
    table = random.integers(-2, 5, (random.integers(1, 12), len(chosen))).astype(float)
    if chance(random, 0.7):
        table[0] = centre[chosen]
    count = [(0, None), (0, None), (1, None), (1, 1), (0, 3)][random.integers(5)]
    families = [lazy.Columns(table, chosen, count, decorated=chance(random, 0.5))]
    whole = twin = maybe_penalty(random, twin, tame)
    if with_lazy_rows:
        family, whole = lazy_rows(random, twin, centre)
        families.append(family)
    return Model(twin, families, answer(with_columns(whole, families[:1])))


def covering(random, tame, table, whole, **kind):
    """Return the model that meets a demand at least cost. A column's last entry is its cost."""
    items = table.shape[1] - 1
    demand = random.integers(1, 4 if whole else 30, items)
    integer = [whole] * items + [False]
    twin = projcut.Problem([0] * items + [1], np.eye(items, items + 1), demand, integer=integer)
    if chance(random, 0.1):  # a budget, which may be too small
        twin.upper[-1] = random.integers(1, 20)
    if not whole and chance(random, 0.3):
        twin = with_penalty(random, twin, range(items), tame)
    family = lazy.Columns(table.astype(float), list(range(items + 1)), whole=whole, **kind)
    return Model(twin, [family], answer(with_columns(twin, [family])))


def integer_columns(random, tame):
    items, count = random.integers(1, 4), random.integers(2, 7)
    table = np.c_[random.integers(0, 4, (count, items)), random.integers(1, 10, count)]
    return covering(random, tame, table, True, decorated=chance(random, 0.5))


def order(random, items, tame):
    stock = [(12, 5), (9, 4), (6, 2)][: random.integers(1, 4)]
    power = 0 if tame else int(random.integers(-3, 5))
    return lazy.Order(
        random.integers(2, 9, items).tolist(), stock, int(random.integers(1, 3)), power
    )


def graph(random, count):
    pairs = list(combinations(range(count), 2))
    return [pairs[k] for k in random.permutation(len(pairs))[: random.integers(2, len(pairs))]]


def pattern_columns(random, tame):
    items = order(random, 3, tame)
    model = covering(random, tame, items.table(), chance(random, 0.35), order=items)
    model.pinned = [0, 1, 2]
    return model


def stable_set_columns(random, tame):
    edges = graph(random, 5)
    table = np.pad(lazy.stable_sets(5, edges), ((0, 0), (0, 1)), constant_values=1)
    model = covering(random, tame, table, chance(random, 0.35), edges=edges)
    model.pinned = list(range(6))
    return model


def packing(random, width):
    """Return a problem whose variables want to grow from near the origin."""
    lower = random.choice([0, 0, 0, 0, -1, -INF], width)
    upper = random.choice([INF, INF, 1, 3, 0], width)
    twin = projcut.Problem(random.integers(-1, 9, width), lower=lower, upper=upper, maximize=True)
    return with_rows(twin, *rows_around(random, np.zeros(width), random.integers(3)))


def knapsack_patterns(random, tame):
    twin, items = packing(random, 3), order(random, 3, tame)
    whole = with_rows(twin, items.table()[:, :-1], -INF, items.table()[:, -1])
    return Model(twin, [lazy.Patterns(items)], answer(whole), alike=[0, 1, 2])


def stable_sets(random, tame):
    twin, edges = packing(random, 5), graph(random, 5)
    whole = with_rows(twin, lazy.stable_sets(5, edges), -INF, 1)
    return Model(twin, [lazy.Stable(edges)], answer(whole), list(range(5)))


def for_all(random, tame):
    twin, _ = basic(random, 3, 0.6 * chance(random, 0.3))
    box = -random.integers(0, 2, 3), random.integers(1, 3, 3)
    family = lazy.Corners(*box, float(random.integers(5, 16)), chance(random, 0.4))
    return Model(twin, [family], answer(with_rows(twin, family.corners(), -INF, family.rhs)))


def subtours(random, tame):
    directed, integer = chance(random, 0.3), chance(random, 0.6)
    count = 5 if directed else 6
    edges = list((permutations if directed else combinations)(range(count), 2))
    across = np.array([u // 3 != v // 3 for u, v in edges])
    cost = random.integers(1, 10, len(edges)) + 12 * across
    ends = [[[edge[k] == node for edge in edges] for node in range(count)] for k in (0, 1)]
    matrix, degree = (np.vstack(ends), 1) if directed else (np.sum(ends, axis=0), 2)
    upper = np.where(across, random.random(len(edges)) < random.choice([1, 1, 0.3]), 1)
    twin = projcut.Problem(cost, matrix, degree, degree, upper=upper, integer=integer)
    family = lazy.Tours(edges, directed)
    matrix, sizes = family.rows()
    return Model(twin, [family], answer(with_rows(twin, matrix, -INF, sizes)), [*range(len(edges))])


def bilinear(random, tame):
    upper = np.where(random.random(3) < 0.3, INF, random.integers(1, 9, 3))
    on_x = np.where(np.isinf(upper), random.uniform(0.5, 3, 3), random.uniform(-2, 3, 3))
    on_y, weights, rhs = random.uniform(0.5, 9, 3), random.uniform(0.5, 2, 3), random.uniform(1, 60)
    # At an extreme point one product does all the covering, and the other x are at a bound.
    rest = np.minimum(on_x, 0) * np.where(np.isinf(upper), 0, upper)
    best = min(
        rest.sum() - rest[i] + on_x[i] * x + on_y[i] * rhs / (weights[i] * x)
        for i in range(3)
        for x in range(1, int(min(upper[i], 100)) + 1)
    )
    twin = projcut.Problem([*on_x, *on_y], upper=[*upper, *[INF] * 3], integer=[1] * 3 + [0] * 3)
    family = lazy.Hull(weights, float(rhs), upper, None if chance(random, 0.4) else False)
    return Model(twin, [family], ("optimal", float(best)), relax=True)


def plants(random, tame, big, exact):
    """Return a problem of plants and customers, and each plant's rows x <= M y."""
    count, customers = random.integers(2, 4), random.integers(1, 3)
    ships = count + np.arange(count * customers).reshape(count, customers)
    unit = np.eye(count + ships.size)
    cost = [*random.integers(10, 60, count), *random.integers(1, 9, ships.size)]
    demand = random.integers(1, 15, customers)
    capacity = random.integers(2, 15, ships.size) if chance(random, 0.25) else [INF] * ships.size
    twin = projcut.Problem(
        cost,
        unit[ships].sum(axis=0),
        demand,
        demand if exact else INF,  # an equality implies bounds on the shipments
        upper=[1] * count + list(capacity),
        integer=np.arange(len(unit)) < count,
    )
    if chance(random, 0.3):
        twin = with_rows(twin, [unit[:count].sum(axis=0)], -INF, random.choice([0, 1, 1, 1, 2]))
    if chance(random, 0.3):
        twin = with_penalty(random, twin, range(customers), tame)
    summed = chance(random, 0.5)
    flows = unit[ships].sum(axis=1, keepdims=True) if summed else unit[ships]
    return twin, [[(flow - big * unit[i], 0) for flow in flows[i]] for i in range(count)]


def jobs(random, big):
    """Return a problem of jobs on one machine, and the rows that put each pair in some order."""
    count = random.integers(2, 4)
    pairs, length = list(combinations(range(count), 2)), random.integers(1, 8, count)
    unit, release = np.eye(len(pairs) + count), random.integers(0, 6, count)
    start, latest = unit[len(pairs) :], release + random.choice([INF, INF, 30, 6])
    twin = projcut.Problem(
        [0] * len(pairs) + random.integers(1, 6, count).tolist(),
        [start.sum(axis=0)],
        row_upper=random.integers(8, 50) if chance(random, 0.4) else INF,
        row_lower=0,
        lower=[0] * len(pairs) + release.tolist(),
        upper=[1] * len(pairs) + latest.tolist(),
        integer=np.arange(len(unit)) < len(pairs),
    )
    either = []
    for first, (i, j) in zip(unit, pairs, strict=False):
        either.append((start[i] - start[j] + big * first, big - length[i]))
        either.append((start[j] - start[i] - big * first, -length[j]))
    return twin, [either]


def big_m(place, random, tame):
    big = 100 if tame else min(1e9, round(10 ** random.uniform(3, 10)))
    # Without branch and price, blocks seldom find a plan that meets a demand exactly.
    exact = chance(random, 0.15 if place == "blocks" else 0.5)
    twin, groups = plants(random, tame, big, exact) if chance(random, 0.6) else jobs(random, big)
    if chance(random, 0.05):  # a profitable variable that nothing holds back
        twin = with_variable(twin, -1, np.isinf(twin.row_upper))
    if chance(random, 0.3):
        twin.cost, twin.maximize = -twin.cost, True
    links = [link for group in groups for link in group]
    matrix = np.array([np.pad(row, (0, len(twin.cost) - len(row))) for row, _ in links])
    upper = np.array([side for _, side in links], float)
    lower, numbers = np.full(len(links), -INF), iter(range(twin.matrix.shape[0], 99))
    if chance(random, 0.3):
        matrix, lower, upper = -matrix, -upper, -lower
    whole = with_rows(twin, matrix, lower, upper)
    if place == "lazy":
        return Model(twin, [rule(random, twin, matrix, lower, upper)], answer(whole))
    families = {
        "written": [],
        "benders": [lazy.Stages(np.flatnonzero(~twin.integer).tolist())],
        "blocks": [lazy.Blocks([[next(numbers) for _ in group] for group in groups])],
    }
    return Model(whole, families[place], answer(whole))


# Each case with how often it is drawn.
TIDY = {
    "rows": (rows, 5),
    "convex": (convex, 2),
    "robust": (robust, 3),
    "benders": (benders, 3),
    "dantzig_wolfe": (dantzig_wolfe, 2),
    "integer_blocks": (integer_blocks, 2),
    "columns": (columns, 2),
    "integer_columns": (integer_columns, 1),
    "rows_and_columns": (partial(columns, with_lazy_rows=True), 1),
    "for_all": (for_all, 1),
    "knapsack_patterns": (knapsack_patterns, 1),
    "stable_sets": (stable_sets, 1),
    "pattern_columns": (pattern_columns, 1),
    "stable_set_columns": (stable_set_columns, 1),
    "subtours": (subtours, 1),
    "bilinear": (bilinear, 1),
    "big_m_written": (partial(big_m, "written"), 2),
    "big_m_lazy": (partial(big_m, "lazy"), 2),
    "big_m_benders": (partial(big_m, "benders"), 2),
    "big_m_blocks": (partial(big_m, "blocks"), 1),
}
