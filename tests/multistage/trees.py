"""Small multistage programs with small whole numbers, and the same in other units and orders."""

from dataclasses import dataclass, replace

import numpy as np

import projcut
from benchmarks.multistage_models import extensive_form


@dataclass
class Tree:
    main: projcut.Problem
    state: list
    models: dict  # by stage and key: a problem, and the numbers of its two states
    stages: list
    risk: object

    def build(self, stage, key):
        return self.models[stage, key]

    def family(self, **options):
        return projcut.Stages(self.state, self.build, self.stages, risk=self.risk, **options)

    def extensive(self):
        return extensive_form(self.main, self.state, self.build, self.stages, self.risk)


def draw(random, depth=None, is_complete=False):
    depth = depth or int(random.choice([1, 2, 3, 4], p=[0.1, 0.35, 0.4, 0.15]))
    sizes = (
        random.integers(1, 4, depth + 1)
        if random.random() < 0.4
        else [random.integers(1, 4)] * (depth + 1)
    )
    sign, size = random.choice([-1, 1]), sizes[0] + random.integers(2)
    x = random.integers(0, 5, size)
    row = random.integers(0, 3, (1, size))
    main = projcut.Problem(
        sign * random.integers(-1, 6, size),
        row,
        row_upper=row @ x + random.integers(3),
        upper=np.where(random.random(size) < 0.25, np.inf, 6),
        integer=random.random(size) < random.choice([0, 0, 0, 0.7]),
        maximize=sign < 0,
        offset=random.integers(-3, 4),
    )
    stages, keys = _outcomes(random, depth)
    models, near = {}, x[: sizes[0]]
    for t in range(1, depth + 1):
        penalty = random.choice([20, 1000] if is_complete else [0, 0, 20, 1000])
        made, near = _stage(random, keys[t - 1], near, sizes[t], sign, penalty)
        models |= {(t, key): model for key, model in made.items()}
    risk = None
    if random.random() < 0.4:
        risk = projcut.CVaR(random.choice([0.3, 0.5, 0.8, 0.95]), random.choice([0.2, 0.5, 1.0]))
    return Tree(main, list(range(sizes[0])), models, stages, risk)


def _outcomes(random, depth):
    """Return independent stages, a Markov chain or an explicit tree, and each stage's keys."""
    kind, stages, keys = random.choice(["independent", "markov", "tree"]), [], [[None]]

    def chances(own):
        weights = random.integers(random.random() > 0.1, 6, len(own)) + np.eye(len(own))[0]
        return dict(zip(own, (weights / weights.sum()).tolist(), strict=True))

    for _ in range(depth):
        count = int(random.integers(1, 5 if depth < 4 else 4))
        if kind == "independent":
            table = dict.fromkeys(keys[-1], chances(range(count)))
        elif kind == "markov":
            some = [[k for k in range(count) if k == 0 or random.random() < 0.8] for _ in keys[-1]]
            table = dict(zip(keys[-1], map(chances, some), strict=True))
        else:
            table = {p: chances([(p, k) for k in range(random.integers(1, 4))]) for p in keys[-1]}
        stages.append(table[keys[-1][0]] if kind == "independent" else table.__getitem__)
        keys.append(list(dict.fromkeys(key for own in table.values() for key in own)))
    return stages, keys[1:]


def _stage(random, keys, near, left, sign, penalty):
    """Return each key's model, and a state that all can leave from `near`, as a rule."""
    size, width, height = len(near), left + random.integers(1, 4), random.integers(1, 5)

    def table():
        shape = height, size + width
        return random.integers(-3, 4, shape) * (random.random(shape) < 0.7)

    matrix, cost = table(), random.integers(-2, 8, size + width)
    cost[:size] *= random.random() < 0.2
    lower = np.append(
        np.full(size, -np.inf), random.choice([0, -2, -np.inf], width, p=[0.85, 0.12, 0.03])
    )
    upper = np.where(random.random(size + width) < np.where(cost < 0, 0.95, 0.5), 6, np.inf)
    upper[:size] = np.inf
    if not penalty and random.random() < 0.15:
        lower[:size], upper[:size] = 0, 5
    senses, varies = random.choice(list("<>=r"), height), random.random(4) < 0.25
    slacks = np.hstack([np.eye(height), -np.eye(height)])[:, : 2 * height * bool(penalty)]
    after, state = list(range(size, size + left)), random.integers(0, 5, left)
    if random.random() < 0.15:  # a part of the state is passed on as it is
        after[0], state[0] = 0, near[0]
    misses = random.choice([0.0, 0.0, 0.2])  # of outcomes that need another state
    extra, models = (0, slacks.shape[1]), {}
    for key in keys:
        own = np.where(np.repeat(varies[:2], [size, width]), table(), matrix)
        point = np.concatenate([near, state, random.integers(0, 5, width - left)])
        point[:size] += random.random(size) < (0.5 if penalty else misses)
        below, above = own @ point + [[-1], [1]] * random.integers(0, 4, (2, height)) * (
            senses != "="
        )
        problem = projcut.Problem(
            sign
            * np.pad(
                cost + varies[2] * random.integers(0, 3, len(cost)), extra, constant_values=penalty
            ),
            np.hstack([own, slacks]),
            np.where(senses == "<", -np.inf, below),
            np.where(senses == ">", np.inf, above),
            np.pad(lower, extra),
            np.pad(
                upper + varies[3] * random.integers(-1, 3, len(upper)),
                extra,
                constant_values=np.inf,
            ),
            maximize=sign < 0,
            offset=random.integers(-2, 3),
        )
        models[key] = problem, list(range(size)), after
    return models, state


def disguised(tree, random, spread=1):
    """Return the tree in units from 1e-4 to 1e6 and with each model shuffled, and what one unit of
    its objective has become."""

    def units(count):
        return 10.0 ** (spread * random.uniform(-4, 6, count))

    def changed(problem, variables, rows, columns):
        lines = random.permutation(len(rows))
        matrix = problem.matrix.toarray() * rows[:, None] / variables
        return projcut.Problem(
            (problem.cost * objective / variables)[columns],
            matrix[lines if is_mixed else slice(None)][:, columns],
            *(
                (side * rows)[lines if is_mixed else slice(None)]
                for side in (problem.row_lower, problem.row_upper)
            ),
            *((bound * variables)[columns] for bound in (problem.lower, problem.upper)),
            integer=problem.integer[columns],
            maximize=problem.maximize,
            offset=problem.offset * objective,
        )

    (objective,), is_mixed = units(1), random.random() < 0.3
    variables = np.where(tree.main.integer, 1.0, units(len(tree.main.cost)))
    main = changed(tree.main, variables, units(1), np.arange(len(variables)))
    state, models = variables[tree.state], {}
    for t in range(1, len(tree.stages) + 1):
        own = {key: model for key, model in tree.models.items() if key[0] == t}
        problem, before, after = next(iter(own.values()))
        variables, rows = units(len(problem.cost)), units(len(problem.row_lower))
        variables[before], columns = state, random.permutation(len(variables))
        for key, (problem, _, _) in own.items():
            columns = random.permutation(len(variables)) if is_mixed else columns
            places = columns.argsort()
            models[key] = (
                changed(problem, variables, rows, columns),
                places[before].tolist(),
                places[after].tolist(),
            )
        state = variables[after]
    return replace(tree, main=main, models=models), objective


def policy_value(tree, family, values):
    """Return the objective of following `decide` through all scenarios, with its rows checked."""
    sign = -1 if tree.main.maximize else 1

    def future(t, parent, state):
        if t > len(tree.stages):
            return 0.0
        entry, costs = tree.stages[t - 1], []
        chances = entry(parent) if callable(entry) else entry
        for key in chances:
            model, (_, before, after) = family.decide(t, key, state), tree.build(t, key)
            x, terms = model.values, abs(model.matrix) @ np.abs(model.values)
            room = 1e-6 * np.maximum(terms, 1.0)
            assert np.allclose(x[before], state, rtol=1e-6, atol=1e-6)
            assert (model.matrix @ x >= model.row_lower - room).all()
            assert (model.matrix @ x <= model.row_upper + room).all()
            costs.append(sign * (model.cost @ x + model.offset) + future(t + 1, key, x[after]))
        return risk_of(np.array(costs), np.array(list(chances.values())), tree.risk)

    return tree.main.cost @ values + tree.main.offset + sign * future(1, None, values[tree.state])


def risk_of(costs, chances, risk):
    """By Rockafellar and Uryasev's formula, whose best threshold is one of the costs."""
    if risk is None:
        return chances @ costs
    tail = min(x + chances @ np.maximum(costs - x, 0) / (1 - risk.level) for x in costs)
    return (1 - risk.weight) * (chances @ costs) + risk.weight * tail
