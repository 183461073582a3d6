"""One seed: a tame model, the same in other units, and the verdict on its solve."""

from dataclasses import dataclass
from unittest import mock

import numpy as np
from scipy import sparse

import projcut
from projcut.families.benders.parameters import BENDERS
from tests.support import truth

ARRAYS = ("row_lower", "row_upper", "lower", "upper")


@dataclass
class Model:
    """The first stage, and a problem for each scenario that begins with copies of it."""

    first: projcut.Problem
    scenarios: list
    chances: np.ndarray

    def whole(self):
        first, size = self.first, len(self.first.cost)
        tables = [part.matrix.toarray() for part in self.scenarios]
        own = sparse.block_diag([table[:, size:] for table in tables])
        links = sparse.csr_array(np.vstack([table[:, :size] for table in tables]))

        def joined(name, start=0):
            rest = (getattr(part, name)[start:] for part in self.scenarios)
            return np.concatenate([getattr(first, name), *rest])

        costs = (p * part.cost[size:] for p, part in zip(self.chances, self.scenarios, strict=True))
        return projcut.Problem(
            np.concatenate([first.cost, *costs]),
            sparse.block_array([[first.matrix, None], [links, own]]).toarray(),
            *(
                joined("row_lower"),
                joined("row_upper"),
                joined("lower", size),
                joined("upper", size),
            ),
            integer=joined("integer", size),
            maximize=first.maximize,
        )


def draw(random):
    """Return a model with small whole numbers. Scenarios differ in sides, and maybe in more."""
    size, width, height = random.integers(1, 5), random.integers(2, 6), random.integers(1, 5)
    kind = random.choice(["linear", "integer", "binary", "general"], p=[0.7, 0.1, 0.15, 0.05])
    count = random.choice(
        [2, 5, 9, 17, 24] if kind == "linear" else [2, 4, 16][: 2 + (kind != "general")]
    )
    sign, top = random.choice([-1, 1]), 1 if kind == "binary" else 6
    x = random.integers(0, top + 1, size)
    row = random.integers(0, 3, (1, size))
    first = projcut.Problem(
        sign * random.integers(-2, 6, size),
        row,
        row_upper=row @ x + random.integers(3),
        upper=np.where((random.random(size) < 0.3) & (kind == "linear"), np.inf, top),
        integer=(random.random(size) < 0.6) | (kind == "binary") if kind != "linear" else False,
        maximize=sign < 0,
    )

    def table():
        return random.integers(-3, 4, (height, size + width)) * (
            random.random((height, size + width)) < 0.7
        )

    matrix, cost = table(), random.integers(-2, 8, width)
    whole = (random.random(width) < 0.6) & (kind in ("binary", "general"))
    lower = np.where(whole, 0, random.choice([0, -2, -np.inf], width, p=[0.85, 0.1, 0.05]))
    upper = np.where(whole | (random.random(width) < np.where(cost < 0, 0.9, 0.3)), 5, np.inf)
    senses, varies = random.choice(list("<>=r"), height), random.random(3) < 0.2
    penalty = random.choice([0, 20, 1000])  # for missing a row; without it, recourse is incomplete
    slacks = np.hstack([np.eye(height), -np.eye(height)])[:, : 2 * height * bool(penalty)]
    extra, scenarios = (0, slacks.shape[1]), []
    for _ in range(count):
        own = np.where(np.repeat(varies[:2], [size, width]), table(), matrix)
        price = cost + varies[2] * random.integers(0, 3, width)
        near = x + (random.random(size) < (0.5 if penalty else 0.02))
        middle = own @ np.append(near, random.integers(0, 5, width))
        below, above = middle + [[-1], [1]] * random.integers(0, 4, (2, height)) * (senses != "=")
        scenarios.append(
            projcut.Problem(
                sign * np.pad(price, (size, extra[1]), constant_values=(0, penalty)),
                np.hstack([own, slacks]),
                np.where(senses == "<", -np.inf, below),
                np.where(senses == ">", np.inf, above),
                np.pad(lower, (size, extra[1])),
                np.pad(upper, (size, extra[1]), constant_values=np.inf),
                integer=np.pad(whole, (size, extra[1])),
                maximize=sign < 0,
            )
        )
    chances = random.integers(1, 6, count) if random.random() < 0.5 else np.ones(count)
    return Model(first, scenarios, chances / chances.sum())


def in_units(problem, variables, rows, objective):
    return projcut.Problem(
        problem.cost * objective / variables,
        problem.matrix.toarray() * rows[:, None] / variables,
        *(problem.row_lower * rows, problem.row_upper * rows),
        *(problem.lower * variables, problem.upper * variables),
        integer=problem.integer,
        maximize=problem.maximize,
    )


def solve(model, random):
    """Solve in units from 1e-4 to 1e6. Return a description, the report, and in the tame units
    the point, the duals, the reduced costs and what one unit of the objective is."""
    one, size, count = model.scenarios[0], len(model.first.cost), len(model.scenarios)
    spread = random.choice([0, 1, 1])
    variables, rows, (top, objective) = (
        10.0 ** (spread * random.uniform(-4, 6, n)) for n in (len(one.cost), len(one.row_lower), 2)
    )
    variables[one.integer | np.pad(model.first.integer, (0, len(one.cost) - size))] = 1
    first = in_units(model.first, variables[:size], np.array([top]), objective)
    parts = [in_units(part, variables, rows, objective) for part in model.scenarios]
    variables = np.append(variables[:size], np.tile(variables[size:], count))
    rows = np.append(top, np.tile(rows, count))
    way = str(random.choice(["named", "named", "found", "scenarios"]))
    strategy = str(random.choice(["auto"] * 4 + ["kelley", "in_out", "projection"]))
    groups, options = [1, 3, 100][random.integers(3)], {"strategy": strategy, "rel_gap": 1e-7}
    options |= {"time_limit": 10, "threads": 1}
    label = f"{way}, {strategy}, {count} scenarios, {groups} groups"
    if way == "scenarios":
        chances = dict(enumerate(model.chances))
        family = projcut.Scenarios(
            range(size), lambda k: (parts[k], range(size)), chances, groups=groups
        )
        report = projcut.solve(first, family, **options)
        if report.values is None:
            return label, report, None, None, None, objective
        rest = (family.solution(k).values[size:] for k in chances)
        return (
            label,
            report,
            np.concatenate([report.values, *rest]) / variables,
            None,
            None,
            objective,
        )
    family = projcut.Benders(range(size, len(variables)) if way == "named" else None, groups=groups)
    report = projcut.solve(Model(first, parts, model.chances).whole(), family, **options)
    point = None if report.values is None else report.values / variables
    if report.duals is None:
        assert report.status != "optimal" or one.integer.any() or first.integer.any(), "no duals"
        return label, report, point, None, None, objective
    prices = report.duals * rows / objective, report.reduced_costs * variables / objective
    return label, report, point, *prices, objective


def check_prices(whole, duals, reduced_costs, optimum):
    """Duals are seldom unique, so they are right if they prove the optimum."""
    sign, room = -1 if whole.maximize else 1, 1e-5 * max(1, np.abs(duals).max())
    assert np.abs(whole.cost - duals @ whole.matrix - reduced_costs).max() <= room, "reduced costs"
    bound = 0.0
    for prices, ends in ((duals, ARRAYS[:2]), (reduced_costs, ARRAYS[2:])):
        side = np.where(sign * prices > 0, *(getattr(whole, name) for name in ends))
        assert np.abs(prices[np.isinf(side)]).max(initial=0) <= room, "a price has the wrong sign"
        bound += prices @ np.where(np.isinf(side), 0, side)
    assert abs(bound - optimum) <= 1e-4 + 1e-5 * abs(optimum), f"the duals prove {bound}"


def verdict(seed):
    """Return the status that both forms have, or "weak" or "wrong", and a line about it."""
    random = np.random.default_rng([seed, 2])
    model = draw(random)
    whole, line = model.whole(), f"seed {seed}"
    (status, optimum), sign = truth(whole), -1 if whole.maximize else 1
    try:
        # These models are too small for the compiled batches, which have to be tried too.
        with mock.patch.dict(vars(BENDERS), compiled_size=0 if seed % 3 else np.inf):
            label, report, point, duals, reduced_costs, unit = solve(model, random)
        line += f", {label}: truth {status} {optimum}; got {report.status} ({report.message})"
        is_weak = report.status in ("stalled", "feasible", "time_limit")
        assert is_weak or report.status == status, "the status is wrong"
        room = 1e-4 + 2e-6 * abs(optimum or 0)
        if optimum is not None:
            assert sign * (report.bound / unit - optimum) <= room, "the bound cuts off the optimum"
        if point is not None:
            activity, value = whole.matrix @ point, whole.cost @ point
            excess = [whole.row_lower - activity, activity - whole.row_upper]
            excess += [whole.lower - point, point - whole.upper]
            excess += [np.abs(point - point.round()) * whole.integer]
            assert np.concatenate(excess).max() <= 1e-4, "the point is not feasible"
            assert abs(value - report.objective / unit) <= room, f"the point has the value {value}"
            assert is_weak or abs(value - optimum) <= room, f"{value} is not optimal"
        if duals is not None:
            check_prices(whole, duals, reduced_costs, optimum)
    except Exception as error:
        return "wrong", f"{line}: {type(error).__name__}: {error}"
    return "weak" if is_weak else status, line
