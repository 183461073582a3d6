"""One set of problems for every back end, in whichever language wraps it."""

import numpy as np

from projcut import Problem
from tests.support import (
    Catalogue,
    Listed,
    random_problem,
    random_rows,
    with_columns,
    with_rows,
)


def row_cases(integers):
    """Yield (problem, family maker, whole problem): both senses, and every status."""
    for seed in (0, 1, 2, 3, 5, 8, 13):
        for share in (0.0, 0.7)[: 1 + integers]:
            random = np.random.default_rng(seed)
            problem = random_problem(random, width=4, height=2, integer=share, bounded=seed > 2)
            problem.maximize = bool(seed % 2)
            matrix, rhs = random_rows(random, 4)
            yield (
                problem,
                lambda x, matrix=matrix, rhs=rhs: Listed(matrix, rhs, x, most=3),
                with_rows(problem, matrix, rhs),
            )
    endless = Problem([1, 1], [[1, 1]], row_lower=1, maximize=True, integer=integers)
    yield endless, lambda x: Listed([[1, -1]], [1], x), with_rows(endless, [[1, -1]], [1])
    odd = Problem([1, 1], [[2, 2]], 1, 9, upper=5, integer=integers)
    yield odd, lambda x: Listed([[2, 2]], [1.5], x), with_rows(odd, [[2, 2]], [1.5])


def column_cases():
    table = np.random.default_rng(0).integers(1, 7, (12, 3))
    for sign, count in ((1, (0, None)), (-1, (1, 9))):
        problem = Problem(
            [sign, 0, 0], [[0, 1, 0], [0, 1, -1]], [17, -1], [np.inf, 2], maximize=sign < 0
        )
        whole = with_columns(problem, [Catalogue(table, count=count)])
        yield problem, lambda x, count=count: Catalogue(table, x, count), whole
