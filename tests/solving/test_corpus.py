"""A slice of ``python -m benchmarks corpus``, and checks that it can tell right from wrong."""

from types import SimpleNamespace

import numpy as np
import pytest

import projcut
from benchmarks import corpus
from benchmarks.corpus_checks import (
    Budget,
    Certain,
    Ellipsoid,
    Interval,
    report_fault,
    solution_fault,
)
from benchmarks.corpus_models import read
from tests.support import needs_data

INF = np.inf
PAIR = projcut.Problem([1, 1], [[1, 1]], row_upper=10, maximize=True)


@needs_data
@pytest.mark.parametrize(
    ("methods", "models", "families"),
    [
        (corpus.robust_methods, ["netlib/afiro.mps", "corpus/miplib/egout.mps.gz"], 3),
        (corpus.dantzig_wolfe_methods, ["decomposed/TEST0059.lp"], 2),
        (corpus.benders_methods, ["smps/gbd.cor"], 3),
    ],
    ids=["robust", "dantzig_wolfe", "benders"],
)
def test_a_slice_has_no_fault(methods, models, families):
    tally = corpus.run(models, methods, limit=20)
    assert len(tally) == families
    for family, counts in tally.items():
        assert counts["faults"] == counts["fallbacks"] == counts["no optimum"] == 0, family
        assert counts["proven"] == counts["by oracle"] == counts["solves"], family


@needs_data
def test_an_exception_and_a_wrong_model_are_faults():
    def methods(instance):
        yield "raises", corpus.CERTAIN, lambda instance, limit: 1 / 0
        yield "too cautious", Budget(1), lambda *given: corpus.by_budget(Budget(5), *given)
        yield "too bold", Budget(5), lambda *given: corpus.by_budget(Budget(0.5), *given)

    tally = corpus.run(["netlib/afiro.mps"], methods, limit=20)
    assert [counts["faults"] for counts in tally.values()] == [3, 3, 3]


@needs_data
@pytest.mark.parametrize(("name", "count"), [("atm_5_10_1", 5), ("retail3", 50)])
def test_listed_blocks_share_no_variable_after_a_shuffle(name, count):
    instance = read(f"corpus/blocks/{name}.mps").shuffled(1)
    used = [abs(instance.problem.matrix[rows]).sum(axis=0) > 0 for rows in instance.blocks()]
    assert len(used) == count and np.sum(used, axis=0).max() == 1


@pytest.mark.parametrize(
    ("coefficients", "optimum"),
    [(Certain(), 10), (Budget(1, 0.5), 8), (Ellipsoid(2**0.5, 0.25), 8)],
)
def test_references_and_solutions_of_a_row_that_is_solved_by_hand(coefficients, optimum):
    reference, x = coefficients.reference(PAIR, 20), np.full(2, optimum / 2)
    assert (reference.least, reference.most) == pytest.approx((-optimum, -optimum))
    assert solution_fault(PAIR, coefficients, x, optimum) is None
    assert "row 0" in solution_fault(PAIR, coefficients, 1.001 * x, 1.001 * optimum)
    assert "objective" in solution_fault(PAIR, coefficients, x, optimum + 1)
    assert "bound 0" in solution_fault(PAIR, coefficients, np.array([-1.0, 1.0]), 0)


@pytest.mark.parametrize(
    ("status", "objective", "bound", "fault"),
    [
        ("optimal", 10, 10, None),
        ("time_limit", None, INF, None),
        ("time_limit", 3, 9.5, None),
        ("time_limit", 3, 8, "bound"),
        ("time_limit", 12, 13, "better"),
        ("optimal", 9, 11, "gap"),
        ("optimal", None, 10, "gap"),
        ("infeasible", None, -INF, "bound"),
        ("unbounded", None, INF, "better"),
        ("stalled", 10, 10, "neither"),
        ("feasible", 10, 11, "neither"),
    ],
)
def test_a_report_is_held_against_an_interval(status, objective, bound, fault):
    report = SimpleNamespace(status=status, objective=objective, bound=bound)
    found = report_fault(PAIR, report, Interval(-11, -9))
    assert fault in found if fault else found is None
