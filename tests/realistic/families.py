"""The lazy parts of a twin: how each is declared in the user's units, and what it demands."""

import math
from copy import deepcopy
from dataclasses import dataclass
from itertools import product

import numpy as np

import projcut
from tests.realistic.exact import exact_answer
from tests.realistic.hosts import Arrays, Language
from tests.realistic.measure import TOLERANCE, violations, worst_shift
from tests.support import Narrowable


class Lazy:
    matrix = None  # rows whose units may change freely; a model has at most one such part
    tests_equality = False  # exactly, which floating-point numbers can pass only by luck

    def declare(self, host, units):
        """Add the family to the user's model."""
        raise NotImplementedError

    def demands(self, x, units, report):
        """Yield rows of the twin that `x` must satisfy, as (matrix, lower, upper, factors)."""
        return ()

    def surcharge(self, x):
        """Return what the family adds to the twin's objective at `x`."""
        return 0.0

    def shown(self, units):
        return self


def at_most(matrix, rhs, factors=1.0):
    ones = np.ones(len(matrix))
    return np.array(matrix, float), -np.inf * ones, rhs * ones, factors * ones


class Rule(projcut.ConstraintFamily):
    """The rows that a function returns, each as (coefficients, lower, upper)."""

    def __init__(self, variables, rule, integer_only):
        super().__init__(variables)
        self.rule, self.integer_only = rule, integer_only

    def separate(self, x):
        for coefficients, lower, upper in self.rule(x):
            if np.isfinite(lower) and (upper == np.inf or coefficients @ x < lower):
                yield projcut.Cut.at_least(coefficients, lower)
            else:
                yield projcut.Cut.at_most(coefficients, upper)


def add_rule(host, rule, decorated, integer_only=False):
    if decorated and isinstance(host, Language):
        host.add_rule(rule, integer_only)
    else:
        host.add(Rule(host.x, rule, integer_only))


@dataclass
class Rows(Lazy):
    """A rule without a tolerance, which returns the "first", "most" or "all" violated rows."""

    lower: np.ndarray
    upper: np.ndarray
    habit: str
    decorated: bool
    integer_only: bool
    matrix: np.ndarray = None

    @property
    def tests_equality(self):
        return bool(np.any(self.lower == self.upper))

    def declare(self, host, units):
        matrix, lower, upper = units.convert(self.matrix, self.lower, self.upper, units.lazy)

        def rule(x):
            activity = np.array([row @ x for row in matrix])
            excess = np.maximum(lower - activity, activity - upper)
            violated = np.flatnonzero(excess > 0)
            if self.habit == "most":
                violated = violated[np.argsort(-excess[violated])]
            chosen = violated if self.habit == "all" else violated[:1]
            return [(matrix[i], lower[i], upper[i]) for i in chosen]

        add_rule(host, rule, self.decorated, self.integer_only)

    def demands(self, x, units, report):
        yield self.matrix, self.lower, self.upper, units.lazy

    def shown(self, units):
        matrix, lower, upper = units.convert(self.matrix, self.lower, self.upper, units.lazy)
        return Rows(lower, upper, self.habit, self.decorated, self.integer_only, matrix)


@dataclass
class Tangents(Lazy):
    """A smooth convex set. The last variable is the height t, except for a ball.

    "ball": |x - centre| <= weights[0]. "square": t >= sum(weights (x - centre)^2).
    "exp": t >= sum(weights exp(x)).
    """

    shape: str
    centre: np.ndarray
    weights: np.ndarray
    decorated: bool

    def tangent(self, point):
        """Return the excess at a point, and the tangent there as coefficients and a side."""
        if self.shape == "ball":
            distance = np.linalg.norm(point - self.centre)
            normal = (point - self.centre) / (distance or 1)
            return distance - self.weights[0], normal, self.weights[0] + normal @ self.centre
        x, height = point[:-1], point[-1]
        if self.shape == "square":
            value = self.weights @ (x - self.centre) ** 2
            slope = 2 * self.weights * (x - self.centre)
        else:
            slope = self.weights * [math.exp(entry) for entry in x]
            value = slope.sum()
        return value - height, np.append(slope, -1), slope @ x - value

    def declare(self, host, units):
        def rule(x):
            excess, normal, side = self.tangent(x / units.variables)
            row = normal * units.lazy[0] / units.variables, -np.inf, side * units.lazy[0]
            return [row] if excess > 0 else []

        add_rule(host, rule, self.decorated)

    def demands(self, x, units, report):
        _, normal, side = self.tangent(x)
        yield at_most([normal], side, units.lazy[0])


@dataclass
class Robust(Lazy):
    twin: projcut.Problem
    gamma: float
    share: float
    objective: bool
    by_function: bool

    def declare(self, host, units):
        def size(constraint, variable, coefficient):
            return self.share * abs(coefficient)

        named = None
        if self.objective:
            uncertain = np.flatnonzero(self.twin.row_lower != self.twin.row_upper)
            named = ["objective", *(row for i in uncertain for row in host.rows[i])]
        deviation = size if self.by_function else self.share
        host.add(projcut.GammaRobust(named, gamma=self.gamma, deviation=deviation))

    def demands(self, x, units, report):
        twin = self.twin
        for i, row in enumerate(twin.matrix.toarray()):
            if twin.row_lower[i] != twin.row_upper[i]:
                shift = worst_shift(row, x, self.gamma, self.share)
                sides = np.array([twin.row_upper[i], -twin.row_lower[i]])
                yield at_most([shift + row, shift - row], sides, units.rows[i])

    def surcharge(self, x):
        harm = worst_shift(self.twin.cost, x, self.gamma, self.share) @ x
        return self.objective * (-harm if self.twin.maximize else harm)


@dataclass
class Stages(Lazy):
    second: list | None
    groups: int | None = None  # without it, "auto" keeps a small model monolithic

    def declare(self, host, units):
        second = self.second and [host.x[j] for j in self.second]
        host.add(projcut.Benders(second, groups=self.groups))


@dataclass
class Scenarios(Lazy):
    """Equally likely problems that begin with copies of the twin's variables, in its units."""

    parts: list
    groups: int

    def declare(self, host, units):
        def build(key):
            return self.parts[key], range(len(host.x))

        self.family = projcut.Scenarios(host.x, build, range(len(self.parts)), groups=self.groups)
        host.add(self.family)

    def _solutions(self, x):
        for key, part in enumerate(self.parts):
            yield part, np.append(x, self.family.solution(key).values[len(x) :])

    def demands(self, x, units, report):
        for part, y in self._solutions(x):
            rows = violations(part.matrix, part.row_lower, part.row_upper, y)
            bounds = violations(np.eye(len(y)), part.lower, part.upper, y)
            worst = max(*rows, *bounds)
            assert worst <= TOLERANCE * 1.001, f"a scenario is violated by {worst:.3g}"
        return ()

    def surcharge(self, x):
        return np.mean([part.cost @ y for part, y in self._solutions(x)])


@dataclass
class WorstCase(Lazy):
    """Two-stage robustness, in the twin's units. The first stage comes first, in both problems."""

    recourse: list
    uncertain: list
    extensive: projcut.Problem

    def declare(self, host, units):
        recourse, uncertain = ([host.x[j] for j in js] for js in (self.recourse, self.uncertain))
        host.add(projcut.TwoStageRobust(recourse, uncertain))

    def demands(self, x, units, report):
        fixed, first = deepcopy(self.extensive), slice(self.uncertain[0])
        fixed.lower[first] = fixed.upper[first] = x[first]
        status, worst = exact_answer(fixed, TOLERANCE)
        assert status != "infeasible", "the first stage leaves a case without a recourse"
        if worst is not None:
            excess = report.objective - worst if fixed.maximize else worst - report.objective
            assert excess <= 1e-4 * max(1, abs(worst)), f"the worst case is {worst:.9g}"
        return ()


@dataclass
class Blocks(Lazy):
    groups: list | None

    def declare(self, host, units):
        groups = self.groups and [[row for i in g for row in host.rows[i]] for g in self.groups]
        host.add(projcut.DantzigWolfe(groups))


@dataclass
class Corners(Lazy):
    """a x <= rhs for every a in a box, which is a second model."""

    low: np.ndarray
    high: np.ndarray
    rhs: float
    integer: bool

    def corners(self):
        return np.array(list(product(*zip(self.low, self.high, strict=True))), float)

    def declare(self, host, units):
        # The second model is in the coefficients' own units, unless it is integer.
        factors = units.lazy[0] / units.variables
        own = np.ones(len(factors)) if self.integer else factors
        box = {"lower": self.low * own, "upper": self.high * own, "integer": self.integer}
        second = type(host)(projcut.Problem(0 * own, **box))
        pairs = zip((factors / own).tolist(), second.x, strict=True)
        if isinstance(host, Arrays):
            model, coefficients = second.problem, [{j: factor} for factor, j in pairs]
        else:
            model = second.model if hasattr(second, "model") else second.prob
            coefficients = [factor * a for factor, a in pairs]
        rhs = float(self.rhs * units.lazy[0])
        host.add(projcut.ForAll(model, coefficients, host.x, at_most=rhs))

    def demands(self, x, units, report):
        yield at_most(self.corners(), self.rhs, units.lazy[0])


@dataclass
class Order:
    """Items to cut from stock. All lengths are given times ten to the `power`."""

    lengths: list
    stock: list
    copies: int
    power: int

    def table(self):
        """Return every pattern, with its cost last."""
        every = np.array(list(product(range(self.copies + 1), repeat=len(self.lengths))))
        used = every @ self.lengths
        return np.array([[*a, cost] for size, cost in self.stock for a in every[used <= size]])

    def arguments(self, money):
        lengths = [float(f"{length}e{self.power}") for length in self.lengths]
        stock = [(float(f"{size}e{self.power}"), float(cost * money)) for size, cost in self.stock]
        return lengths, stock, self.copies


@dataclass
class Patterns(Lazy):
    order: Order

    def declare(self, host, units):
        host.add(projcut.KnapsackPatterns(host.x, *self.order.arguments(units.variables[0])))

    def demands(self, x, units, report):
        table = self.order.table()
        yield at_most(table[:, :-1], table[:, -1], units.variables[0])


def stable_sets(count, edges):
    every = product([0, 1], repeat=count)
    return np.array([a for a in every if not any(a[u] and a[v] for u, v in edges)])


@dataclass
class Stable(Lazy):
    edges: list

    def declare(self, host, units):
        host.add(projcut.StableSets(host.x, self.edges))

    def demands(self, x, units, report):
        yield at_most(stable_sets(len(x), self.edges), 1)


@dataclass
class Tours(Lazy):
    edges: list
    directed: bool

    def rows(self):
        count = 1 + max(map(max, self.edges))
        sets = [s for s in product([0, 1], repeat=count) if 2 <= sum(s) < count]
        matrix = np.array([[s[u] * s[v] for u, v in self.edges] for s in sets])
        return matrix, np.sum(sets, axis=1) - 1

    def declare(self, host, units):
        variables = dict(zip(self.edges, host.x, strict=True))
        host.add(projcut.Subtours(variables, directed=self.directed))

    def demands(self, x, units, report):
        yield at_most(*self.rows())


@dataclass
class Hull(Lazy):
    """The hull of sum(weights x y) >= rhs, where x is the first half of the variables."""

    weights: np.ndarray
    rhs: float
    upper: np.ndarray
    extended: bool | None

    def declare(self, host, units):
        count, factor = len(self.weights), float(units.lazy[0])
        weights = (self.weights * factor / units.variables[count:]).tolist()
        arguments = host.x[:count], host.x[count:], self.rhs * factor
        host.add(projcut.BilinearCovering(*arguments, weights=weights, extended=self.extended))

    def demands(self, x, units, report):
        count, least = len(self.weights), []
        for i, (share, upper) in enumerate(zip(self.weights / self.rhs, self.upper, strict=True)):
            k = np.arange(1, min(upper, 1000) + 1)
            terms = np.c_[1 / (2 * k - 1), share * k * (k - 1) / (2 * k - 1)]
            if np.isfinite(upper):
                terms = np.vstack([terms, [0, share * upper]])
            least.append(terms[np.argmin(terms @ x[[i, count + i]])])
        yield at_most([-np.transpose(least).ravel()], -1)


@dataclass
class Columns(Lazy):
    """The rows of `table` as columns. With an `order` or `edges`, a built-in family finds them."""

    table: np.ndarray
    variables: list
    count: tuple = (0, None)
    whole: bool = False
    decorated: bool = False
    order: Order | None = None
    edges: list | None = None

    def declare(self, host, units):
        x, scale = [host.x[j] for j in self.variables], units.variables[self.variables]
        family = Narrowable(self.table * scale, x, self.count)
        if self.order:
            host.add(projcut.PatternColumns(x[:-1], x[-1], *self.order.arguments(scale[-1])))
        elif self.edges:
            host.add(projcut.StableSetColumns(x[:-1], x[-1], self.edges))
        elif self.decorated and isinstance(host, Language):
            host.add_pricing(family, x, self.count)
        else:
            host.add(family)

    def demands(self, x, units, report):
        scale, total, count = units.variables[self.variables], np.zeros(len(self.variables)), 0
        for column in report.columns():
            values, weight = column.values / scale, column.weight
            assert np.isclose(self.table, values).all(axis=1).any(), f"{values} is no column"
            assert weight >= -1e-9, f"a column has the weight {weight}"
            assert not self.whole or abs(weight - round(weight)) <= 1e-6, f"a weight is {weight}"
            total, count = total + weight * values, count + weight
        least, most = self.count[0], self.count[1] or np.inf
        assert least * (1 - 1e-6) <= count <= most * (1 + 1e-6), f"the weights sum to {count}"
        yield np.eye(len(x))[self.variables], total, total, scale

    def shown(self, units):
        return self, "in the user's units", self.table * units.variables[self.variables]
