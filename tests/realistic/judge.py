"""One seed: its model, its solve, and the verdict."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from tests.differential import wrapped
from tests.realistic.hosts import HOSTS
from tests.realistic.measure import TOLERANCE, violations
from tests.realistic.models import TIDY, Model
from tests.realistic.units import Units, draw_units
from tests.realistic.untidy import UNTIDY
from tests.support import STRATEGIES

IN_TWIN = 1e-4  # how far a row or the objective may be off in the twin's units
WEAK = ("stalled", "feasible", "time_limit")
CASES = TIDY | UNTIDY


class Outcome(NamedTuple):
    kind: str  # "definite", "weak" or "wrong"
    line: str
    fallbacks: int = 0
    tests_equality: bool = False


@dataclass
class Trial:
    seed: int
    case: str
    model: Model
    units: Units
    language: str
    options: dict

    def solve(self, **more):
        """Return the report and the loaded point."""
        host = HOSTS[self.language](self.units.problem(self.model.twin))
        for family in self.model.families:
            family.declare(host, self.units)
        return host.solve(**self.options, **more)

    def __str__(self):
        status, value = self.model.answer
        truth = status if value is None else f"{status} {value * self.units.objective:.9g}"
        return f"seed {self.seed}, {self.case}, {self.language}, {self.options}: truth {truth}"


def case_of(seed):
    cases = UNTIDY if seed % 3 == 1 else TIDY
    deck = [name for name, (_, times) in cases.items() for _ in range(times)]
    return deck[np.random.default_rng([seed, 0]).integers(len(deck))]


def draw(seed, tame=False):
    """Return a seed's trial. A `tame` one keeps the twin's units, and has no large number."""
    for_model, for_units, random = (np.random.default_rng([seed, part]) for part in (1, 2, 3))
    model = CASES[case_of(seed)][0](for_model, tame)
    language = str(random.choice(list(HOSTS)))
    options = {"strategy": str(random.choice(STRATEGIES))}
    options |= {"time_limit": 20} if random.random() < 0.5 else {}
    options |= {"rel_gap": 1e-7} if random.random() < 0.3 else {}
    options |= {"relax": True} if model.relax else {}
    solvers = [None, None, None, "highs", "scip"]
    solvers += ["glop"] * bool(find_spec("ortools") and not model.twin.integer.any())
    if random.random() < 0.3:  # plain arrays have none, so this is a fifth of all seeds
        solvers = wrapped(language) or solvers
    options["solver"] = solvers[random.integers(len(solvers))]
    units = draw_units(for_units, model, tame or case_of(seed) in UNTIDY)
    return Trial(seed, case_of(seed), model, units, language, options)


def judge(trial, **more):
    """Solve a trial, and return its `Outcome`."""
    tests_equality = any(family.tests_equality for family in trial.model.families)
    try:
        report, point = trial.solve(**more)
    except Exception as error:
        line = f"{trial}; raised {type(error).__name__}: {' '.join(str(error).split())}"
        return Outcome("wrong", line, 0, tests_equality)
    came = f"{trial}; got {report.status} {report.objective}, bound {report.bound}"
    try:
        kind, line = verdict(trial, report, point), f"{came} ({report.message})"
    except AssertionError as fault:
        kind, line = "wrong", f"{came} ({report.message}): {fault}"
    return Outcome(kind, line, report.fallbacks, tests_equality)


def verdict(trial, report, point):
    """Return the verdict on an honest report, and raise an `AssertionError` on any other."""
    model, unit = trial.model, trial.units.objective
    (status, best), sign = model.answer, -1 if model.twin.maximize else 1
    assert report.status == status or report.status in WEAK, "the status is wrong"
    assert (report.objective is None) == (point is None), "objective and point do not come together"
    if report.status in ("optimal", "feasible"):
        assert point is not None, "there is no point"
    if report.status in ("infeasible", "unbounded"):
        assert point is None, "a point is loaded"
        return "definite"

    # From here on, values are those of a minimisation in the twin's units.
    best = {"infeasible": np.inf, "unbounded": -np.inf}.get(status) or sign * best
    room = IN_TWIN + 2e-6 * abs(best) if np.isfinite(best) else 0
    bound = sign * report.bound / unit
    assert bound <= best + room, "the bound cuts off the optimum"
    if point is None:
        return "weak"
    check_point(trial, report, np.array(point, float))
    value = sign * report.objective / unit
    assert value >= best - room - model.leeway, "the objective is better than the optimum"
    if report.status != "optimal":
        return "weak"
    integer = model.twin.integer.any() and not model.relax
    gap = trial.options.get("rel_gap", 1e-4 if integer else 1e-6) * abs(value)
    assert value <= best + gap + room, "the objective is not optimal"
    assert value <= bound + gap + room, "the gap is open"
    return "definite"


def check_point(trial, report, point):
    """Require a point to be feasible in the user's units and in the twin's."""
    model, twin, units = trial.model, trial.model.twin, trial.units
    whole = twin.integer & (not model.relax)
    assert np.isfinite(point).all(), "the point is not finite"
    assert np.all(np.abs(point - np.round(point))[whole] <= TOLERANCE), "an integer is not whole"
    point[whole] = np.round(point[whole])
    x = point / units.variables
    groups = [
        ("bound", np.eye(len(x)), twin.lower, twin.upper, units.variables),
        ("row", twin.matrix.toarray(), twin.row_lower, twin.row_upper, units.rows),
        *(("lazy row", *rows) for f in model.families for rows in f.demands(x, units, report)),
    ]
    for name, matrix, lower, upper, factors in groups:
        users = violations(*units.convert(matrix, lower, upper, factors), point, 10 * factors)
        # With the integers' terms on the sides, a big M there buys no slack.
        fixed = matrix[:, whole] @ x[whole]
        twins = violations(matrix[:, ~whole], lower - fixed, upper - fixed, x[~whole])
        for found, most, whose in ((users, TOLERANCE, "user's"), (twins, IN_TWIN, "twin's")):
            assert found.max(initial=0) <= most * 1.001, (
                f"{name} {found.argmax()} is violated by {found.max():.3g} in the {whose} units"
            )
    surcharge = sum(family.surcharge(x) for family in model.families)
    value = twin.cost @ x + twin.offset + surcharge
    size = max(1, np.abs(twin.cost) @ np.abs(x), abs(surcharge))
    assert abs(report.objective / units.objective - value) <= 1e-6 * size, (
        f"the point's objective is {value * units.objective:.9g}"
    )
    violation = getattr(report, "violation", 0)
    assert violation is not None and violation <= TOLERANCE, f"report.violation is {violation}"
