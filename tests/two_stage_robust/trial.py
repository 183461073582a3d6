"""One seed: a tame model, its solve in other units, and the verdict."""

from itertools import combinations, product

import numpy as np
from scipy import sparse

import projcut
from tests.stochastic.trial import in_units
from tests.support import truth

INF = np.inf


def draw_set(random):
    """Return a bounded set that is not empty, as a problem without costs."""
    size, kind = random.integers(1, 5), random.choice(["budget", "rows", "whole", "mixed", "tied"])
    lower = random.integers(-2, 3, size) * (kind != "budget") * 1.0
    upper, integer = lower + random.integers(kind != "rows", 4, size), np.zeros(size, bool)
    if kind == "budget":
        rows = np.vstack([np.ones(size), random.random((random.integers(3), size)) < 0.6])
        budgets = random.integers(0, 2 * size, len(rows)) * random.choice([1, 0.5, 0.3])
        return projcut.Problem(0 * lower, rows, row_upper=budgets, upper=1)
    integer |= {"whole": True, "mixed": random.random(size) < 0.5}.get(kind, False)
    inside = np.round(random.uniform(lower, upper))
    rows = random.integers(-2, 4, (random.integers(0, 4), size)) * 1.0
    below, above = random.choice([0, 0.5, 1, 2, INF], (2, len(rows)))
    if kind == "tied":  # a further quantity follows from the others
        weights = random.integers(-2, 4, size)
        rows = np.vstack([np.pad(rows, ((0, 0), (0, 1))), np.append(weights, -1)])
        inside, integer = np.append(inside, weights @ inside + 3), np.append(integer, False)
        lower, upper = np.append(lower, -INF), np.append(upper, INF)
        below, above = np.append(below, 0), np.append(above, 0)
    sides = rows @ inside - below, rows @ inside + above
    return projcut.Problem(0 * inside, rows, *sides, lower, upper, integer=integer)


def vertices(cases):
    """Return the vertices of the set, for each choice of its integer variables."""
    size, found = len(cases.cost), set()
    rows = np.vstack([cases.matrix.toarray(), np.eye(size)])
    lower, upper = np.append(cases.row_lower, cases.lower), np.append(cases.row_upper, cases.upper)
    sides = [(row, b) for row, *ends in zip(rows, lower, upper, strict=True) for b in set(ends)]
    sides, whole = [side for side in sides if np.isfinite(side[1])], np.flatnonzero(cases.integer)
    for values in product(*(np.arange(cases.lower[j], cases.upper[j] + 1) for j in whole)):
        for tight in combinations(sides, size - len(whole)):
            matrix, rhs = zip(*tight, *zip(np.eye(size)[whole], values, strict=True), strict=True)
            if abs(np.linalg.det(matrix)) > 1e-9:
                u = np.linalg.solve(matrix, rhs)
                if np.all(rows @ u >= lower - 1e-9) and np.all(rows @ u <= upper + 1e-9):
                    found.add(tuple(np.round(u, 12) + 0.0))
    return np.array(sorted(found))


def draw(random):
    """Return a model on the first stage, the recourse and the uncertain variables; their counts;
    and the set. Its rows come last."""
    cases = draw_set(random)
    size, width, count = random.integers(1, 4), random.integers(1, 6), len(cases.cost)
    height, sign, centre = random.integers(1, 5), random.choice([1, -1]), vertices(cases).mean(0)
    shape = height, size + width + count
    table = random.integers(-3, 4, shape) * (random.random(shape) < random.choice([0.4, 0.8]))
    senses = random.choice(list("<<>>=r"), height)
    near = np.concatenate([random.integers(0, 5, size + width), centre])
    below, above = random.integers(0, 9, (2, height)) * (senses != "=")
    middle, penalty = np.round(table @ near), random.choice([0, 0, 20, 1000])
    slacks = np.hstack([np.eye(height), -np.eye(height)])[:, : 2 * height * bool(penalty)]
    cost, extra = random.integers(-2, 8, size + width), slacks.shape[1]
    lower = random.choice([0, -2, -INF], size + width, p=[0.85, 0.1, 0.05])
    upper = np.where(random.random(size + width) < np.where(cost < 0, 0.9, 0.3), 9, INF)
    integer = (random.random(size) < 0.6) & (random.random() < 0.4)
    lower[:size], upper[:size] = (
        np.where(integer, 0, lower[:size]),
        np.where(integer, 6, upper[:size]),
    )
    table = np.hstack([table[:, : size + width], slacks, table[:, size + width :]])
    of_cases = random.integers(-3, 4, count) * (random.random() < 0.3)
    problem = projcut.Problem(
        sign * np.concatenate([cost, np.full(extra, penalty), of_cases]),
        np.vstack([table, np.pad(cases.matrix.toarray(), ((0, 0), (size + width + extra, 0)))]),
        np.append(np.where(senses == "<", -INF, middle - below), cases.row_lower),
        np.append(np.where(senses == ">", INF, middle + above), cases.row_upper),
        np.concatenate([lower, np.zeros(extra), cases.lower]),
        np.concatenate([upper, np.full(extra, INF), cases.upper]),
        integer=np.concatenate([integer, np.zeros(width + extra, bool), cases.integer]),
        maximize=sign < 0,
    )
    # A row that holds only uncertain variables would belong to the set.
    idle = np.flatnonzero(~table[:, : size + width + extra].any(axis=1))
    problem.row_lower[idle], problem.row_upper[idle] = -INF, INF
    return problem, (size, width + extra, count), cases


def written_out(problem, counts, points, first=None):
    """Return the model with a copy of the recourse for each point, maybe at a given first stage."""
    sign, cuts, count = -1 if problem.maximize else 1, np.cumsum(counts)[:2], len(points)
    table = np.vstack([problem.matrix.toarray(), sign * problem.cost])
    table[-1, : counts[0]] = 0
    (links, own, given), estimate = np.split(table, cuts, axis=1), -np.eye(len(table))[:, -1:]
    shifts = (points @ given.T).ravel()
    lower, upper = (np.split(ends, cuts) for ends in (problem.lower, problem.upper))
    if first is not None:
        lower[0] = upper[0] = first
    return projcut.Problem(
        np.concatenate([problem.cost[: counts[0]], [sign], np.zeros(count * counts[1])]),
        np.hstack(
            [
                np.tile(np.hstack([links, estimate]), (count, 1)),
                sparse.block_diag([own] * count).toarray(),
            ]
        ),
        np.tile(np.append(problem.row_lower, -INF), count) - shifts - 1e-9,
        np.tile(np.append(problem.row_upper, 0), count) - shifts + 1e-9,
        np.concatenate([lower[0], [-INF], *[lower[1]] * count]),
        np.concatenate([upper[0], [INF], *[upper[1]] * count]),
        integer=np.pad(problem.integer[: counts[0]] & (first is None), (0, 1 + count * counts[1])),
        maximize=problem.maximize,
    )


def verdict(seed, **more):
    """Return the status that both forms have, or "weak" or "wrong", and a line about it."""
    random = np.random.default_rng([seed, 3])
    problem, counts, cases = draw(random)
    points, spread = vertices(cases), random.choice([0, 1, 1])
    status, optimum = truth(written_out(problem, counts, points))
    variables, rows, (unit,) = (
        10.0 ** (spread * random.uniform(-4, 6, n)) for n in (*problem.matrix.shape[::-1], 1)
    )
    variables[problem.integer] = 1
    options = {"strategy": str(random.choice(["auto"] * 4 + ["kelley", "in_out", "projection"]))}
    options |= {"solver": [None, None, "highs", "scip"][random.integers(4)], "rel_gap": 1e-7}
    options |= {"time_limit": 20} if random.random() < 0.5 else {}
    _, recourse, uncertain = np.split(np.arange(len(variables)), np.cumsum(counts)[:2])
    line, sign = f"seed {seed}, {options}: truth {status} {optimum}", -1 if problem.maximize else 1
    try:
        family = projcut.TwoStageRobust(recourse, uncertain)
        report = projcut.solve(in_units(problem, variables, rows, unit), family, **options, **more)
        line += f"; got {report.status} ({report.message})"
        is_weak, room = (
            report.status in ("stalled", "feasible", "time_limit"),
            1e-4 + 2e-6 * abs(optimum or 0),
        )
        assert is_weak or report.status == status, "the status is wrong"
        if optimum is not None:
            assert sign * (report.bound / unit - optimum) <= room, "the bound cuts off the optimum"
        if report.values is not None:
            point, value = report.values / variables, report.objective / unit
            activity = problem.matrix @ point
            excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
            assert excess.max() <= 1e-4 and abs(problem.cost @ point - value) <= room, (
                "the point is off"
            )
            wide = written_out(problem, counts, points, point[: counts[0]])
            wide.row_lower, wide.row_upper = wide.row_lower - 1e-7, wide.row_upper + 1e-7
            worst = truth(wide)[1]
            assert worst is not None and abs(worst - value) <= 50 * room, (
                f"the worst case is {worst}, not {value}"
            )
            assert is_weak or abs(value - optimum) <= room, f"{value} is not optimal"
    except Exception as error:
        return "wrong", f"{line}: {type(error).__name__}: {error}"
    return "weak" if is_weak else status, line
