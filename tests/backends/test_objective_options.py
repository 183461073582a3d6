"""A solver's options in objective units keep the user's sense, constant and scale."""

from functools import cache
from itertools import product

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

import projcut
import pulp_projcut
import pyomo_projcut
import tests.pulp_plugin.older  # noqa: F401
from benchmarks.models import to_pulp, to_pyomo
from pyomo_projcut.catalogue import _available
from tests.knapsacks import HalfTheItems, knapsack

ITEMS = 14
# The sign of the profit in the objective, its unit, and the constant in that unit.
FORMS = [(-1, 1.0, 5000), (-1, 1e6, -5000), (1, 1.0, -5000), (1, 1e-4, 5000)]
CUTOFFS = [
    ("arrays", "highs", "objective_bound"),
    ("pyomo", "appsi_highs", "objective_bound"),
    ("pyomo", "cbc", "cuto"),
    ("pyomo", "gurobi_direct", "cutoff"),
    ("pyomo", "xpress_persistent", "MIPABSCUTOFF"),
    ("pyomo", "cplex_direct", ("mip_tolerances_uppercutoff", "mip_tolerances_lowercutoff")),
    ("pulp", "HiGHS", "objective_bound"),
    ("pulp", "COIN_CMD", "cutoff"),
    ("pulp", "GUROBI", "Cutoff"),
    ("pulp", "CPLEX_PY", ("mip.tolerances.uppercutoff", "mip.tolerances.lowercutoff")),
]
TARGETS = [
    ("arrays", "highs", "objective_target"),
    ("arrays", None, "limits/primal"),
    ("pyomo", "appsi_highs", "objective_target"),
    ("pyomo", "gurobi_direct", "BestObjStop"),
    ("pyomo", "cplex_direct", ("mip_limits_lowerobjstop", "mip_limits_upperobjstop")),
    ("pulp", "HiGHS", "objective_target"),
]


@cache
def best_profit():
    problem, points = knapsack(ITEMS), np.array(list(product((0, 1), repeat=ITEMS)))
    fits = (problem.matrix @ points.T <= problem.row_upper[:, None]).all(axis=0)
    return (points[fits & (points.sum(axis=1) < ITEMS // 2)] @ problem.cost).max()


def solve(host, name, problem, options, own=False, **more):
    """With `own`, the options are on the solver object where the host has a common way."""
    if host == "arrays":
        family = HalfTheItems(range(len(problem.cost)))
        return projcut.solve(problem, family, solver=name, solver_options=options, **more)
    if host == "pyomo":
        if (master := _available(name)) is None:
            pytest.skip(f"{name} is not installed")
        master.options.update(options if own else {})
        model, solver = to_pyomo(problem), pyo.SolverFactory("projcut", solver=master, **more)
        pyomo_projcut.add_family(model, HalfTheItems(model.x))
        solver.solve(model, solver_options={} if own else options, load_solutions=False)
        return solver.report
    master = pulp.getSolver(name, msg=False) if isinstance(name, str) else name
    if not master.available():
        pytest.skip(f"{name} is not installed")
    prob, x = to_pulp(problem)
    pulp_projcut.add_family(prob, HalfTheItems(x))
    prob.solve(solver := pulp_projcut.PROJCUT(solver=master, solver_options=options, **more))
    return solver.report


def at_level(case, form, profit, spell=float, **more):
    """Solve with the option at a profit, and return the status, profit and bound on it."""
    (host, name, option), (sign, unit, constant) = case, form
    problem = knapsack(ITEMS, unit=sign * unit)
    problem.maximize, problem.offset = sign > 0, unit * constant
    option = option if isinstance(option, str) else option[sign > 0]
    options = {option: spell(float(unit * (sign * profit + constant)))}
    report = solve(host, name, problem, options, **more)
    found = -np.inf if report.objective is None else sign * (report.objective / unit - constant)
    return report.status, found, sign * (report.bound / unit - constant)


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("case", CUTOFFS, ids=str)
def test_a_cutoff_that_the_optimum_meets_changes_nothing(case, form):
    for way in ({}, {"own": True, "spell": str}):
        status, found, _ = at_level(case, form, best_profit() - 2.5, rel_gap=1e-7, **way)
        assert (status, found) == ("optimal", pytest.approx(best_profit()))


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("case", CUTOFFS, ids=str)
def test_a_cutoff_that_nothing_meets_is_a_limit(case, form):
    status, found, bound = at_level(case, form, best_profit() + 200, rel_gap=1e-7)
    assert status != "infeasible" and found - 1e-6 <= best_profit() <= bound + 1e-6
    assert status != "optimal" or found == pytest.approx(best_profit())


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("case", TARGETS, ids=str)
def test_a_target_is_met_and_proves_nothing(case, form):
    for target in (best_profit() - 60, best_profit() - 0.5, best_profit() + 5):
        status, found, bound = at_level(case, form, target, rel_gap=1e-7)
        assert status in ("optimal", "feasible") and bound >= best_profit() - 1e-6
        assert found >= min(best_profit() if status == "optimal" else target, best_profit()) - 1e-6


@pytest.mark.parametrize("case", [*CUTOFFS, *TARGETS], ids=str)
def test_a_linear_master_gets_no_level(case):
    right = projcut.solve(knapsack(ITEMS), HalfTheItems(range(ITEMS)), relax=True).objective
    for profit in (right - 100, right + 100):
        status, found, _ = at_level(case, FORMS[0], profit, relax=True, own=True)
        assert (status, found) == ("optimal", pytest.approx(right))


@pytest.mark.parametrize("case", [CUTOFFS[0], CUTOFFS[2]], ids=str)
def test_a_first_search_among_few_variables_may_miss_the_cutoff(case):
    """The optimum needs the one odd weight, which has the largest reduced cost."""
    weights = np.r_[2 * np.arange(200, 400), 1]
    cost = np.r_[weights[:-1] + np.arange(200) / 1000, 30]
    problem = projcut.Problem(cost, [weights], 801, 801, upper=2, integer=True)
    report = solve(*case[:2], problem, {case[2]: 840.0})
    assert (report.status, report.objective) == ("optimal", pytest.approx(830))


@pytest.mark.parametrize(
    ("host", "name", "options"),
    [
        ("arrays", "highs", {"user_objective_scale": 3}),
        ("pyomo", "cbc", {"max": ""}),
        ("pyomo", "glpk", {"max": ""}),
        ("pulp", "SCIP_PY", {"limits/primal": 3}),
        ("pyomo", "cplex_direct", {"simplex_limits_upperobj": 3}),
    ],
    ids=str,
)
def test_an_option_that_cannot_be_converted_is_refused(host, name, options):
    with pytest.raises(projcut.OptionError, match="refers to the objective"):
        solve(host, name, knapsack(ITEMS), options)


def test_a_solver_that_gets_options_as_written_gets_no_cutoff():
    class Mine(pulp.COIN_CMD):
        def actualSolve(self, lp, **options):
            return super().actualSolve(lp, **options)

    with pytest.raises(projcut.OptionError, match="'cutoff' refers to the objective"):
        solve("pulp", Mine(msg=False, options=["cutoff 5"]), knapsack(ITEMS), {})
