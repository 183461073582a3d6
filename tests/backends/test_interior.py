import numpy as np
import pytest
from hypothesis import given

from projcut.contracts.search_space import Frame
from projcut.core.arrays import Sparse
from projcut.core.cut import NO_CUTS
from projcut.core.problem import to_program
from projcut.core.symbols import Symbols
from projcut.strategies.interior_point.frames import polytope_of
from projcut.strategies.interior_point.polytope import Polytope
from projcut.strategies.interior_point.steps import (
    analytic_centre,
    cold_start,
    follow_path,
    upper_value,
)
from tests.support import random_problem, seeds, truth


@pytest.mark.parametrize("is_dual", [False, True])
@given(seed=seeds)
def test_the_interior_point_method_solves_a_program_from_either_side(is_dual, seed):
    problem = random_problem(np.random.default_rng(seed), width=5, height=3, bounded=True)
    problem.maximize, problem.upper = False, problem.upper + 1
    problem.lower, problem.row_upper = problem.lower - 1, problem.row_upper + (seed % 2)
    program, factor = to_program(problem, Symbols(range(5), range(3)))
    coordinates = np.arange(program.height if is_dual else program.width)
    polytope = polytope_of(Frame(program, NO_CUTS, is_dual, lambda y: y, coordinates))[0]
    last = follow_path(polytope, cold_start(polytope), 1e-5)[-1]
    value = upper_value(polytope, last) * (1 if is_dual else -1)
    assert value == pytest.approx(factor * truth(problem)[1], abs=1e-4)


def test_the_analytic_centre_of_a_triangle_is_its_centroid():
    rows = Sparse.of_dense(np.array([[-1.0, 0], [0, -1], [1, 1]]))
    triangle = Polytope(np.zeros(2), 0.0, rows, np.array([0, 0, 3.0]), Sparse.empty(0), np.empty(0))
    assert analytic_centre(triangle, cold_start(triangle), np.ones(3)).y == pytest.approx(
        [1, 1], abs=0.4
    )
