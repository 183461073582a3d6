"""Rows that an integer point satisfies exactly in decimals, and so only nearly in binary."""

from decimal import Decimal
from itertools import product

import numpy as np
import pytest

import projcut
from tests.support import Listed

FAMILIES = {
    "none": lambda matrix, sides: [],
    "one block": lambda matrix, sides: projcut.DantzigWolfe([[0]]),
    "Benders": lambda matrix, sides: projcut.Benders([0], groups=1),
    "all blocks": lambda matrix, sides: projcut.DantzigWolfe([[i] for i in range(len(sides))]),
    "wider Benders": lambda matrix, sides: projcut.Benders([0, 1], groups=1),
    "lazy": lambda matrix, sides: Listed(-matrix[:1], -sides[:1]),
    "robust": lambda matrix, sides: projcut.GammaRobust(gamma=0, deviation=0.1),
}
ONCE_WRONG = [66, 80, 176, 1045, 1165, 1262, 1471, 1737, 2600, 4516, 5372, 5940]


@pytest.mark.filterwarnings("ignore::projcut.ProjcutWarning")
@pytest.mark.parametrize("seed", [*range(28), *ONCE_WRONG])
def test_the_optimum_is_that_of_enumeration_in_decimals(seed):
    random = np.random.default_rng(seed)
    width, height = random.integers(2, 5), random.integers(1, 4)

    def number():
        return Decimal(f"{10 ** random.uniform(-2, 3.6):.4g}") * int(random.choice([-1, 1]))

    rows = np.array(
        [[number() if random.random() < 0.8 else 0 for _ in range(width)] for _ in range(height)]
    )
    lower = random.integers(-3, 5, width)
    upper = lower + random.integers(0, 3, width)
    cost = np.array([number() for _ in range(width)])
    points = np.array(list(product(*map(range, lower, upper + 1))), dtype=object)
    sides, is_equality = rows @ points[random.integers(len(points))], random.random(height) < 0.2
    slacks = points @ rows.T - sides
    best = (points @ cost)[((slacks == 0) | ((slacks > 0) & ~is_equality)).all(axis=1)].min()

    matrix, sides = rows.astype(float), sides.astype(float)
    most = np.where(is_equality, sides, np.inf)
    problem = projcut.Problem(cost.astype(float), matrix, sides, most, lower, upper, integer=True)
    family = list(FAMILIES.values())[seed % len(FAMILIES)](matrix, sides)
    report = projcut.solve(problem, family, rel_gap=1e-9, solver=[None, "highs"][seed % 2])
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert report.objective == pytest.approx(float(best))
