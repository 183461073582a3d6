"""Reservoirs beside gas plants. For one of them, a dynamic program knows the optimum."""

import numpy as np

import projcut
from tests.multistage.trees import Tree

INFLOWS = {10: 0.3, 40: 0.4, 70: 0.3}


def reservoirs(depth, count=1, final=0, demand=60):
    """The first levels are bought. Several reservoirs differ, and each can send to the next."""
    eye, none, sizes = np.eye(count), np.zeros((count, count)), 1 + np.arange(count) * 0.137
    send, models = np.roll(eye, 1, axis=0) * 0.9 - eye, {}
    # The levels before and after, and then hydro, gas, lost load and what is sent.
    matrix = np.block([[-eye, eye, eye, none, none, none], [none, none, eye, eye, eye, send]])
    cost = np.concatenate([np.zeros(3 * count), 80 * sizes, np.full(count, 900), np.ones(count)])
    for t, key in np.ndindex(depth, 3):
        inflows = np.roll(np.resize(list(INFLOWS), 3 * count).reshape(count, 3), key, axis=1)[:, 0]
        inflows = np.where(np.arange(count) % 3 == 2, 80 - inflows, inflows) * sizes
        problem = projcut.Problem(
            cost,
            matrix,
            np.repeat([-np.inf, demand], count),
            np.append(inflows, np.full(count, demand)),
            np.repeat([-np.inf, final * (t + 1 == depth), 0, 0, 0, 0], count),
            np.repeat([np.inf, 100, np.inf, 30, np.inf, 15], count),
        )
        models[t + 1, key] = problem, list(range(count)), list(range(count, 2 * count))
    main = projcut.Problem(np.full(count, 70), upper=100)
    return Tree(main, list(range(count)), models, [{0: 0.3, 1: 0.3, 2: 0.4}] * depth, None)


def dynamic_program(depth, final=0):
    """All data are multiples of 10, so the optimal levels are too."""
    levels = np.arange(0, 101, 10)
    values = np.where(levels >= final, 0.0, np.inf)
    for _ in range(depth):
        expected = 0.0
        for inflow, chance in INFLOWS.items():
            water = levels[:, None] + inflow - levels
            short = np.maximum(60 - water, 0)
            costs = 80 * np.minimum(short, 30) + 900 * np.maximum(short - 30, 0) + values
            expected += chance * np.where(water >= 0, costs, np.inf).min(axis=1)
        values = expected
    return (70 * levels + values).min()
