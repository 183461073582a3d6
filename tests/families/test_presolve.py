import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import projcut
from benchmarks.models import part
from projcut import Benders, Problem
from projcut.core.standard_form import Solution
from projcut.families.presolve import presolved
from projcut.runtime.clock import Clock
from projcut.solvers import solve
from tests.stochastic.trial import check_prices
from tests.support import (
    Listed,
    assert_agrees,
    program_of,
    random_problem,
    random_two_stage,
    seeds,
    truth,
    with_rows,
)


def disguised(problem, random, count):
    """Return the problem with copies, defined sums and repeated rows. Its variables come first."""
    matrix = problem.matrix.toarray()
    sides = np.column_stack([problem.row_lower, problem.row_upper]).tolist()
    columns = np.column_stack(
        [problem.cost, problem.lower, problem.upper, problem.integer]
    ).tolist()
    for _ in range(count):
        kind, j = random.integers(4), random.integers(len(columns))
        if kind == 0 and len(sides):
            i, factor = random.integers(len(sides)), random.choice([-2, 1, 0.5])
            matrix = np.vstack([matrix, factor * matrix[i]])
            sides.append(sorted(factor * (np.array(sides[i]) + random.integers(0, 2))))
            continue
        definition, constant = np.zeros(len(columns) + 1), random.integers(-2, 3) * (kind == 2)
        definition[random.integers(len(columns), size=3 * (kind == 3))] = 2
        definition[j], definition[-1] = random.choice([1, 1, -1, 3]), -1
        moved = matrix[:, j] * (random.random(len(matrix)) < 0.5) * (kind == 1) / definition[j]
        matrix = np.vstack([np.column_stack([matrix, moved]), definition])
        matrix[:-1, j] *= moved == 0
        sides.append([constant, constant])
        ends = np.where(
            random.random(2) < 0.3, [-random.integers(9), random.integers(9)], [-np.inf, np.inf]
        )
        columns.append(
            [random.integers(-1, 2) * (kind > 1), *ends, columns[j][3] * random.integers(2)]
        )
    cost, lower, upper, integer = np.array(columns).T
    rows = sparse.csr_array(matrix), *np.reshape(sides, (-1, 2)).T
    return Problem(cost, *rows, lower, upper, integer=integer > 0, maximize=problem.maximize)


@settings(max_examples=150)
@given(seed=seeds)
def test_the_optimum_and_its_duals_survive_presolving(seed):
    random = np.random.default_rng(seed)
    problem = disguised(random_problem(random, height=3, bounded=True), random, 8)
    problem.maximize = False
    (status, optimum), program = truth(problem), program_of(problem)
    simple = presolved(program, random.random(program.width) < 0.9, is_integer=False)
    result = solve(simple.program, Clock())
    assert result.outcome.name.lower() == status
    if optimum is not None:
        found = simple.restore(Solution(result.point, 0.0, result.duals, result.reduced_costs))
        assert result.bound == pytest.approx(optimum) == program.value(found.point)
        assert program.holds(found.point)
        check_prices(problem, found.duals, found.reduced_costs, optimum)


@pytest.mark.parametrize("integer", [False, True])
@given(seed=seeds)
def test_disguised_models_agree_with_the_monolithic_model(integer, seed):
    random = np.random.default_rng(seed)
    problem = disguised(random_two_stage(random, integer)[0], random, 10)
    problem.lower, problem.upper = np.maximum(problem.lower, -30), np.minimum(problem.upper, 30)
    report = projcut.solve(problem, Benders(groups=3))
    assert_agrees(report, problem)
    if report.duals is not None:
        check_prices(problem, report.duals, report.reduced_costs, report.objective)


def farmer(count, chain, seed=0):
    """Each scenario has its own areas, equal to those of the first or of the one before."""
    random, crops = np.random.default_rng(seed), 3
    own = [
        np.block([[np.diag(random.uniform(2, 4, crops)), np.eye(crops), -np.eye(crops)],
                  [np.ones(crops), np.zeros(2 * crops)]])
        for _ in range(count)
    ]  # fmt: skip
    ties = np.eye(count)[1:] - np.eye(count)[np.arange(count - 1) * chain]
    matrix = sparse.vstack([sparse.block_diag(own), sparse.kron(ties, np.eye(crops, 3 * crops))])
    lower = [*([200] * crops + [-np.inf]) * count, *[0] * len(ties) * crops]
    upper = [*([np.inf] * crops + [300]) * count, *[0] * len(ties) * crops]
    cost = np.tile([150, 230, 260, 238, 210, 300, -170, -150, -100], count) / count
    return Problem(cost, matrix, lower, upper)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("chain", [False, True])
def test_copies_of_the_first_stage_are_merged_and_its_rows_move_to_the_master(chain, shuffled):
    problem = farmer(40, chain)
    if shuffled:
        problem = part(problem, *map(np.random.default_rng(1).permutation, problem.matrix.shape))
    report = projcut.solve(problem, Benders(groups=40))
    assert_agrees(report, problem)
    check_prices(problem, report.duals, report.reduced_costs, report.objective)
    assert report.structure.blocks == [(1, 2, 3)] * 120
    assert report.structure.linking_variables == {"x": 3}
    assert np.count_nonzero(report.structure.constraint_blocks == -1) == 1


def test_a_long_chain_of_copies_is_merged_to_its_end():
    structure = projcut.solve(farmer(400, chain=True), Benders(), max_iterations=0).structure
    assert structure.linking_variables == {"x": 3}


def test_named_variables_stay_and_their_copies_go():
    problem, areas = farmer(20, chain=False), [45, 46, 47]
    lazy = Listed([[1, 0, 1]], [150], areas)
    for families in ([Benders(first_stage=areas, groups=5), lazy], [Benders(groups=5), lazy]):
        report = projcut.solve(problem, families)
        assert_agrees(report, with_rows(problem, [np.isin(np.arange(180), [45, 47])], [150]))
        assert np.flatnonzero(report.structure.variable_blocks == -1).tolist() == areas


def test_a_conflict_names_the_rows_that_presolving_merged():
    problem = with_rows(farmer(10, chain=True), [-1.0 * (np.arange(90) == 18)], [-100])
    report = projcut.solve(problem, [Benders(groups=5), Listed([[1]], [50], [0])])
    assert report.status == "infeasible"
    assert sorted(member.kind for member in report.conflict) == ["constraint"] * 3 + ["cut"]


def test_a_total_that_is_in_more_rows_than_the_first_stage_stays_in_its_scenario():
    count, days = 10, 40
    # Each scenario has a peak, a daily stock that carries over, and three lone purchases.
    chain = np.column_stack(
        [np.ones(days), np.eye(days) - 0.5 * np.eye(days, k=-1), np.zeros((days, 3))]
    )
    lone = np.column_stack([np.ones(3), np.zeros((3, days)), np.eye(3)])
    links = np.tile(np.arange(days + 3) == 0, count)[:, None]
    matrix = sparse.hstack([links, sparse.block_diag([np.vstack([chain, lone])] * count)])
    demands = np.random.default_rng(0).uniform(1, 9, matrix.shape[0])
    problem = Problem([3, *np.tile([20] + [1] * (days + 3), count)], matrix, demands)
    report = projcut.solve(problem, Benders(hand_over=False))
    assert_agrees(report, problem)
    assert report.structure.linking_variables == {"x": 1} and len(report.structure.blocks) == count
