from io import StringIO
from unittest import mock

import highspy
import numpy as np
import pytest
from hypothesis import given

import projcut
from benchmarks import stochastic_models
from benchmarks.models import to_highs
from projcut import Benders, DantzigWolfe, Problem
from projcut.families.benders.parameters import BENDERS
from projcut.families.dantzig_wolfe.parameters import PARAMETERS as DANTZIG_WOLFE
from projcut.numerics.units import Units, is_moderately_scaled
from tests.stochastic.trial import check_prices
from tests.support import Listed, assert_agrees, program_of, random_problem, seeds, with_rows

FACILITY = stochastic_models.stochastic_facility(12, True, sites=5, customers=8)[0]
NO_PATIENCE = {"least_patience": 3e4, "integer_patience": 0, "linear_patience": 0}


def linked(random, count=3, integer=0.0, shared=False, twins=False):
    """Return blocks of two rows each, tied by two further rows and perhaps by a variable."""
    blocks = [
        random_problem(random, 3, 2, integer, bounded=random.random() < 0.8) for _ in range(count)
    ]
    blocks[1] = blocks[0] if twins else blocks[1]
    matrix = np.zeros((2 * count + 2, 3 * count))
    for k, block in enumerate(blocks):
        matrix[2 * k : 2 * k + 2, 3 * k : 3 * k + 3] = block.matrix.toarray()
    matrix[-2:] = np.tile(random.integers(-2, 3, (2, 3)), count)
    matrix[2, 0] = shared
    cost, lower, upper, integers, row_lower, row_upper = (
        np.concatenate([getattr(block, name) for block in blocks])
        for name in ("cost", "lower", "upper", "integer", "row_lower", "row_upper")
    )
    sides = [*row_lower, -np.inf, -4], [*row_upper, 3, 9]
    problem = Problem(
        cost, matrix, *sides, lower, upper, integer=integers, maximize=blocks[0].maximize
    )
    return problem, [[2 * k, 2 * k + 1] for k in range(count)]


def test_benders_hands_over_with_its_bound_and_that_is_no_fallback():
    with mock.patch.dict(vars(BENDERS), NO_PATIENCE):
        report = projcut.solve(FACILITY, Benders(), log=(log := StringIO()))
    assert_agrees(report, FACILITY)
    assert "handed over" in report.message and "handed over" in log.getvalue()
    assert report.fallbacks == 0 and len(report.structure.blocks) == 12
    bounds = [entry.bound for entry in report.history]
    assert bounds == sorted(bounds) and bounds[-2] > -np.inf


def test_a_stop_right_after_the_hand_over_has_the_incumbent():
    with mock.patch.dict(vars(BENDERS), NO_PATIENCE):
        rounds = projcut.solve(
            FACILITY, Benders(), callback=lambda _: None, log=(log := StringIO())
        )
        before = int(log.getvalue().split("\nThe decomposition")[0].splitlines()[-1].split()[0])
        report = projcut.solve(FACILITY, Benders(), max_iterations=before + 1)
    assert "handed over" in report.message
    assert report.objective <= rounds.history[before - 1].objective + 1e-6


def test_other_families_still_hold_after_a_hand_over():
    row = np.arange(len(FACILITY.cost)) < 2
    with mock.patch.dict(vars(BENDERS), {**NO_PATIENCE, "least_patience": 1}):
        report = projcut.solve(FACILITY, [Benders(), Listed([[1, 1]], [0], [0, 1])])
    assert "handed over" in report.message
    assert_agrees(report, with_rows(FACILITY, [row], [0]))


@pytest.mark.parametrize("choice", [{"strategy": "in_out"}, {"groups": 12}, {"hand_over": False}])
def test_a_user_who_says_how_to_decompose_is_obeyed(choice):
    family = Benders(groups=choice.get("groups"), hand_over=choice.get("hand_over", True))
    with mock.patch.dict(vars(BENDERS), NO_PATIENCE):
        report = projcut.solve(FACILITY, family, strategy=choice.get("strategy"))
    assert report.status == "optimal" and "handed over" not in report.message


@given(seed=seeds)
def test_each_block_keeps_its_column_after_a_hand_over(seed):
    problem, blocks = linked(np.random.default_rng(seed), integer=0.3 * (seed % 2))
    problem.lower, problem.upper = np.maximum(problem.lower, -9), np.minimum(problem.upper, 9)
    with mock.patch.dict(
        vars(DANTZIG_WOLFE), least_patience=0, given_patience=0, linear_patience=0
    ):
        report = projcut.solve(problem, DantzigWolfe(blocks))
    assert_agrees(report, problem)
    for number in range(len(report.structure.blocks) if report.status == "optimal" else 0):
        own = report.values[report.structure.variable_blocks == number]
        tag = report.structure.constraint_blocks.tolist().index(number) // 2
        mixed = sum(c.weight * c.values for c in report.columns() if c.tag == tag)
        assert mixed == pytest.approx(own, abs=1e-6)


def test_the_bound_of_integer_blocks_is_never_handed_over():
    problem = Problem([1, 1], [[2, 0], [0, 2]], row_upper=3, integer=True, maximize=True)
    with mock.patch.dict(vars(DANTZIG_WOLFE), least_patience=0, given_patience=0):
        assert projcut.solve(problem, DantzigWolfe([[0], [1]]), relax=True).objective == 2


@pytest.mark.parametrize("kind", [{}, {"shared": True}, {"twins": True}])
@given(seed=seeds)
def test_the_rows_of_blocks_get_duals_that_prove_the_optimum(kind, seed):
    problem, blocks = linked(np.random.default_rng(seed), **kind)
    report = projcut.solve(problem, DantzigWolfe(blocks), strategy="wentges")
    assert_agrees(report, problem)
    if report.status == "optimal":
        check_prices(problem, report.duals, report.reduced_costs, report.objective)


@given(seed=seeds)
def test_the_duals_of_blocks_allow_for_lazy_rows(seed):
    problem, blocks = linked(random := np.random.default_rng(seed))
    row = random.integers(-2, 3, (1, 9))
    report = projcut.solve(problem, [DantzigWolfe(blocks), lazy := Listed(row, [1])])
    if report.status == "optimal":
        duals = np.append(report.duals, sum(cut.dual for cut in report.cuts(lazy)))
        check_prices(
            with_rows(problem, row, [1]),
            duals,
            report.reduced_costs,
            report.objective - problem.offset,
        )


@pytest.mark.parametrize(("small", "is_trusted"), [(1.0, True), (1e-4, False)])
def test_a_big_m_among_moderate_coefficients_takes_the_verified_route(small, is_trusted):
    problem = Problem([1, 1], [[small, -1e4]], row_upper=0, upper=[np.inf, 1], integer=[0, 1])
    assert is_moderately_scaled(program_of(problem), Units(np.ones(2), 1.0)) == is_trusted


def test_a_model_with_nothing_lazy_takes_the_path_of_bare_highs():
    random = np.random.default_rng(0)
    weights = 100 * random.integers(1, 99, (5, 30))
    values = weights.sum(axis=0) + random.integers(0, 999, 30)
    problem = Problem(-values, weights, row_upper=weights.sum(axis=1) / 2, upper=1, integer=True)
    report, bare = projcut.solve(problem, threads=1, rel_gap=0.02), to_highs(problem)
    bare.setOptionValue("mip_rel_gap", 0.02)
    highspy.Highs.resetGlobalScheduler(True)
    bare.run()
    assert report.iterations == 1
    assert report.values == pytest.approx(bare.getSolution().col_value, abs=1e-6)
