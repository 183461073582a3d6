from io import StringIO
from unittest import mock

import numpy as np
import pytest
from hypothesis import given

import projcut
from benchmarks.energy_models import FEATURES, expansion
from benchmarks.models import part
from projcut import Benders
from projcut.core.arrays import Sparse
from projcut.families.benders.parameters import BENDERS
from projcut.numerics.components import labels_of
from projcut.numerics.separators import Chains
from tests.stochastic.trial import check_prices
from tests.support import assert_feasible, assert_honest, seeds, truth, with_rows

DECOMPOSED = {
    "hand_over": False
}  # these models are so small that `auto` would keep them in one piece


def shuffled(problem, seed):
    return part(problem, *map(np.random.default_rng(seed).permutation, problem.matrix.shape))


@pytest.fixture(scope="module")
def model():
    problem, investments = expansion(400, features=("cycle", "ramping", "cap"))
    return problem, investments, truth(problem)[1]


@given(seed=seeds)
def test_a_chain_is_cut_where_it_is_narrowest(seed):
    random = np.random.default_rng(seed)
    widths = np.where(np.arange(300) % 7, 4, 1)
    numbers = np.split(random.permutation(widths.sum()), np.cumsum(widths)[:-1])
    lists = [np.concatenate(numbers[k : k + 2]) for k in random.permutation(299)]
    rows, pieces = Sparse.of_lists(lists, [1.0 + 0 * x for x in lists]), 2 + seed % 4
    cut = Chains(rows, widths.sum()).separators(np.array([pieces]))
    sizes = np.bincount(labels_of(rows.keep(~cut[rows.index]), widths.sum())[:299])
    assert cut.sum() == pieces - 1 == len(sizes) - 1 and sizes.max() < 1.5 * sizes.min()


@pytest.mark.parametrize("seed", range(8))
def test_expansion_models_of_any_shape_agree_with_the_monolithic_model(seed):
    random = np.random.default_rng(seed)
    features = [name for name in FEATURES if name != "watts" and random.random() < 0.5]
    problem = shuffled(expansion(330 // (1 + seed % 2), 1 + seed % 2, features, seed)[0], seed)
    report = projcut.solve(problem, Benders(**DECOMPOSED), rel_gap=1e-6)
    assert len(report.structure.blocks) > 1 and report.oracle_calls and not report.fallbacks
    assert (report.status, report.objective) == ("optimal", pytest.approx(truth(problem)[1], 2e-6))
    assert_feasible(problem, report.values, 1e-3)  # the longest rows add up to some thousands
    if "units" not in features:
        check_prices(problem, report.duals, report.reduced_costs, report.objective)


def test_the_units_do_not_matter():
    features = ("shedding", "cap", "definitions")
    report = projcut.solve(expansion(300, 1, (*features, "watts"))[0], Benders(**DECOMPOSED))
    assert report.status == "optimal" and not report.fallbacks
    assert report.objective == pytest.approx(truth(expansion(300, 1, features)[0])[1], rel=2e-6)


def test_the_order_of_rows_and_columns_does_not_change_the_split(model):
    for problem in (model[0], shuffled(model[0], 1), shuffled(model[0], 2)):
        structure = projcut.solve(problem, Benders(), max_iterations=0).structure
        count = len(structure.blocks)
        assert count > 1 and sum(structure.linking_constraints.values()) == 1
        # Seven capacities, and at each boundary two storage levels and, but for one, a ramp.
        assert 7 + 2 * count < sum(structure.linking_variables.values()) <= 7 + 3 * count


def test_a_named_first_stage_stays_in_the_master_and_gets_boundaries(model):
    problem, investments, optimum = model
    named = [*investments, 100]
    report = projcut.solve(
        problem, Benders(first_stage=named, **DECOMPOSED), log=(log := StringIO())
    )
    assert report.objective == pytest.approx(optimum, rel=2e-6)
    blocks = report.structure.variable_blocks
    assert (blocks[named] == -1).all() and len(named) < np.count_nonzero(blocks == -1) < 40
    assert log.getvalue().startswith(report.structure.headline)


def test_both_stages_cannot_be_named():
    with pytest.raises(projcut.FamilyError, match="one of the two"):
        Benders([1], first_stage=[0])


@pytest.mark.parametrize("rounds", [3, 12, 20])
def test_any_stop_is_honest(model, rounds):
    report = projcut.solve(model[0], Benders(**DECOMPOSED), max_iterations=rounds)
    assert_honest(report, model[0], model[2])
    assert rounds < 20 or report.gap < 0.2


def test_a_capacity_of_zero_leaves_room_for_interior_points():
    problem, investments = expansion(400, features=("shedding", "ramping", "cap"))
    problem.upper[investments[0]] = 0.0
    report = projcut.solve(problem, Benders(**DECOMPOSED))
    assert report.objective == pytest.approx(truth(problem)[1], rel=2e-6)
    assert report.oracle_calls < 1.5 * report.iterations


def test_a_start_gets_its_budgets(model):
    problem = model[0]
    start = projcut.solve(problem).values
    report = projcut.solve(problem, Benders(**DECOMPOSED), start=start, max_iterations=0)
    assert report.objective == pytest.approx(model[2])


def test_too_low_a_penalty_changes_no_answer(model):
    with mock.patch.dict(vars(BENDERS), penalty=1e-3):
        report = projcut.solve(model[0], Benders(**DECOMPOSED))
    assert report.status == "optimal" and not report.fallbacks
    assert report.objective == pytest.approx(model[2], rel=2e-6)


def test_too_little_capacity_is_infeasible(model):
    problem, investments, _ = model
    limited = with_rows(problem, [np.isin(np.arange(len(problem.cost)), investments)], [20])
    report = projcut.solve(limited, Benders(**DECOMPOSED))
    assert (report.status, report.fallbacks) == ("infeasible", 0) and report.oracle_calls


def test_the_monolithic_model_is_proven_infeasible_too(model):
    problem, investments, _ = model
    limited = with_rows(problem, [np.isin(np.arange(len(problem.cost)), investments)], [20])
    report = projcut.solve(limited)
    assert (report.status, report.iterations) == ("infeasible", 0)


def test_a_capacity_that_pays_for_itself_is_unbounded():
    problem, investments = expansion(300)
    problem.cost[investments[0]] = -1.0
    assert projcut.solve(problem, Benders(**DECOMPOSED)).status == "unbounded"


def test_the_path_does_not_depend_on_the_threads(model):
    one, two = (projcut.solve(model[0], Benders(**DECOMPOSED), threads=k) for k in (1, 2))
    assert (one.iterations, one.objective) == (two.iterations, two.objective)
