"""Netlib and MIPLIB made robust, with a check of the loaded values that uses no part of projcut."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse

import projcut
from benchmarks import data
from benchmarks.models import compact_robust, to_highs
from tests.realistic.hosts import HOSTS
from tests.realistic.measure import TOLERANCE, violations, worst_shift
from tests.support import needs_data

GAMMA, DEVIATION = 10, 0.01
FILES = [
    f"{folder}/{path.name}"
    for folder in ("netlib", "miplib")
    for path in sorted((data.DATA / folder).glob("*.*"))
    if path.suffix in (".txt", ".mps")
]
# These have no point once all inequalities are uncertain. The brittle ones have with fewer.
BRITTLE = [f"miplib/{name}.mps" for name in ("bell5", "lseu", "p0033", "p0201")]
INFEASIBLE = ["netlib/boeing1.mps", *BRITTLE]

pytestmark = [needs_data, pytest.mark.parametrize("language", ["pyomo", "pulp"])]


@cache
def read(file):
    return data.mps(file) if file.endswith(".mps") else data.netlib(file.split("/")[1][:-4])


def uncertain_rows(problem, measured_only):
    """Return the inequalities, or only those with a coefficient that is more than a sign."""
    measured = np.asarray(abs(problem.matrix).max(axis=1).todense()).ravel() > 1
    return (problem.row_lower != problem.row_upper) & (measured | (not measured_only))


@cache
def bracket(file, measured_only):
    """Return two numbers that the minimum lies between. Both are infinite if there is none."""
    for case in data.reference("netlib"):
        if file[:-4] == f"netlib/{case['instance']}" and int(case["gamma"]) == GAMMA:
            return float(case["robust"]), float(case["robust"])
    problem = read(file)
    gamma = GAMMA * uncertain_rows(problem, measured_only)
    highs = to_highs(compact_robust(problem, gamma, DEVIATION))
    if problem.integer.any():
        highs.setOptionValue("time_limit", 1.0)
    highs.run()
    status, info = highs.modelStatusToString(highs.getModelStatus()), highs.getInfo()
    if status == "Infeasible":
        return np.inf, np.inf
    if problem.integer.any():
        return info.mip_dual_bound, info.objective_function_value
    assert status == "Optimal"
    return info.objective_function_value, info.objective_function_value


def assert_robust(problem, uncertain, x):
    whole, matrix = problem.integer, sparse.csr_array(problem.matrix)
    assert x[whole] == pytest.approx(np.round(x[whole]), abs=TOLERANCE, rel=0)
    x = np.where(whole, np.round(x), x)
    assert violations(sparse.eye_array(len(x)), problem.lower, problem.upper, x).max() <= TOLERANCE
    shift = matrix * 0.0
    for i in np.flatnonzero(uncertain):
        row = slice(matrix.indptr[i], matrix.indptr[i + 1])
        shift.data[row] = worst_shift(matrix.data[row], x[matrix.indices[row]], GAMMA, DEVIATION)
    unit = np.asarray(abs(matrix).max(axis=1).todense()).ravel()
    for worst in (matrix + shift, matrix - shift):
        found = violations(worst, problem.row_lower, problem.row_upper, x, np.where(unit, unit, 1))
        assert found.max() <= TOLERANCE, f"row {found.argmax()}"


def check(file, language, measured_only):
    """Solve a model and check what is loaded. Return the status."""
    problem = read(file)
    host, uncertain = HOSTS[language](problem), uncertain_rows(problem, measured_only)
    named = [r for i in np.flatnonzero(uncertain) for r in host.rows[i]] if measured_only else None
    host.add(projcut.GammaRobust(named, gamma=GAMMA, deviation=DEVIATION))
    gap = (0.3 if measured_only else 0.02) if problem.integer.any() else 1e-6
    report, x = host.solve(rel_gap=gap)
    least, most = bracket(file, measured_only)
    if least == np.inf:
        assert report.status == "infeasible" and x is None
        return report.status
    assert report.status == "optimal", report.message
    assert_robust(problem, uncertain, x)
    assert report.objective == pytest.approx(problem.cost @ x + problem.offset, rel=1e-9)
    room = 2e-6 * abs(report.objective)
    assert report.objective >= least - room and report.bound <= most + room
    assert report.objective - report.bound <= room + gap * abs(report.objective)
    assert getattr(report, "violation", 0) <= TOLERANCE
    return report.status


@pytest.mark.parametrize("file", FILES)
def test_all_inequalities_hold_in_their_worst_case(file, language):
    assert check(file, language, False) == ("infeasible" if file in INFEASIBLE else "optimal")


@pytest.mark.parametrize("file", BRITTLE)
def test_the_measured_inequalities_hold_in_their_worst_case(file, language):
    assert check(file, language, True) == "optimal"
