"""A two-stage model goes through mpi-sppy's extensive form, and is compared with CBC."""

from functools import partial
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest

import projcut
from pyomo_projcut import LazyConstraint, add_family
from tests.programs.recipes import run_recipe
from tests.pyomo_plugin.installed import installed

ef = pytest.importorskip("mpisppy.opt.ef", reason="needs mpi-sppy")
sputils = pytest.importorskip("mpisppy.utils.sputils")

GOODS = range(4)
CHANCES = {"day0": 0.5, "day1": 0.3, "day2": 0.2}


def shop(name, lazy, domain):
    """Stock is bought before demand is known, and no two goods together sell more than 25."""
    demand = np.random.default_rng(int(name[3:])).uniform(5, 22, len(GOODS))
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(GOODS, domain=domain, bounds=(0, 30))
    m.sold = pyo.Var(GOODS, bounds=lambda _, g: (0, demand[g]))
    m.held = pyo.Constraint(GOODS, rule=lambda m, g: m.sold[g] <= m.stock[g])
    m.bought = pyo.Expression(expr=sum((2 + 0.7 * g) * m.stock[g] for g in GOODS))
    m.cost = pyo.Objective(expr=m.bought - sum((9 + 1.3 * g) * m.sold[g] for g in GOODS))
    pairs = [m.sold[a] + m.sold[b] for a, b in combinations(GOODS, 2)]
    if lazy:
        m.counter = LazyConstraint(rule=lambda _: [pair <= 25 for pair in pairs if pair() > 25])
    else:
        m.counter = pyo.Constraint(range(len(pairs)), rule=lambda _, k: pairs[k] <= 25)
    sputils.attach_root_node(m, m.bought, [m.stock])
    m._mpisppy_probability = CHANCES[name]
    return m


def extensive_form(solver, lazy, domain, **options):
    given = {"lazy": lazy, "domain": domain}
    return ef.ExtensiveForm({"solver": solver, **options}, list(CHANCES), shop, given)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers], ids=str)
@pytest.mark.parametrize("kind", ["lazy", "benders"])
def test_the_cost_and_the_first_stage_are_those_of_cbc(kind, domain, tmp_path):
    installed("cbc")
    reference = extensive_form("cbc", False, domain)
    reference.solve_extensive_form()
    assert any(row.uslack() < 1 for row in reference.ef.day0.counter.values())

    form = extensive_form("projcut", kind == "lazy", domain, solver_log_dir=str(tmp_path / "logs"))
    if kind == "benders":
        add_family(form.ef, projcut.Benders([m.sold for _, m in form.scenarios()]))
    results = form.solve_extensive_form(solver_options={"mipgap": 1e-8, "threads": 1})
    assert pyo.check_optimal_termination(results)
    assert form.get_objective_value() == pytest.approx(reference.get_objective_value())
    assert form.get_root_solution() == pytest.approx(reference.get_root_solution(), abs=1e-5)
    assert "objective" in (tmp_path / "logs" / "EF_solver_log.log").read_text()


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers], ids=str)
def test_the_manuals_recipe_takes_a_scenario_creator_as_it_is(domain):
    installed("cbc")
    reference = extensive_form("cbc", False, domain)
    reference.solve_extensive_form()
    creator = partial(shop, lazy=False, domain=domain)
    names = run_recipe("An mpi-sppy", scenario_creator=creator, names=list(CHANCES))
    assert names["solver"].report.objective == pytest.approx(reference.get_objective_value(), 1e-4)
