"""Small integer models in blocks, with all that branch and price has to tell apart."""

import numpy as np
from scipy.linalg import block_diag

import projcut

INF = np.inf


def _general(random):
    width, height = random.integers(1, 4), random.integers(1, 3)
    centre, integer = random.integers(0, 3, width), random.random(width) < 0.7
    lower = np.where(random.random(width) < 0.07, -INF, centre - random.integers(0, 3, width))
    upper = np.where(random.random(width) < 0.12, INF, centre + random.integers(1, 3, width))
    matrix = random.integers(-4, 5, (height, width))
    matrix[~matrix.any(axis=1), 0] = 2
    side = matrix @ centre + random.integers(0, 4, height) - 20 * (random.random() < 0.03)
    least = np.where(random.random(height) < 0.2, side - random.integers(0, 4, height), -INF)
    return matrix, least, side, lower, upper, integer


def _knapsack(random):
    """Items with a fixed capacity, one that a set-up opens, or one that can be bought."""
    items, kind = random.integers(2, 5), random.choice(["fixed", "set-up", "bought"])
    sizes, upper = random.integers(2, 9, items), random.choice([1, 1, 1, 2, 3], items)
    room = random.integers(5, 15)
    if kind == "fixed":
        return sizes[None], [-INF], [room], 0 * upper, upper, upper > 0
    row, most = np.append(sizes, -room if kind == "set-up" else -1), 1 if kind == "set-up" else room
    integer = np.append(upper > 0, kind == "set-up")
    return row[None], [-INF], [0], np.zeros(items + 1), np.append(upper, most), integer


def block_model(random):
    """Return a problem, each block's rows, and the variable and row that each one is a copy of."""
    links, spare = random.integers(1, 4), random.integers(0, 2)
    parts, of_variables, of_rows, groups = [], [], list(range(links)), []
    for _ in range(random.integers(1, 4)):
        block = (_knapsack if random.random() < 0.5 else _general)(random)
        height, width = block[0].shape
        coupling = random.integers(-1, 4, (links, width)) * (random.random((links, width)) < 0.7)
        cost, firsts = random.integers(-6, 7, width), (len(of_variables), len(of_rows))
        for _ in range(random.choice([1, 1, 2, 3])):
            parts.append((*block, coupling, cost))
            groups.append(list(range(len(of_rows), len(of_rows) + height)))
            of_variables += range(firsts[0], firsts[0] + width)
            of_rows += range(firsts[1], firsts[1] + height)
    inner, *vectors, couplings, costs = zip(*parts, strict=True)
    least, most, lower, upper, integer = (np.concatenate(x).astype(float) for x in vectors)
    matrix = np.vstack([np.hstack(couplings), block_diag(*inner)])
    column = np.zeros((len(matrix), spare))
    column[:links] = random.integers(-2, 3, (links, spare))
    if random.random() < 0.5:  # the spare variable links some blocks
        column[links:] = random.integers(-2, 3, (len(matrix) - links, spare))
    matrix, of_variables = np.hstack([matrix, column]), of_variables + [len(lower)] * spare
    lower, upper = np.append(lower, [0] * spare), np.append(upper, [3] * spare)
    integer = np.append(integer, random.random(spare) < 0.5)
    point = np.clip(random.integers(0, 2, len(lower)), lower, upper)
    side, kind = matrix[:links] @ point, random.choice(list("<>="), links, p=[0.45, 0.35, 0.2])
    problem = projcut.Problem(
        np.append(np.concatenate(costs), random.integers(-6, 7, spare)),
        matrix,
        np.append(np.where(kind == "<", -INF, side), least),
        np.append(np.where(kind == ">", INF, side), most),
        *(lower, upper),
        integer=integer > 0,
        maximize=bool(random.random() < 0.5),
    )
    return problem, groups, (of_variables, of_rows)
