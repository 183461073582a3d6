"""Families, random problems and independent answers for the tests."""

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import projcut
from benchmarks.data import DATA
from projcut.core.problem import to_program
from projcut.core.symbols import Symbols
from projcut.strategies import BY_NAME

STRATEGIES = list(BY_NAME)
seeds = st.integers(0, 2**31)
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason=f"no public instances in {DATA}")


class Listed(projcut.ConstraintFamily):
    """The rows ``matrix @ x <= rhs``, of which the `most` worst violated are returned."""

    def __init__(self, matrix, rhs, variables=None, most=1):
        self.matrix, self.rhs, self.most = np.array(matrix, float), np.array(rhs, float), most
        super().__init__(range(self.matrix.shape[1]) if variables is None else variables)

    def separate(self, x):
        violation = (self.matrix @ x - self.rhs) / (np.abs(self.matrix).max(axis=1) + 1e-300)
        for i in np.argsort(-violation)[: self.most]:
            if violation[i] > 0:
                yield projcut.Cut.at_most(self.matrix[i], self.rhs[i], tag=int(i))


class Ball(projcut.ConstraintFamily):
    def __init__(self, variables, centre=0.0, radius=1.0):
        super().__init__(variables)
        self.centre, self.radius = centre, radius

    def separate(self, x):
        if (distance := np.linalg.norm(x - self.centre)) > self.radius:
            normal = (x - self.centre) / distance
            yield projcut.Cut.at_most(normal, self.radius + np.sum(normal * self.centre))


class Catalogue(projcut.ColumnFamily):
    """The rows of `table` as columns."""

    def __init__(self, table, variables=None, count=(0, None)):
        self.table = np.array(table, float)
        super().__init__(range(self.table.shape[1]) if variables is None else variables, count)

    def price(self, prices):
        best = int(np.argmin(self.table @ prices))
        yield projcut.Column(self.table[best], tag=best)


class Narrowable(Catalogue):
    def price_within(self, prices, lower, upper):
        inside = np.flatnonzero(((self.table >= lower) & (self.table <= upper)).all(axis=1))
        for best in inside[np.argsort(self.table[inside] @ prices)[:1]].tolist():
            yield projcut.Column(self.table[best], tag=best)


def random_catalogue(random, width):
    variables = random.permutation(width)[: random.integers(1, width + 1)].tolist()
    table = random.integers(-2, 4, (random.integers(1, 12), len(variables)))
    count = [(0, None), (0, None), (1, None), (1, 1), (0, 3)][random.integers(5)]
    return Catalogue(table, variables, count)


def with_columns(problem, families):
    """Return the problem with a weight for every column of some catalogues."""
    width, matrix = len(problem.cost), problem.matrix.toarray()
    row_lower, row_upper, integer = (
        list(problem.row_lower),
        list(problem.row_upper),
        problem.integer,
    )
    for family in families:
        size = len(family.table)
        links = np.vstack([-np.eye(width, len(integer))[family.variables], 0 * integer])
        sums = np.vstack([family.table.T, np.ones(size)])
        matrix = np.block([[matrix, np.zeros((len(matrix), size))], [links, sums]])
        row_lower += [0] * len(family.variables) + [family.count[0]]
        row_upper += [0] * len(family.variables) + [family.count[1] or np.inf]
        integer = np.append(integer, [problem.integer[family.variables].any()] * size)
    extra = (0, len(integer) - width)
    return projcut.Problem(
        np.pad(problem.cost, extra),
        *(matrix, row_lower, row_upper, np.pad(problem.lower, extra)),
        np.pad(problem.upper, extra, constant_values=np.inf),
        integer=integer,
        maximize=problem.maximize,
        offset=problem.offset,
    )


def family_of(separate, width=2, **methods):
    """Return a family called Custom, made of plain functions."""
    methods = {name: staticmethod(f) for name, f in {"separate": separate, **methods}.items()}
    return type("Custom", (projcut.ConstraintFamily,), methods)(range(width))


def random_problem(random, width=None, height=None, integer=0.0, bounded=False):
    """Return a small problem of any kind: it may be degenerate, infeasible or unbounded."""
    width = width or random.integers(1, 6)
    height = random.integers(0, 4) if height is None else height
    centre = random.integers(-2, 4, width)
    matrix = random.integers(-4, 5, (height, width)) * (random.random((height, width)) < 0.8)
    kind, middle = random.integers(0, 7, height), matrix @ centre
    below, above = (random.integers(0, 6, height) * (kind != 6) for _ in range(2))
    open_below, open_above = (random.random(width) < (0 if bounded else 0.35) for _ in range(2))
    return projcut.Problem(
        random.integers(-5, 6, width),
        matrix,
        np.where(kind < 3, -np.inf, middle - below),
        np.where((kind == 3) | (kind == 4), np.inf, middle + above),
        np.where(open_below, -np.inf, centre - random.integers(0, 4, width)),
        np.where(open_above, np.inf, centre + random.integers(0, 4, width)),
        integer=random.random(width) < integer,
        maximize=random.random() < 0.5,
        offset=random.integers(-3, 4),
    )


def random_two_stage(random, integer=False):
    """Return a problem of a first stage and up to four blocks, and its second-stage variables."""
    first = random_problem(random, integer=0.7 * integer, bounded=random.random() < 0.7)
    blocks = [random_problem(random, bounded=random.random() < 0.7) for _ in range(4)]
    blocks = [blocks[0], *blocks[: random.integers(4)]]  # the first two may share a matrix
    parts, width = [first, *blocks], len(first.cost)
    matrix = sparse.block_diag([part.matrix for part in parts]).toarray()
    links = matrix[first.matrix.shape[0] :, :width]
    links += random.integers(-2, 3, links.shape) * (random.random(links.shape) < 0.4)

    def joined(name):
        return np.concatenate([getattr(part, name) for part in parts])

    cost = np.concatenate([part.cost * (random.random() < 0.8) for part in parts])
    sides = map(joined, ("row_lower", "row_upper", "lower", "upper"))
    problem = projcut.Problem(
        cost, matrix, *sides, integer=joined("integer"), maximize=first.maximize
    )
    return problem, range(width, len(cost))


def random_rows(random, width):
    count = random.integers(1, 15)
    matrix = random.integers(-4, 5, (count, width))
    return matrix, matrix @ random.integers(-1, 3, width) + random.integers(0, 12, count)


def with_rows(problem, matrix, rhs):
    return projcut.Problem(
        problem.cost,
        sparse.vstack([problem.matrix, sparse.csr_array(np.array(matrix, float))]),
        np.concatenate([problem.row_lower, np.full(len(rhs), -np.inf)]),
        np.concatenate([problem.row_upper, rhs]),
        problem.lower,
        problem.upper,
        integer=problem.integer,
        maximize=problem.maximize,
        offset=problem.offset,
    )


def truth(problem):
    """Return the status and objective of a whole problem, from SciPy."""
    sign, given = -1 if problem.maximize else 1, sparse.csr_array(problem.matrix)
    narrow = given.indices.astype(np.int32), given.indptr.astype(np.int32)  # for SciPy 1.13
    matrix = sparse.csr_array((given.data, *narrow), shape=given.shape)

    def optimum(cost, bounds, sides, integer):
        rows = [LinearConstraint(matrix, *sides)] if matrix.shape[0] else []
        options = {"presolve": False, "mip_rel_gap": 0}
        return milp(cost, constraints=rows, bounds=bounds, integrality=integer, options=options)

    bounds, sides = Bounds(problem.lower, problem.upper), (problem.row_lower, problem.row_upper)
    if optimum(0 * problem.cost, bounds, sides, problem.integer).status == 2:
        return "infeasible", None
    cone = Bounds(-1.0 * np.isinf(problem.lower), 1.0 * np.isinf(problem.upper))
    if (
        optimum(sign * problem.cost, cone, [np.where(np.isinf(s), s, 0) for s in sides], 0).fun
        < -1e-7
    ):
        return "unbounded", None
    best = optimum(sign * problem.cost, bounds, sides, problem.integer)
    return "optimal", sign * best.fun + problem.offset


def assert_feasible(problem, values, tolerance=1e-5):
    activity = problem.matrix @ values
    assert np.all(activity >= problem.row_lower - tolerance)
    assert np.all(activity <= problem.row_upper + tolerance)
    assert np.all((values >= problem.lower - tolerance) & (values <= problem.upper + tolerance))
    assert values[problem.integer] == pytest.approx(np.round(values[problem.integer]), abs=1e-6)


def assert_agrees(report, whole):
    """Require the status and objective that the whole problem has."""
    status, objective = truth(whole)
    assert report.status == status, report.message
    if objective is None:
        assert report.objective is None and report.values is None
    else:
        assert report.objective == pytest.approx(objective, rel=2e-6, abs=1e-5)
        if len(report.values) == len(whole.cost):
            assert_feasible(whole, report.values)


def assert_honest(report, whole, optimum):
    """Require the first promise of a solve that may have stopped early."""
    sign, room = -1 if whole.maximize else 1, 1e-6 * max(1, abs(optimum))
    assert sign * report.bound <= sign * optimum + room
    assert (report.objective is None) == (report.values is None)
    if report.objective is not None:
        assert sign * report.objective >= sign * optimum - room
        if len(report.values) == len(whole.cost):
            assert_feasible(whole, report.values)
            assert report.objective == pytest.approx(whole.cost @ report.values + whole.offset)


def program_of(problem):
    height, width = problem.matrix.shape
    return to_program(problem, Symbols(range(width), range(height)))[0]
