import numpy as np
import pytest

import projcut
from projcut import Problem
from tests.support import Ball


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"timelimit": 3}, "Did you mean 'time_limit'"),
        ({"strategy": "kelly"}, "Did you mean 'kelley'"),
        ({"time_limit": -1}, "'time_limit' is -1"),
        ({"rel_gap": np.nan}, "'rel_gap' is nan"),
        ({"max_iterations": 2.5}, "whole number"),
        ({"callback": 3}, "a function"),
        ({"solver_options": {"presolv": "off"}}, "presolv"),
        ({"start": [1, 2]}, "a number for each of the 1"),
    ],
)
def test_a_bad_option_is_named(options, complaint):
    with pytest.raises(projcut.OptionError, match=complaint):
        projcut.solve(Problem([1]), **options)


def test_a_strategys_parameter_is_checked():
    with pytest.raises(projcut.OptionError, match="'alpha' is 1"):
        projcut.strategies.InOut(alpha=1)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"cost": [1, np.nan]}, r"objective has the coefficient NaN on 'x\[1\]'"),
        ({"matrix": [[1, np.inf]]}, r"'row\[0\]' has the coefficient inf on 'x\[1\]'"),
        ({"matrix": [[1, 1]], "row_upper": np.nan}, r"'row\[0\]' has the bounds"),
        ({"lower": [0, np.inf]}, r"'x\[1\]' has the bounds"),
        ({"matrix": [[1, 2, 3]]}, "one column a variable"),
        ({"upper": [1, 2, 3]}, "'upper' has shape"),
        ({"cost": ["a", "b"]}, "array of numbers"),
    ],
)
def test_bad_arrays_are_named(arguments, complaint):
    with pytest.raises(projcut.ModelError, match=complaint):
        projcut.solve(Problem(**{"cost": [1, 1], **arguments}))


def test_crossed_bounds_are_infeasible():
    assert projcut.solve(Problem([1], lower=2, upper=1)).status == "infeasible"
    assert projcut.solve(Problem([1], [[1]], 2, 1)).status == "infeasible"


def test_a_family_must_be_one_and_name_the_problems_variables():
    with pytest.raises(projcut.FamilyError, match="is not a family"):
        projcut.solve(Problem([1]), [len])
    with pytest.raises(projcut.FamilyError, match="'Ball' names '1', which is not a variable"):
        projcut.solve(Problem([1]), Ball([0, 1]))
