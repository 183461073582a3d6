import numpy as np
import pytest
from hypothesis import given

import projcut
from benchmarks.hulls import trim_loss
from projcut import BilinearCovering, Problem
from tests.support import STRATEGIES, seeds


def pairs(cost, upper, **changes):
    count = len(upper)
    arguments = {"upper": [*upper, *[np.inf] * count], "integer": [1] * count + [0] * count}
    return Problem(cost, **{**arguments, **changes})


@pytest.mark.parametrize("extended", [True, False])
def test_the_papers_example_gives_23(extended):
    family = BilinearCovering([0, 1], [2, 3], 20, extended=extended)
    report = projcut.solve(pairs([-1, -2, 10, 12], [5, 6]), family, relax=True)
    assert report.objective == pytest.approx(23)
    assert "convex hull" in report.message and "relaxation" in report.message


@pytest.mark.parametrize("extended", [None, False])
@given(seed=seeds)
def test_the_hull_has_the_optimum_of_the_set_itself(extended, seed):
    random = np.random.default_rng(seed)
    upper = np.where(random.random(3) < 0.3, np.inf, random.integers(1, 9, 3))
    on_x = np.where(np.isinf(upper), random.uniform(0.5, 3, 3), random.uniform(-2, 3, 3))
    on_y, weights, rhs = random.uniform(0.5, 9, 3), random.uniform(0.5, 2, 3), random.uniform(1, 60)
    # At an extreme point one product does all the covering, and the other x are at a bound.
    rest = np.where(on_x < 0, on_x * np.where(np.isinf(upper), 0, upper), 0)
    optimum = min(
        rest.sum() - rest[i] + on_x[i] * x + on_y[i] * rhs / (weights[i] * x)
        for i in range(3)
        for x in range(1, int(min(upper[i], 200)) + 1)
    )
    family = BilinearCovering(range(3), range(3, 6), rhs, weights=weights, extended=extended)
    options = {"relax": True, "strategy": STRATEGIES[seed % len(STRATEGIES)]}
    report = projcut.solve(pairs([*on_x, *on_y], upper), family, **options)
    assert (report.status, report.objective) == ("optimal", pytest.approx(optimum, 1e-5, 1e-5))


def test_many_constraints_share_one_call_and_keep_their_own_cuts():
    problem, families = trim_loss(5, extended=False)
    report = projcut.solve(problem, families, relax=True, strategy="kelley")
    assert report.objective == pytest.approx(projcut.solve(*trim_loss(5), relax=True).objective)
    assert report.oracle_calls <= report.iterations
    for family in families:
        used = {variable for cut in report.cuts(family) for variable in cut.variables}
        assert used and used <= set(family.variables)


@pytest.mark.parametrize(
    ("changes", "arguments", "complaint"),
    [
        ({}, ([0], [1], 0), "right-hand side 0"),
        ({}, ([0], [1, 1], 5), "1 variables x and 2 variables y"),
        ({"lower": [0, -1]}, ([0], [1], 5), r"'x\[1\]', which may be negative"),
        ({"integer": False}, ([0], [1], 5), r"'x\[0\]' among x, but it is continuous"),
    ],
)
def test_bad_input_is_named(changes, arguments, complaint):
    with pytest.raises(projcut.FamilyError, match=complaint):
        projcut.solve(pairs([1, 1], [4], **changes), BilinearCovering(*arguments))


def test_cuts_converge_although_the_optimal_face_is_wide():
    written = projcut.solve(*trim_loss(15, extended=True), relax=True)
    cut = projcut.solve(*trim_loss(15, extended=False), relax=True, max_iterations=150)
    assert cut.status == "optimal" and cut.objective == pytest.approx(written.objective, rel=1e-5)
