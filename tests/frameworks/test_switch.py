"""A power system goes through Switch's own command, and is compared with CBC."""

import pytest

from tests.pyomo_plugin.installed import installed

switch = pytest.importorskip("switch_model.solve", reason="needs switch_model")

# As a module of Switch's, this is also how its users bring projcut in.
RAMPING = """
import pyomo.environ as pyo
import pyomo_projcut

def rises(m):
    output = [m.DispatchGen["hydro", t] for t in m.TIMEPOINTS]
    return [after - before for before, after in zip(output, output[1:])]

def define_components(m):
    if m.options.solver == "projcut":
        m.Ramp = pyomo_projcut.LazyConstraint(rule=lambda m: [r <= 2 for r in rises(m) if r() > 2])
    else:
        m.Ramp = pyo.Constraint(range(2), rule=lambda m, k: rises(m)[k] <= 2)
"""
MODULES = (
    *("timescales", "financials", "balancing.load_zones", "energy_sources.properties"),
    *("generators.core.build", "generators.core.dispatch", "generators.core.no_commit"),
    *("energy_sources.fuel_costs.simple", "reporting"),
)
TABLES = {
    "periods": "INVESTMENT_PERIOD,period_start,period_end 2030,2030,2039",
    "timeseries": "TIMESERIES,ts_period,ts_duration_of_tp,ts_num_tps,ts_scale_to_period "
    "day,2030,8,3,3652.5",
    "timepoints": "timepoint_id,timestamp,timeseries 1,night,day 2,noon,day 3,evening,day",
    "financials": "base_financial_year,interest_rate,discount_rate 2030,0.06,0.04",
    "load_zones": "LOAD_ZONE isle",
    "loads": "LOAD_ZONE,TIMEPOINT,zone_demand_mw isle,1,4 isle,2,9 isle,3,13",
    "non_fuel_energy_sources": "energy_source water",
    "fuels": "fuel,co2_intensity,upstream_co2_intensity oil,0.07,0",
    "fuel_cost": "load_zone,fuel,period,fuel_cost isle,oil,2030,14",
    "gen_info": "GENERATION_PROJECT,gen_tech,gen_energy_source,gen_load_zone,gen_max_age,"
    "gen_is_variable,gen_full_load_heat_rate,gen_variable_om,gen_connect_cost_per_mw "
    "hydro,dam,water,isle,50,0,.,1,0 diesel,engine,oil,isle,20,0,9,5,0",
    "gen_build_costs": "GENERATION_PROJECT,build_year,gen_overnight_cost,gen_fixed_om "
    "hydro,2030,2500000,20000 diesel,2030,600000,9000",
}


def test_the_cost_and_the_capacities_are_those_of_cbc(tmp_path, monkeypatch):
    installed("cbc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (inputs := tmp_path / "inputs").mkdir()
    for name, table in TABLES.items():
        (inputs / f"{name}.csv").write_text(table.replace(" ", "\n") + "\n")
    (inputs / "switch_inputs_version.txt").write_text(switch.switch_model.__version__)
    (tmp_path / "ramping.py").write_text(RAMPING)
    modules = ["switch_model", *(f"switch_model.{name}" for name in MODULES), "ramping"]
    (tmp_path / "modules.txt").write_text("\n".join(modules))

    def solve(solver, *more):
        model = switch.main(["--solver", solver, "--suffixes", "dual", *more])
        return model, [model.SystemCost(), *(built.value for built in model.BuildGen.values())]

    _, reference = solve("cbc")
    model, found = solve("projcut", "--solver-options-string", "time_limit=60 strategy=kelley")
    assert found == pytest.approx(reference)
    assert model.solver.report.cuts() and len(model.dual)
    assert float((tmp_path / "outputs" / "total_cost.txt").read_text()) == pytest.approx(found[0])
