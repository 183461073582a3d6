"""What bare HiGHS proves about a model, and whether a report agrees. No solve here uses projcut.

All values are those of a minimisation: inf if it is infeasible, and -inf if it is unbounded.
"""

from dataclasses import dataclass
from time import process_time

import highspy
import numpy as np
from scipy import sparse

from benchmarks.models import compact_robust, to_highs
from tests.realistic.measure import TOLERANCE, violations, worst_shift

AGREEMENT = 1e-5  # of two values; each solver's feasibility tolerance moves an optimum a little
LP_GAP, MILP_GAP = 1e-6, 1e-4  # what "optimal" promises by default
HighsStatus = highspy.HighsModelStatus


@dataclass(frozen=True)
class Interval:
    """The optimum lies in here."""

    least: float = -np.inf
    most: float = np.inf

    @property
    def is_closed(self):
        return not exceeds(self.most, self.least)


def exceeds(value, limit, share=AGREEMENT):
    room = share * max(1, abs(limit)) if np.isfinite(limit) else 0
    return value > limit + room


def sign_of(problem):
    return -1 if problem.maximize else 1


def _run(highs, problem, seconds):
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    highs.setOptionValue("mip_rel_gap", LP_GAP)
    highs.run()
    status, info, sign = highs.getModelStatus(), highs.getInfo(), sign_of(problem)
    value = sign * info.objective_function_value
    if status == HighsStatus.kInfeasible:
        return Interval(np.inf, np.inf)
    if status == HighsStatus.kUnbounded:
        return Interval(-np.inf, -np.inf)
    if not problem.integer.any():
        return Interval(value, value) if status == HighsStatus.kOptimal else Interval()
    if status not in (HighsStatus.kOptimal, HighsStatus.kTimeLimit):
        return Interval()
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Interval(sign * info.mip_dual_bound, value if has_solution else np.inf)


class Certain:
    """Coefficients that do not move. The other sets of coefficients have the same two methods."""

    def reference(self, problem, seconds):
        return _run(to_highs(problem), problem, seconds)

    def shift(self, problem, x):
        """Return the change of the matrix that raises each row most at `x`."""
        return problem.matrix * 0.0


def uncertain_rows(problem):
    """Return the inequalities. In a MILP, rows of signs alone state logic, and stay certain."""
    inequalities = problem.row_lower != problem.row_upper
    measured = inequalities & (_largest_entries(problem) > 1)
    return measured if problem.integer.any() and measured.any() else inequalities


def _largest_entries(problem):
    return abs(problem.matrix).max(axis=1).toarray().ravel()


@dataclass(frozen=True)
class Budget:
    gamma: float
    deviation: float = 0.01

    def reference(self, problem, seconds):
        compact = compact_robust(problem, self.gamma * uncertain_rows(problem), self.deviation)
        return Certain().reference(compact, seconds)

    def shift(self, problem, x):
        matrix, shift = problem.matrix, problem.matrix * 0.0
        for i in np.flatnonzero(uncertain_rows(problem)):
            row = slice(*matrix.indptr[i : i + 2])
            at = x[matrix.indices[row]]
            shift.data[row] = worst_shift(matrix.data[row], at, self.gamma, self.deviation)
        return shift


@dataclass(frozen=True)
class Ellipsoid:
    radius: float
    deviation: float = 0.01

    def reference(self, problem, seconds):
        """HiGHS has no cones, so this is Kelley's method, of which each round proves a bound."""
        highs, least, end = to_highs(problem), -np.inf, process_time() + seconds
        while (left := end - process_time()) > 0:
            found = _run(highs, problem, left)
            least = max(least, found.least)
            if not np.isfinite(found.least):
                break
            x, before = np.array(highs.getSolution().col_value), highs.getNumRow()
            shift, free = self.shift(problem, x), np.full(len(problem.row_lower), np.inf)
            for matrix, lower, upper in (
                (problem.matrix + shift, -free, problem.row_upper),
                (problem.matrix - shift, problem.row_lower, free),
            ):
                excess = np.maximum(lower - matrix @ x, matrix @ x - upper)
                rows = np.flatnonzero((excess > TOLERANCE / 2) & uncertain_rows(problem))
                cuts = matrix[rows]
                entries = cuts.nnz, cuts.indptr, cuts.indices, cuts.data
                highs.addRows(len(rows), lower[rows], upper[rows], *entries)
            if highs.getNumRow() == before:
                return found
        return Interval(least, np.inf)

    def shift(self, problem, x):
        squares = (self.deviation * problem.matrix).power(2)
        norms = np.sqrt(squares @ x**2)
        factors = self.radius * uncertain_rows(problem) / np.where(norms > 0, norms, np.inf)
        return sparse.csr_array(sparse.diags_array(factors) @ squares @ sparse.diags_array(x))


def solution_fault(problem, coefficients, x, objective):
    """Return what is wrong with a solution, or None."""
    if np.abs(x - np.round(x))[problem.integer].max(initial=0) > TOLERANCE:
        return "an integer variable is fractional"
    shift, units = coefficients.shift(problem, x), _largest_entries(problem)
    rows = problem.row_lower, problem.row_upper, x, np.where(units > 0, units, 1)
    for name, found in (
        ("bound", violations(sparse.eye_array(len(x)), problem.lower, problem.upper, x)),
        ("row", violations(problem.matrix + shift, *rows)),
        ("row", violations(problem.matrix - shift, *rows)),
    ):
        if not found.max(initial=0) <= TOLERANCE * 1.001:
            return f"{name} {found.argmax()} is violated by {found.max():.3g}"
    value = problem.cost @ x + problem.offset
    if abs(value - objective) > TOLERANCE * max(1, abs(value)):
        return f"the solution's objective is {value:.10g}"
    return None


def report_fault(problem, report, reference):
    """Return how a report's status or values disagree with the reference, or None."""
    if report.status not in ("optimal", "infeasible", "unbounded", "time_limit"):
        return "the solve ended with neither a proof nor a limit"
    bound = np.inf if report.status == "infeasible" else sign_of(problem) * report.bound
    value = -np.inf if report.status == "unbounded" else np.inf
    if report.objective is not None:
        value = sign_of(problem) * report.objective
    if np.isnan([bound, value]).any():
        return "a value is not a number"
    if exceeds(bound, min(reference.most, value)):
        return "the bound cuts off a solution"
    if exceeds(reference.least, value):
        return "the objective is better than the optimum"
    gap = MILP_GAP if problem.integer.any() else LP_GAP
    if report.status == "optimal" and exceeds(value, bound, gap + AGREEMENT):
        return "the gap is open"
    return None
