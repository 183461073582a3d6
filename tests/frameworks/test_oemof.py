"""An energy system goes through oemof's own solve call, and is compared with CBC."""

import numpy as np
import pyomo.environ as pyo
import pytest

import projcut
from pyomo_projcut import LazyConstraint, add_family
from tests.programs.recipes import run_recipe
from tests.pyomo_plugin.installed import installed

solph = pytest.importorskip("oemof.solph", reason="needs oemof.solph")

DEMAND = [31, 47, 83, 59, 97, 23]
SUN = [0.0, 0.35, 0.9, 0.65, 0.1, 0.0]
RAMP = 12


def system():
    """Return a model with duals in which solar power and a battery compete with two plants."""
    hours = solph.create_time_index(2025, number=len(DEMAND))
    grid, parts, Flow = solph.Bus(label="grid"), solph.components, solph.Flow
    energy = solph.EnergySystem(timeindex=hours, infer_last_interval=False)
    panels = solph.Investment(ep_costs=37, maximum=45)
    coal = parts.Source("coal", outputs={grid: Flow(nominal_capacity=61, variable_costs=19)})
    energy.add(
        grid,
        coal,
        parts.Sink("town", inputs={grid: Flow(fix=DEMAND, nominal_capacity=1)}),
        parts.Source("gas", outputs={grid: Flow(variable_costs=[71, 73, 79, 83, 89, 97])}),
        parts.Source("sun", outputs={grid: Flow(maximum=SUN, nominal_capacity=panels)}),
        parts.GenericStorage(
            "battery",
            inputs={grid: Flow(nominal_capacity=9)},
            outputs={grid: Flow(nominal_capacity=11)},
            nominal_capacity=17,
            inflow_conversion_factor=0.9,
        ),
    )
    model = solph.Model(energy)
    model.receive_duals()
    output = [model.flow[coal, grid, t] for t in model.TIMESTEPS]
    steps = np.diff(np.array(output, dtype=object)).tolist()
    return model, [*steps, *(-step for step in steps)]


def prices(model):
    return [model.dual[row] for row in model.BusBlock.balance.values()]


@pytest.mark.parametrize("kind", ["written out", "lazy", "benders"])
def test_the_cost_and_the_prices_are_those_of_cbc(kind):
    installed("cbc")
    reference, steps = system()
    reference.ramp = pyo.Constraint(range(len(steps)), rule=lambda _, k: steps[k] <= RAMP)
    reference.solve(solver="cbc")
    assert any(reference.dual[row] for row in reference.ramp.values())

    model, ramps = system()
    if kind == "lazy":
        model.ramp = LazyConstraint(rule=lambda _: [r <= RAMP for r in ramps if r() > RAMP])
    else:
        model.ramp = pyo.Constraint(range(len(ramps)), rule=lambda _, k: ramps[k] <= RAMP)
    if kind == "benders":
        add_family(model, projcut.Benders(model.flow))
    results = model.solve(
        solver="projcut", solve_kwargs={"tee": False}, cmdline_options={"time_limit": "60"}
    )
    assert results["objective"] == pytest.approx(reference.objective())
    assert prices(model) == pytest.approx(prices(reference), abs=1e-5)
    assert results["flow"].to_numpy().max() == pytest.approx(max(DEMAND))


def test_oemof_notices_an_infeasible_model():
    model, _ = system()
    model.never = LazyConstraint(rule=lambda _: pyo.Constraint.Infeasible)
    with pytest.raises(RuntimeError, match="termination condition: infeasible"):
        model.solve(solver="projcut")


def test_the_manuals_recipe_goes_through_the_frameworks_own_call():
    installed("cbc")
    (reference := system()[0]).solve(solver="cbc")
    names = run_recipe("A framework's own", solph=solph, energy_system=system()[0].es)
    assert names["model"].objective() == pytest.approx(reference.objective())
