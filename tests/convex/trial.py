"""One model: written once for any library of expressions, in variables of about 1."""

import warnings
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pyscipopt

import projcut
import pyomo_projcut

BOX = 60  # the twin's stand-in for no bound


class Model:
    def __init__(self, seed):
        self.seed, random = seed, np.random.default_rng([seed, 0])
        self.count = count = random.integers(2, 7)
        self.integer = random.random(count) < random.choice([0, 0, 0.5, 1])
        self.positive = random.random(count) < 0.6
        self.positive[0] = True
        self.lower = np.where(self.positive, random.choice([0, 0, 0.2], count), -4.0)
        self.lower[~self.positive & (random.random(count) < 0.5)] = -np.inf
        self.upper = np.where(random.random(count) < 0.6, random.integers(3, 9, count), np.inf)
        self.centre = np.where(
            self.integer, random.integers(1, 3, count), random.uniform(0.5, 2.5, count)
        )
        self.has_ray, self.sense = random.random() < 0.06, random.choice([1, -1])
        spread = random.choice([0, 2, 5])
        self.units = np.where(self.integer, 1.0, 10.0 ** random.uniform(-spread / 2, spread, count))
        self.gain, *self.row_units = 10.0 ** random.uniform(-spread, 1.5 * spread, 9)
        self.form = random.choice(["objective", "objective", "epigraph", "equality"])
        self.options = {
            "solver": random.choice([None, None, "highs"]),
            "strategy": random.choice(["auto", "auto", "projection", "kelley"]),
        }

    def parts(self, y, library):
        """Return the objective, and the functions that must not be positive."""
        exact = SimpleNamespace(exp=np.exp, log=np.log, sqrt=np.sqrt)
        objective, bodies = self._functions(y, library)
        random = np.random.default_rng([self.seed, 2])
        at_centre = self._functions(list(1.0 * self.centre), exact)[1]
        rooms = random.choice([0.05, 0.5, 2, -1.5], len(bodies), p=[0.3, 0.3, 0.33, 0.07])
        return objective, [
            b - float(v + room) for b, v, room in zip(bodies, at_centre, rooms, strict=True)
        ]

    def _functions(self, y, library):
        random = np.random.default_rng([self.seed, 1])
        terms = Terms(random, y, np.flatnonzero(self.positive), library)
        objective = terms.affine(self.count) + sum(
            terms.convex() for _ in range(random.integers(3))
        )
        for j in np.flatnonzero(np.isinf(self.upper - self.lower)):  # so that there is an optimum
            objective += 0.4 * (y[j] - float(random.integers(3))) ** 2
        rows = [
            terms.affine() + sum(terms.convex() for _ in range(random.integers(3)))
            for _ in range(random.integers(4))
        ]
        return objective, rows


class Terms:
    def __init__(self, random, y, positive, library):
        self.random, self.y, self.positive, self.library = random, y, positive, library

    def affine(self, most=3):
        which = self.random.permutation(len(self.y))[: self.random.integers(1, most + 1)]
        factors = self.random.choice([-1, 1], len(which)) * self.random.uniform(0.2, 1, len(which))
        return sum(
            float(a) * self.y[j] for a, j in zip(factors, which, strict=True)
        ) + self._number(-1, 1)

    def convex(self):
        exp, log, sqrt = self.library.exp, self.library.log, self.library.sqrt
        v, w, p = self.affine(), self.affine(), self._number(0.2, 0.8)
        x, z = (self.y[j] for j in self.random.choice(self.positive, 2))
        choices = [
            lambda: v**2,
            lambda: v * v + w * w + v * w,
            lambda: exp(v / 2),
            lambda: -log(x + 0.1),
            lambda: -log(x + z + 0.5),
            lambda: abs(v),
            lambda: sqrt(v**2 + w**2 + p),
            lambda: sqrt(v**2 + w**2),
            lambda: 1 / (x + 0.3),
            lambda: -(x**p),
            lambda: x ** (1 + 2 * p),
            lambda: v**2 / (x + 0.5),
            lambda: -sqrt((x + 0.1) * (z + 0.2)),
            lambda: -((x + 0.1) ** (p / 2)) * (z + 0.2) ** 0.4,
            lambda: 1 / ((x + 0.5) * (z + 0.7) ** p),
            lambda: log(exp(v) + exp(w)),
            lambda: (x + 0.1) * log(x + 0.1),
            lambda: -x / (1 + x),
            lambda: x * exp(x / 4),
            lambda: (v**2 + 0.3 * x) ** 2 / 8,
            lambda: (x + 1) * exp(v / (x + 1)) / 4,
        ]
        return self._number(0.2, 1.5) * choices[self.random.integers(len(choices))]()

    def _number(self, low, high):
        return float(self.random.uniform(low, high))


def by_scip(model):
    """Return the status and optimum of the twin, or None if SCIP cannot tell."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams(
        {"limits/time": 3, "limits/gap": 1e-6, "limits/absgap": 1e-6, "numerics/feastol": 1e-7}
    )
    ends = zip(
        model.integer, np.maximum(model.lower, -BOX), np.minimum(model.upper, BOX), strict=True
    )
    y = [scip.addVar("", "I" if integer else "C", low, high) for integer, low, high in ends]
    objective, rows = model.parts(y, pyscipopt)
    scip.setObjective(cost := scip.addVar(lb=-1e6))
    for body in [objective - cost, *rows]:
        scip.addCons(body <= 0)
    scip.optimize()
    if scip.getStatus() == "infeasible":
        return "infeasible", None
    if scip.getStatus() not in ("optimal", "gaplimit") or max(abs(scip.getVal(v)) for v in y) > 50:
        return None
    return ("unbounded", None) if model.has_ray else ("optimal", scip.getObjVal())


def in_pyomo(model):
    m, units = pyo.ConcreteModel(), model.units
    m.x = pyo.Var(
        range(model.count),
        domain=lambda _, j: pyo.Integers if model.integer[j] else pyo.Reals,
        bounds=lambda _, j: (model.lower[j] * units[j], model.upper[j] * units[j]),
    )
    objective, rows = model.parts([m.x[j] / float(units[j]) for j in m.x], pyo)
    m.rows = pyo.ConstraintList()
    for k, (body, unit) in enumerate(zip(rows, model.row_units, strict=False)):
        m.rows.add(float(unit) * body <= 0 if k % 2 else -float(unit) * body >= 0)
    if model.has_ray:
        m.far = pyo.Var(domain=pyo.NonNegativeReals)
        objective += pyo.exp(-m.far) - m.far
    objective *= float(model.gain)
    if model.form != "objective":
        m.cost = pyo.Var()
        m.rows.add(m.cost == objective if model.form == "equality" else m.cost >= objective)
        objective = m.cost
    m.objective = pyo.Objective(expr=int(model.sense) * objective, sense=int(model.sense))
    pyomo_projcut.add_family(m, projcut.Convex())
    return m


def _value_at(model, m):
    """Return the twin's value at the loaded solution, or infinity if that is infeasible."""
    y = np.array([m.x[j].value or 0.0 for j in m.x]) / model.units
    objective, rows = model.parts(list(y), np)
    is_within = np.all((model.lower - 1e-7 <= y) & (y <= model.upper + 1e-7))
    is_integer = np.all(y[model.integer] == y[model.integer].round())
    return objective if is_within and is_integer and max(rows, default=0) <= 1e-7 else np.inf


def verdict(seed):
    model, solver = Model(seed), pyo.SolverFactory("projcut")
    if (reference := by_scip(model)) is None:
        return "undecided", ""
    m, (status, optimum) = in_pyomo(model), reference
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            results = solver.solve(m, time_limit=5, load_solutions=False, **model.options)
    except Exception as error:
        return "wrong", f"seed {seed}: {error!r}"
    report, factor = solver.report, model.sense * model.gain
    line = f"seed {seed}: {status} {optimum}, but {report.status} {report.message}"
    if report.status not in ("optimal", "infeasible", "unbounded"):
        is_honest = optimum is None or report.bound / factor <= optimum + 1e-4 * (1 + abs(optimum))
        return "weak" if is_honest else "wrong", line
    if report.status == "optimal" and status != "unbounded":
        m.solutions.load_from(results)  # it may lie outside the twin's box, or SCIP may err
        if _value_at(model, m) < (
            np.inf if optimum is None else optimum - 2e-4 * (1 + abs(optimum))
        ):
            return "better than SCIP", line
    if report.status != status:
        return "wrong", line
    if optimum is not None:
        room = (2e-4 if model.integer.any() else 2e-5) * (1 + abs(optimum))
        if (
            abs(report.objective / factor - optimum) > room
            or report.bound / factor > optimum + room
        ):
            return "wrong", f"{line} {report.objective / factor}"
    return ("fell back" if report.fallbacks else status), line
