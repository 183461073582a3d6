from itertools import product

import numpy as np
import pytest
from hypothesis import example, given
from scipy import sparse

import projcut
from benchmarks import data
from projcut import DantzigWolfe, Problem
from tests.support import (
    STRATEGIES,
    Catalogue,
    assert_agrees,
    assert_honest,
    needs_data,
    random_problem,
    seeds,
    truth,
    with_columns,
)


def block_angular(random, **kind):
    """Return a problem, its blocks, and the rows of each; the first two rows link them."""
    parts = [random_problem(random, 3, random.integers(1, 3), **kind) for _ in range(2)]

    def joined(name, first=()):
        return np.concatenate([first, *(getattr(part, name) for part in parts)])

    problem = Problem(
        joined("cost"),
        sparse.vstack(
            [random.integers(-2, 3, (2, 6)), sparse.block_diag([p.matrix for p in parts])]
        ),
        joined("row_lower", [-np.inf, -4]),
        joined("row_upper", [6, 9]),
        *map(joined, ("lower", "upper")),
        integer=joined("integer"),
        maximize=parts[0].maximize,
    )
    split = 2 + parts[0].matrix.shape[0]
    return problem, parts, [range(2, split), range(split, problem.matrix.shape[0])]


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(seed=seeds)
@example(seed=1815)
def test_linear_blocks_with_rays_agree_with_the_monolithic_model(strategy, seed):
    problem, _, rows = block_angular(np.random.default_rng(seed))
    assert_agrees(projcut.solve(problem, DantzigWolfe(rows), strategy=strategy), problem)


@given(seed=seeds)
def test_integer_blocks_give_the_bound_of_their_enumerated_points(seed):
    problem, parts, rows = block_angular(np.random.default_rng(seed), integer=1.0, bounded=True)
    catalogues = []
    for k, part in enumerate(parts):
        box = np.array(list(product(*map(np.arange, part.lower, part.upper + 1))))
        activity = box @ part.matrix.T
        inside = ((activity >= part.row_lower) & (activity <= part.row_upper)).all(axis=1)
        catalogues.append(Catalogue(box[inside], range(3 * k, 3 * k + 3), count=(1, 1)))
    report = projcut.solve(problem, DantzigWolfe(rows), relax=True)
    integer, problem.integer = problem.integer, np.zeros(6, dtype=bool)
    assert_agrees(report, with_columns(problem, catalogues))
    problem.integer = integer
    if (optimum := truth(problem)[1]) is not None:
        assert_honest(projcut.solve(problem, DantzigWolfe(rows)), problem, optimum)


def test_a_variable_of_two_blocks_links_them():
    problem = Problem([1, 1.5, 1], [[1, 1, 0], [0, 1, 1]], row_lower=1)
    report = projcut.solve(problem, DantzigWolfe({"a": [0], "b": [1]}))
    assert report.status == "optimal"
    assert report.values == pytest.approx([0, 1, 0])


def test_identical_blocks_share_a_ray():
    rows = [[1, 0, 1, 0], [-1, 2, -1, 2], [-4, -2, 0, 0], [0, 0, -4, -2]]
    sides = [1, -1, -np.inf, -np.inf], [np.inf, -1, -4, -4]
    problem = Problem([3, -5, 3, -5], rows, *sides, -1, [np.inf, 1] * 2, maximize=True)
    assert_agrees(projcut.solve(problem, DantzigWolfe([[2], [3]])), problem)


def test_a_fixed_variable_may_be_shared_and_columns_name_their_block():
    problem = Problem([1, 0, 1], [[1, 1, 0], [0, 1, 1]], 3, lower=[0, 1, 0], upper=[9, 1, 9])
    report = projcut.solve(problem, DantzigWolfe({"a": 0, "b": 1}))
    assert report.values == pytest.approx([2, 1, 2])
    assert {column.tag for column in report.columns()} == {"a", "b"}


@needs_data
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_reaches_a_listed_assignment_bound(strategy):
    report = projcut.solve(*data.assignment("c05100"), relax=True, strategy=strategy)
    assert report.message == "The objective meets the bound."
    assert report.objective == pytest.approx(1929.6667, abs=2e-3)
