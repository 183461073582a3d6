import pulp
import pytest

import projcut
from benchmarks.models import to_pulp
from pulp_projcut import PROJCUT, add_family
from tests.backends import column_cases, row_cases
from tests.support import Ball, truth

NAMES = ("COIN_CMD", "GLPK_CMD", "HiGHS", "SCIP_PY", "GUROBI", "CPLEX_PY", "XPRESS_PY")


@pytest.fixture(params=NAMES)
def master(request):
    solver = pulp.getSolver(request.param, msg=False)
    if not solver.available():
        pytest.skip(f"{request.param} is not installed")
    return solver


def solve(master, problem, make_family, **options):
    prob, x = to_pulp(problem)
    add_family(prob, make_family(x))
    solver = PROJCUT(solver=master, msg=False, timeLimit=100, **options)
    prob.solve(solver)
    return solver.report


def check(master, problem, make_family, whole):
    report = solve(master, problem, make_family)
    status, objective = truth(whole)
    assert report.status == status, report.message
    assert report.objective == (None if objective is None else pytest.approx(objective, 1e-4, 1e-5))


def test_lazy_rows(master):
    before = master.toDict()
    for case in row_cases(True):
        check(master, *case)
    assert master.toDict() == before


def test_lazy_columns_work_or_name_the_missing_duals(master):
    for case in column_cases():
        try:
            check(master, *case)
        except projcut.SolverError as error:
            assert master.name in ("GLPK_CMD", "SCIP_PY", "CPLEX_PY")
            assert "dual values" in str(error)


def test_an_unknown_solver_lists_the_available_ones():
    with pytest.raises(projcut.SolverError, match=r"'nothing' is unknown.*HiGHS"):
        solve("nothing", projcut.Problem([1]), Ball)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [("dies", "OSError: core dumped"), ("lies", "violates"), ("idles", "optimal that is not")],
)
def test_a_faulty_solver_leaves_the_best_proven_result(fault, complaint):
    calls = iter(range(1000))

    class Faulty(pulp.HiGHS):
        def actualSolve(self, lp, **keywords):
            result = super().actualSolve(lp, **keywords)
            if next(calls) >= 2:
                if fault == "dies":
                    raise OSError("core dumped")
                for variable in lp.variables():
                    variable.varValue = 1.0 if fault == "lies" else 0.0
            return result

    problem = projcut.Problem([1, 2, 2], upper=1, maximize=True)
    report = solve(Faulty(msg=False), problem, Ball, strategy="projection")
    assert report.status == "stalled" and complaint in report.message
    assert 2 < report.objective <= 3 + 1e-6 <= report.bound + 1e-6 < 5
