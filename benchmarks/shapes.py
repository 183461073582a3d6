"""Models of one shape at any size. Each function's nonzeros grow in proportion to `n`."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import projcut


class Blocked(NamedTuple):
    problem: projcut.Problem
    rows: list  # of each block
    second: np.ndarray  # the variables that are in the blocks


def tiny(n, identical=False):
    """Knapsacks of four items, under three rows that hold an item of every knapsack."""
    random = np.random.default_rng(0)
    weights, values = np.broadcast_to(
        random.integers(2, 30, (2, 1 if identical else n, 4)), (2, n, 4)
    )
    own = sparse.csr_array((weights.ravel(), np.arange(4 * n), 4 * np.arange(n + 1)))
    matrix = sparse.vstack([own, sparse.kron(np.ones((1, n)), np.eye(3, 4))])
    room = np.append(weights.sum(axis=1) // 2, [n // 3] * 3)
    problem = projcut.Problem(
        values.ravel(), matrix, row_upper=room, upper=1, integer=True, maximize=True
    )
    return Blocked(problem, [[k] for k in range(n)], np.arange(4 * n))


def identical(n):
    return tiny(n, identical=True)


def hours(n):
    """Wind, gas and a store over a cycle of hours. The first two variables are the capacities."""
    one, ones, t = sparse.eye_array(n), np.ones((n, 1)), np.arange(n)
    change = one - sparse.csr_array((np.ones(n), (t, (t - 1) % n)))
    wind = (0.4 + 0.3 * np.sin(t / 17))[:, None]
    matrix = sparse.block_array(
        [  # wind and store capacity; fuel, gas power, wind power, charge, release, level
            [None, None, -0.6 * one, one, None, None, None, None],
            [None, None, None, one, one, -one, one, None],
            [None, None, None, None, None, -one, 1.25 * one, change],
            [-wind, None, None, None, one, None, None, None],
            [None, -ones, None, None, None, None, None, one],
            [None, -ones / 6, None, None, None, one, None, None],
        ]
    )
    sides = np.concatenate([np.zeros(n), 100 + 30 * np.sin(t / 3.8), np.zeros(4 * n)])
    cost = np.concatenate([[n / 100] * 2, np.full(n, 0.04), np.zeros(5 * n)])
    problem = projcut.Problem(
        cost, matrix, np.where(np.arange(6 * n) < 3 * n, sides, -np.inf), sides
    )
    return Blocked(problem, [[k, n + k] for k in range(n)], np.arange(2, 6 * n + 2))


def stars(n, identical=False, integer=False):
    """Blocks of two rows, in each of which a shortage makes up for three shared capacities."""
    random = np.random.default_rng(0)
    links, own = random.integers(1, 9, (2, 1 if identical else n, 2, 3))
    links, own = (np.broadcast_to(table, (n, 2, 3)) for table in (links, own))
    own = sparse.bsr_array((own, np.arange(n), np.arange(n + 1)))
    problem = projcut.Problem(
        np.append([n] * 3, np.tile([3, 4, 5], n)),
        sparse.hstack([sparse.csr_array(links.reshape(-1, 3)), own]),
        row_lower=20 if identical else random.integers(10, 40, 2 * n),
        upper=50,
        integer=integer,
    )
    return Blocked(problem, [[2 * k, 2 * k + 1] for k in range(n)], np.arange(3, 3 * n + 3))


def identical_stars(n):
    return stars(n, identical=True)


def integer_stars(n):
    return stars(n, integer=True)


def ladder(n):
    """Each block has a first-stage variable of its own, and shares it with the next block."""
    one = sparse.eye_array(n)
    links = sparse.kron(one + sparse.eye_array(n, k=1), [[1], [2]])
    matrix = sparse.hstack([links, sparse.kron(one, [[1, 2, 0], [0, 1, 3]])])
    demand = np.random.default_rng(0).integers(10, 40, 2 * n)
    problem = projcut.Problem(
        np.append(np.ones(n), np.tile([3, 4, 5], n)), matrix, demand, upper=50
    )
    return Blocked(problem, [[2 * k, 2 * k + 1] for k in range(n)], np.arange(n, 4 * n))


def wide(n):
    """Ten blocks of two dense rows, which also hold three shared variables."""
    random = np.random.default_rng(0)
    own = sparse.block_diag(list(random.integers(1, 99, (10, 2, n))))
    matrix = sparse.hstack([sparse.csr_array(-random.integers(1, 9, (20, 3)) * n), own])
    cost = np.append([-50 * n] * 3, random.integers(1, 99, 10 * n))
    problem = projcut.Problem(cost, matrix, row_upper=n, upper=1, maximize=True)
    return Blocked(problem, [[2 * k, 2 * k + 1] for k in range(10)], np.arange(3, 10 * n + 3))


def big_m(n):
    """A chain of flows in small units, each switched by a binary with a needlessly large M."""
    one = sparse.eye_array(n)
    matrix = sparse.block_array(
        [[one, -1e9 * one], [1e-3 * (one + sparse.eye_array(n, k=1)), None]]
    )
    lower, upper = np.repeat([-np.inf, 1.0], n), np.repeat([0.0, 5.0], n)
    integer = np.repeat([False, True], n)
    cost, most = np.repeat([1e-3, 1.0], n), np.repeat([np.inf, 1.0], n)
    problem = projcut.Problem(cost, matrix, lower, upper, upper=most, integer=integer)
    return Blocked(problem, [[k] for k in range(n)], np.arange(n))
