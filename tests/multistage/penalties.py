"""Trees in which a huge penalty makes the recourse complete."""

import numpy as np

from projcut import Problem
from tests.multistage.trees import Tree


def drought(penalty):
    """One reservoir, whose optimum is the tiny expected cost of a rare drought."""
    inflows = {10: 0.001, 220: 0.599, 400: 0.4}

    def month(t, inflow, before=(-np.inf, np.inf)):  # before, after, hydro, spill, thermal, lost
        rows, sides = [[-1, 1, 1, 1, 0, 0], [0, 0, 700, 0, 1, 1]], [inflow, 1.7e5]
        lower, upper = [before[0], 0, 0, 0, 0, 0], [before[1], 500, 300, np.inf, 1.8e5, np.inf]
        return Problem([0, 0, 0, 0, 80 + t, penalty], rows, sides, sides, lower, upper)

    models = {(t, k): (month(t, k), [0], [1]) for t in range(1, 5) for k in inflows}
    return Tree(month(0, 200, (500, 500)), [1], models, [inflows] * 4, None)


def elastic(seed, states=4, height=8, width=12):
    """Random equations with coefficients of many sizes, which may be missed at 1e8 a unit."""
    random, models = np.random.default_rng(seed), {}
    near, shape = random.uniform(0, 50, states), (height, states + width)
    free = np.append(np.full(states, -np.inf), np.zeros(width + 2 * height))
    for t in (1, 2):
        rows = random.normal(size=shape) * (random.random(shape) < 0.3)
        rows *= 10 ** random.uniform(-2, 2, shape)
        cost = np.r_[np.zeros(states), 10 ** random.uniform(-3, 3, width), np.full(2 * height, 1e8)]
        matrix, after = np.c_[rows, np.eye(height), -np.eye(height)], random.uniform(0, 50, states)
        for k in range(4):
            sides = rows @ np.r_[near, after, random.uniform(0, 50, width - states)]
            stage = Problem(cost, matrix, sides, sides, free)
            models[t, k] = stage, list(range(states)), list(range(states, 2 * states))
        near = after
    main = Problem(np.ones(states), upper=100)
    return Tree(main, list(range(states)), models, [list(range(4))] * 2, None)
