from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

import projcut
from benchmarks import stochastic_models
from projcut import Problem
from projcut.runtime.clock import Clock
from projcut.solvers import repair, repaired, worst_violation
from tests.support import program_of, seeds, truth


@given(seed=seeds)
def test_a_repaired_point_holds_in_exact_arithmetic_and_keeps_its_integers(seed):
    random = np.random.default_rng(seed)
    matrix = random.uniform(-1, 1, (3, 6)) * 10.0 ** random.uniform(-2, 9, (3, 1))
    exact, integer = np.append(2.0, random.uniform(1, 9, 5)), np.arange(6) == 0
    sides = matrix @ exact
    program = program_of(Problem(np.ones(6), matrix, sides, sides, integer=integer))
    point = np.where(integer, exact, exact + random.uniform(-5e-5, 5e-5, 6))
    moved = repaired(program, point, np.ones(6), 1e-6, Clock())
    assert moved[0] == 2 and moved == pytest.approx(point, rel=1.01e-4)
    for row, side in zip(matrix, sides, strict=True):
        activity = sum(Fraction(a) * Fraction(x) for a, x in zip(row, moved, strict=True))
        assert abs(activity - Fraction(side)) <= 1e-9 * abs(row).max()


def test_the_violation_is_in_the_units_of_the_row_that_the_user_wrote():
    program = program_of(Problem([0, 0], [[1, 0], [1, -1]], row_upper=[9, 0]))
    point, units = np.array([5.001, 5]), np.ones(2)
    assert worst_violation(program, point, units) == (pytest.approx(1e-3), 1)
    assert worst_violation(program, point, units, np.array([1, 1e-3])) == (pytest.approx(1), 1)
    assert worst_violation(program, np.array([np.nan, 5]), units)[0] == np.inf


def test_benders_repairs_rows_in_large_units_block_by_block():
    plain, second = stochastic_models.stochastic_facility(30, sites=8, customers=15)
    units = 1e9 * np.random.default_rng(0).uniform(1, 9, plain.matrix.shape[0])
    rows = (
        sparse.diags_array(units) @ plain.matrix,
        plain.row_lower * units,
        plain.row_upper * units,
    )
    problem = Problem(plain.cost, *rows, plain.lower, plain.upper)
    with mock.patch.object(repair, "solve", wraps=repair.solve) as solver:
        report = projcut.solve(problem, projcut.Benders(second, groups=30))
    assert (report.status, report.fallbacks) == ("optimal", 0) and report.violation <= 1e-6
    assert report.objective == pytest.approx(truth(plain)[1])
    assert 0 < max(call.args[0].width for call in solver.call_args_list) <= 2 * len(second) / 30
