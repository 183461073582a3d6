"""Options in each spelling, the report's fields, and the files that a report writes."""

import io
from concurrent.futures import ThreadPoolExecutor

import highspy
import pulp
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import projcut
import pulp_projcut
import pyomo_projcut

# Maximise 3000 chairs + 4000 tables + 7 with 0.001 (chairs + tables) <= 0.1 written out, and
# chairs + 2 tables <= 7.5 and 3 chairs + tables <= 8 lazy. The optimum is at (1.7, 2.9).
LINEAR, WHOLE = 16707, 15007
STRATEGIES = "auto kelley projection in_out wentges neame directional primal_dual analytic_center"


class Shop(projcut.ConstraintFamily):
    def separate(self, x):
        for tag, row, side in (("saw", [1, 2], 7.5), ("lathe", [3, 1], 8)):
            if x @ row > side:
                yield projcut.Cut.at_most(row, side, tag=tag)


def in_arrays(integer=False, **options):
    kinds = {"upper": 9, "integer": integer, "maximize": True, "offset": 7}
    problem = projcut.Problem([3000, 4000], [[0.001, 0.001]], row_upper=0.1, **kinds)
    return projcut.solve(problem, Shop([0, 1]), **options)


def in_pyomo(integer=False, factory=pyo.SolverFactory, **options):
    model, domain = pyo.ConcreteModel(), pyo.Integers if integer else pyo.Reals
    model.chairs = pyo.Var(bounds=(0, 9), domain=domain, initialize=1)
    model.tables = pyo.Var(bounds=(0, 9), domain=domain, initialize=1)
    model.wood = pyo.Constraint(expr=0.001 * model.chairs + 0.001 * model.tables <= 0.1)
    profit = 3000 * model.chairs + 4000 * model.tables + 7
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    pyomo_projcut.add_family(model, Shop([model.chairs, model.tables]))
    solver = factory("projcut")
    solver.solve(model, **options)
    return solver.report


def in_new_pyomo(integer=False, **options):
    lenient = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
    return in_pyomo(integer, SolverFactory, **lenient, **options)


def in_pulp(integer=False, **options):
    prob, kind = pulp.LpProblem("shop", pulp.LpMaximize), "Integer" if integer else "Continuous"
    chairs, tables = (prob.add_variable(name, 0, 9, kind) for name in ("chairs", "tables"))
    prob += 3000 * chairs + 4000 * tables + 7
    prob += 0.001 * chairs + 0.001 * tables <= 0.1, "wood"
    chairs.setInitialValue(1)
    tables.setInitialValue(1)
    pulp_projcut.add_family(prob, Shop([chairs, tables]))
    solver = pulp_projcut.PROJCUT(
        **({} if {"log", "msg"} & set(options) else {"msg": False}), **options
    )
    prob.solve(solver)
    return solver.report


OWN_SPELLING = [in_arrays, in_pyomo, in_pulp]
EVERYWHERE = [*OWN_SPELLING, in_new_pyomo]
STARTS = {
    in_arrays: {"start": [1, 1]},
    in_pyomo: {"warmstart": True},
    in_new_pyomo: {"warmstart": True},
    in_pulp: {"warmStart": True},
}


def spellings(name, pyomo=None, in_pulp_too=None):
    others = [(in_pyomo, pyomo), (in_pulp, in_pulp_too)]
    return [(solve, name) for solve in EVERYWHERE] + [pair for pair in others if pair[1]]


@pytest.mark.parametrize("solve", EVERYWHERE)
def test_the_options_that_choose_a_method(solve):
    with ThreadPoolExecutor(1) as executor:
        report = solve(threads=1, executor=executor, solver_options={"presolve": "off"})
    assert (report.strategy, report.objective) == ("auto", pytest.approx(LINEAR))
    for solver in ("highs", "scip"):
        assert solve(True, solver=solver).objective == pytest.approx(WHOLE)
    for name in STRATEGIES.split():
        report = solve(strategy=name)
        assert (report.strategy, report.objective) == (name, pytest.approx(LINEAR, rel=2e-6))
    assert solve(strategy=projcut.strategies.Projection(alpha=0.3)).strategy == "projection"
    assert solve(True, relax=True).objective == pytest.approx(LINEAR)


def test_pulp_relaxes_by_mip():
    assert in_pulp(True, mip=False).objective == pytest.approx(LINEAR)


def test_pyomo_takes_options_in_a_dict():
    assert in_pyomo(options={"strategy": "neame", "presolve": "off"}).strategy == "neame"


@pytest.mark.parametrize(("solve", "name"), spellings("time_limit", "timelimit", "timeLimit"))
def test_the_time_limit(solve, name):
    assert solve(**{name: 0}).status == "time_limit"


@pytest.mark.parametrize("solve", EVERYWHERE)
def test_the_iteration_limit_and_the_callback(solve):
    assert solve(max_iterations=1, strategy="kelley").status == "iteration_limit"
    seen = []
    report = solve(callback=lambda iteration: seen.append(iteration) or True, strategy="kelley")
    assert report.status == "interrupted" and isinstance(seen[0], projcut.Iteration)


@pytest.mark.parametrize(
    ("solve", "name"), spellings("rel_gap", None, "gapRel") + spellings("abs_gap", None, "gapAbs")
)
def test_a_wide_gap_ends_the_solve_early(solve, name):
    report = solve(**{name: 1e6}, **STARTS[solve], strategy="kelley")
    assert report.status == "optimal" and report.gap > 1e-3


@pytest.mark.parametrize("solve", EVERYWHERE)
def test_a_feasible_start_is_kept(solve):
    assert solve(max_iterations=0, strategy="kelley", **STARTS[solve]).objective >= 7007


@pytest.mark.parametrize(
    ("solve", "name"), [(in_arrays, "log"), (in_pyomo, "tee"), (in_pulp, "msg")]
)
def test_the_log_goes_to_the_screen_or_a_stream(solve, name, capsys):
    solve(log=(stream := io.StringIO()))
    assert "optimal" in stream.getvalue() and not capsys.readouterr().out
    solve(**{name: True})
    assert "optimal" in capsys.readouterr().out


@pytest.mark.parametrize("solve", EVERYWHERE)
def test_a_misspelt_option_gets_a_suggestion(solve):
    with pytest.raises(projcut.OptionError, match="'strategy'"):
        solve(stratgy="kelley")


@pytest.mark.parametrize("solve", OWN_SPELLING)
def test_the_fields_of_a_report(solve):
    report = solve(strategy="kelley")
    assert isinstance(report, projcut.Report) and report.status is projcut.Status.OPTIMAL
    assert [report.objective, report.bound] == pytest.approx([LINEAR, LINEAR])
    assert report.values == pytest.approx([1.7, 2.9]) and report.gap <= 1e-6
    assert [*report.duals, *report.reduced_costs] == pytest.approx([0, 0, 0], abs=1e-6)
    assert report.message and "optimal" in str(report) and report.columns() == []
    assert report.iterations == len(report.history) >= 2 and report.oracle_calls >= 2
    assert report.seconds >= report.master_seconds + report.oracle_seconds >= 0
    last = report.history[-1]
    assert (last.number, last.cuts, last.columns) == (report.iterations, 2, 0)
    saw, lathe = sorted(report.cuts("Shop"), key=lambda cut: cut.rhs)
    assert (saw.tag, saw.sense, saw.rhs, list(saw.coefficients)) == ("saw", "<=", 7.5, [1, 2])
    assert [saw.dual, lathe.dual] == pytest.approx([1800, 400]) and len(saw.variables) == 2


def read_back(report, path):
    report.write(path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("solve", OWN_SPELLING)
def test_a_written_master_has_the_users_names_units_and_optimum(solve, integer, suffix, tmp_path):
    highs = read_back(solve(integer), tmp_path / f"master.{suffix}")
    lp, names = highs.getLp(), ["x_0", "x_1"] if solve is in_arrays else ["chairs", "tables"]
    assert list(lp.col_names_) == names
    assert solve is in_arrays or lp.row_names_[0] == "wood"
    assert any(name.startswith("Shop_cut") for name in lp.row_names_)
    assert (list(lp.col_cost_), lp.offset_) == ([3000, 4000], 7)
    assert lp.sense_ == highspy.ObjSense.kMaximize
    assert highs.getObjectiveValue() == pytest.approx(WHOLE if integer else LINEAR)
    assert highs.getSolution().col_value == pytest.approx([1, 3] if integer else [1.7, 2.9])
    assert integer or (list(lp.col_lower_), list(lp.col_upper_)) == ([0, 0], [9, 9])


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_written_master_of_columns_has_the_users_units(suffix, tmp_path):
    class Packs(projcut.ColumnFamily):
        def price(self, prices):
            packs = [projcut.Column([5, 4000], "small"), projcut.Column([11, 10000], "large")]
            yield min(packs, key=lambda pack: prices @ pack.values)

    report = projcut.solve(projcut.Problem([1e-3, 0], [[0, 1]], row_lower=30000), Packs([0, 1]))
    [column] = report.columns()
    assert (list(column.values), column.tag) == ([11, 10000], "large")
    assert column.weight == pytest.approx(3)
    highs = read_back(report, tmp_path / f"master.{suffix}")
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert [values["x_0"], values["x_1"]] == pytest.approx([33, 30000])
    assert highs.getObjectiveValue() == pytest.approx(0.033)
