import numpy as np
import pytest

import projcut
from projcut import Cut, Problem, Step, check_family
from tests.support import Ball, Catalogue, Listed, family_of

RIGHT = Listed([[1, 1]], [4])
TABLE = np.random.default_rng(0).integers(1, 9, (20, 3))


@pytest.mark.parametrize(
    ("family", "model"),
    [
        (Ball(range(3), centre=2.0), None),
        (Catalogue(TABLE), None),
        (projcut.KnapsackPatterns(range(3), [3, 4, 5], 11), None),
        (projcut.PatternColumns(range(3), 3, [3, 4, 5], 11), None),
        (projcut.StableSets(range(4), [(0, 1), (1, 2)]), None),
        (projcut.GammaRobust(gamma=1, deviation=0.2), Problem([-1, -1], [[1, 2]], row_upper=9)),
    ],
)
def test_a_correct_family_has_no_faults(family, model):
    assert check_family(family, model) == []


def test_a_cut_that_removes_an_accepted_point_is_shown_with_that_point():
    (fault,) = check_family(family_of(lambda x: Cut.at_most([1, 1], 3) if x.sum() > 4 else None))
    assert fault.kind == "invalid_cut" and 3 < fault.point.sum() <= 4
    assert "'Custom' returned Cut(1 x[0] + 1 x[1] <= 3)" in str(fault)


def test_a_cut_with_the_wrong_sense_is_found():
    family = family_of(lambda x: Cut.at_least([1, 1], 4) if x.sum() > 4 else None)
    assert "useless_cut" in [fault.kind for fault in check_family(family)]


@pytest.mark.parametrize(("factor", "kind"), [(1.5, "long_step"), (0.5, "short_step")])
def test_a_projection_that_disagrees_with_separation_is_found(factor, kind):
    def project(x, d):
        length, cuts = RIGHT.project(x, d)
        return Step(length * factor if length < 1 else 1, cuts)

    (fault,) = check_family(family_of(RIGHT.separate, project=project))
    assert fault.kind == kind and (fault.point.sum() > 4) == (kind == "long_step")


def test_a_minimum_that_another_column_beats_is_found():
    family = Catalogue(TABLE)
    family.price = lambda prices: [TABLE[np.argmin(TABLE[:, :2] @ prices[:2])]]
    (fault,) = check_family(family)
    assert fault.kind == "not_minimum"
    assert (TABLE @ fault.point).min() < family.price(fault.point)[0] @ fault.point
    family.exact = False
    assert check_family(family) == []
