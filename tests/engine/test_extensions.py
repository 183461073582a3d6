import highspy
import numpy as np
import pytest
from hypothesis import given, settings

import projcut
from projcut import Cut, Extension, FamilyError, Problem
from projcut.contracts.hooks import Exhaustive
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from tests.support import STRATEGIES, assert_agrees, family_of, random_problem, seeds, truth

INF = np.inf


class Projections(projcut.ConstraintFamily):
    """For each table, some y between 0 and 3 has ``table @ (x, y, -1) <= 0``."""

    def __init__(self, width, tables, integer):
        super().__init__(range(width))
        self.width, self.tables, self.integer = width, tables, integer

    def separate(self, x):
        for table in self.tables:
            links, own, rhs = np.split(table, [self.width, -1], axis=1)
            room = rhs.ravel() - links @ x + 1e-9
            inner = Problem([0, 0], own, row_upper=room, upper=3, integer=self.integer)
            if truth(inner)[0] == "infeasible":
                cuts = [Cut.at_most(row[:-1], row[-1]) for row in table]
                yield Extension([(0, 3, self.integer)] * 2, cuts)
                return

    def written_out(self, problem):
        extra = 2 * len(self.tables)
        rows = [np.pad(problem.matrix.toarray(), ((0, 0), (0, extra)))]
        for k, table in enumerate(self.tables):
            own = np.pad(table[:, self.width : -1], ((0, 0), (2 * k, extra - 2 * k - 2)))
            rows.append(np.hstack([table[:, : self.width], own]))
        rhs = self.tables[:, :, -1].ravel()
        return Problem(
            np.pad(problem.cost, (0, extra)),
            np.vstack(rows),
            np.append(problem.row_lower, -INF + rhs),
            np.append(problem.row_upper, rhs),
            np.pad(problem.lower, (0, extra)),
            np.pad(problem.upper, (0, extra), constant_values=3),
            integer=np.append(problem.integer, [self.integer] * extra),
            maximize=problem.maximize,
            offset=problem.offset,
        )


def drawn(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random, 3, 1, random.choice([0, 0.6]), bounded=random.random() < 0.7)
    tables = random.integers(-3, 4, (random.integers(1, 4), 3, 6)) + 2.0 * np.eye(6)[-1]
    return problem, Projections(3, tables, bool(random.random() < 0.3))


@pytest.mark.parametrize(
    "options",
    [*({"strategy": name} for name in STRATEGIES), {"solver": "highs"}, {"solver": "scip"}],
    ids=str,
)
@settings(max_examples=8)
@given(seed=seeds)
def test_random_extensions_agree_with_the_model_written_out(options, seed):
    problem, family = drawn(seed)
    report = projcut.solve(problem, family, rel_gap=1e-7, **options)
    assert_agrees(report, family.written_out(problem))


def either_end(x):
    """x0 is at most 2 or at least 8."""
    if 2 + 1e-9 < x[0] < 8 - 1e-9:
        yield Extension([(0, 1, True)], [Cut.at_most([1, -8], 2), Cut.at_least([1, -8], 0)])


def test_an_integer_variable_gives_a_linear_master_a_disjunction():
    problem = Problem([1], upper=7, maximize=True)
    report = projcut.solve(problem, family_of(either_end, 1))
    assert report.status == "optimal" and report.values == pytest.approx([2])


def test_the_last_master_is_written_with_the_new_variables(tmp_path):
    report = projcut.solve(Problem([1], upper=7, maximize=True), family_of(either_end, 1))
    report.write(path := tmp_path / "master.mps")
    highs = highspy.Highs()
    highs.silent(), highs.readModel(str(path)), highs.run()
    assert highs.getNumCol() == 2 and highs.getObjectiveValue() == pytest.approx(2)


def test_check_family_accepts_extensions():
    problem, family = drawn(4)
    projcut.check_family(family, problem)


@pytest.mark.parametrize(
    ("extension", "words"),
    [
        (Extension(-1, []), "variables"),
        (Extension([(0, np.nan)], []), "extension"),
        (Extension(1, [Cut.at_most([1], 0, indices=[3])]), "3"),
        (Extension(1, [Extension(1, [])]), "Extension|extension"),
    ],
)
def test_a_bad_extension_gets_an_error_that_names_its_family(extension, words):
    with pytest.raises(FamilyError, match=f"Custom.*({words})"):
        projcut.solve(Problem([1, 1], upper=7), family_of(lambda _: [extension]))


class Norm(projcut.ConstraintFamily, Exhaustive):
    """|x| <= 1 in the 1-norm, by plain cuts and by an optional form whose rows are lazy."""

    def __init__(self, variables, at_once):
        super().__init__(variables)
        self.at_once, self.lazy_calls, count = at_once, 0, len(variables)
        total = Cuts.pack([Cut.at_most(np.ones(count), 1, count + np.arange(count))])
        self.form = ExtendedForm.optional(count, total, self.sizes)

    def separate(self, x):
        return [Cut.at_most(np.sign(x), 1)] if np.abs(x).sum() > 1 + 1e-9 else []

    def sizes(self, point):
        self.lazy_calls += 1
        x, size = np.split(point, 2)
        short = np.flatnonzero(np.abs(x) > size + 1e-9)
        return [Cut.at_most([np.sign(x[j]), -1], 0, [j, len(x) + j]) for j in short]

    def initial_cuts(self):
        return [self.form] if self.at_once else []

    def reformulate(self, _):
        return self.form


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("at_once", [False, True])
def test_optional_forms_and_extensions_share_one_master(at_once, integer):
    def two_at_most(x):
        if x.sum() > 2:
            yield Extension([(0, 2)], [Cut.at_most([1, 1, -1], 0)])

    norms = [Norm([2, 3, 4, 5], at_once), Norm([9, 8, 7, 6], at_once)]
    cost = [1, 2, 3, -7, 5, 1, -2, 6, -4, 1]
    problem = Problem(cost, lower=-1, upper=[3, 3] + [1] * 8, integer=integer, maximize=True)
    report = projcut.solve(problem, [*norms, family_of(two_at_most)], strategy="kelley")
    assert (report.status, report.objective) == ("optimal", pytest.approx(5 + 7 + 6))
    assert all(norm.lazy_calls for norm in norms)
