"""Multistage programs against their extensive forms, and the policies that a solve leaves."""

import copy
import io
import itertools
import os
import pickle
import runpy
import signal
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks.data import DATA
from projcut import CVaR, FamilyError, ModelError, OptionError, Problem, SolverError, Stages
from projcut.families.stages import programs
from projcut.families.stages.parameters import STAGES
from tests.multistage.penalties import drought, elastic
from tests.multistage.reservoirs import INFLOWS, dynamic_program, reservoirs
from tests.multistage.trees import Tree, draw, policy_value
from tests.multistage.trial import verdict
from tests.support import needs_data, seeds, truth


def solved(tree, sample=None, **options):
    family = tree.family(sample=sample)
    return family, projcut.solve(tree.main, family, **{"threads": 1, **options})


@pytest.fixture
def never_enumerated(monkeypatch):
    monkeypatch.setitem(vars(STAGES), "enumerated_work", 0)


@settings(max_examples=80)
@given(seeds)
def test_a_random_tree_in_real_units_agrees_with_its_extensive_form(seed):
    kind, line = verdict(seed)
    assert kind not in ("wrong", "weak"), line


@pytest.mark.parametrize("strategy", ["kelley", "projection", "in_out", "primal_dual"])
def test_each_strategy_proves_a_tree(strategy):
    tree = reservoirs(3, count=2, final=30)
    report = solved(tree, strategy=strategy)[1]
    assert report.status == "optimal"
    assert report.objective == pytest.approx(truth(tree.extensive())[1], rel=2e-6)


@pytest.mark.parametrize("penalty", [1e4, 1e5, 1e7])
def test_a_penalty_that_is_never_paid_does_not_hide_a_small_optimum(penalty):
    report = solved(drought(penalty))[1]
    assert (report.status, report.objective) == ("optimal", pytest.approx(8.40496988))


@pytest.mark.parametrize("seed", [27, 28, 64, 79])
def test_a_penalty_on_a_value_just_below_zero_is_no_saving(seed):
    tree = elastic(seed)
    report, value = solved(tree)[1], truth(tree.extensive())[1]
    assert report.bound <= value * (1 + 2e-6)
    assert value * (1 - 2e-6) <= report.objective <= value * 1.01
    assert report.message.count("without closing the gap") <= 1


@pytest.mark.parametrize("height", [-1, programs.LARGE])
@pytest.mark.parametrize("risk", [None, CVaR(0.8, 0.5), CVaR(0.5)])
def test_the_policy_of_an_enumeration_costs_exactly_the_objective(monkeypatch, risk, height):
    monkeypatch.setattr(programs, "LARGE", height)
    tree = replace(reservoirs(3, count=2, final=30), risk=risk)
    family, report = solved(tree)
    assert report.objective == pytest.approx(truth(tree.extensive())[1], rel=2e-6)
    assert policy_value(tree, family, report.values) == pytest.approx(report.objective)


def test_a_long_chain_is_enclosed_and_then_proven_by_its_inner_approximation():
    tree = reservoirs(30, final=50)
    optimum, (family, report) = dynamic_program(30, final=50), solved(tree, rel_gap=1e-4)
    assert report.status == "optimal" and report.objective == pytest.approx(optimum, rel=1e-4)
    assert all(
        now.bound <= optimum + 1e-4 <= (now.objective or np.inf) + 2e-4 for now in report.history
    )
    runs = family.simulate(4000)
    assert (
        abs(runs.mean - optimum) < np.ptp(runs.interval) and runs.states[:, -1].min() >= 50 - 1e-6
    )


def test_a_sampled_solve_ends_by_itself_and_repeats_with_any_number_of_threads(monkeypatch):
    monkeypatch.setitem(vars(STAGES), "shard_work", 50)
    tree, log = reservoirs(14, count=3), io.StringIO()
    (family, report), (_, again) = solved(tree, log=log), solved(tree, threads=3)
    assert report.status == "feasible" and "settled" in report.message
    assert [now.bound for now in report.history] == [now.bound for now in again.history]
    low, high = family.simulate(3000).interval
    assert report.bound < high and low < report.objective and report.gap < 0.05
    last = report.history[-1]
    assert abs(last.sampled_cost - report.bound) < 3 * last.sampled_error
    assert "sampled cost" in log.getvalue() and "+/-" in log.getvalue()


def test_the_policy_of_an_inner_approximation_keeps_to_its_bound(never_enumerated):
    tree = reservoirs(4, count=3)
    family, report = solved(tree, sample=True, max_iterations=20)
    optimum, value = truth(tree.extensive())[1], policy_value(tree, family, report.values)
    assert report.bound <= optimum + 1e-6 <= value + 2e-6 <= report.objective + 3e-6


def test_a_wide_state_has_a_solution_and_a_bound_but_no_objective():
    tree = reservoirs(14, count=10)
    family, report = solved(tree, max_iterations=22)
    assert (report.status, report.objective, report.gap) == ("iteration_limit", None, np.inf)
    assert report.values is not None and "not proven" in str(report)
    assert all(now.objective is None for now in report.history)
    assert report.bound < family.simulate(300).interval[1]


def test_cut_selection_bounds_the_cuts_that_are_held(monkeypatch):
    monkeypatch.setitem(vars(STAGES), "trial_states", 15)
    family, report = solved(reservoirs(14, count=3), max_iterations=30)
    assert report.oracle_calls >= 30
    assert max(len(pool.optimality) for pool in family._policy.pools) <= 16


@pytest.mark.parametrize("sample", [False, True])
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_main_model_may_have_integers_and_other_families(never_enumerated, sample, solver):
    tree = reservoirs(3, count=2)
    main = Problem(
        [300, 290, 0, 0],
        [[-25, 0, 1, 0], [0, -25, 0, 1]],
        row_upper=0,
        upper=[4, 4, 100, 100],
        integer=[1, 1, 0, 0],
    )

    class Budget(projcut.ConstraintFamily):
        def separate(self, x):
            return projcut.Cut.at_most([2, 1], 110) if 2 * x[0] + x[1] > 110 + 1e-7 else None

    tree = replace(tree, main=main, state=[2, 3])
    rows = np.vstack([main.matrix.toarray(), [0, 0, 2, 1]])
    limited = Problem(
        main.cost, rows, row_upper=[0, 0, 110], upper=main.upper, integer=main.integer
    )
    optimum = truth(replace(tree, main=limited).extensive())[1]
    report = projcut.solve(main, [tree.family(sample=sample), Budget([2, 3])], solver=solver)
    assert report.bound <= optimum + 1e-6 <= report.objective + 2e-6 and report.gap < 5e-3
    assert report.status == "optimal" or sample


def test_a_family_of_columns_needs_an_enumeration():
    def build(stage, demand):
        return Problem([0, 3, 0], [[1, 1, -1]], demand, demand), [0], [2]

    def families(sample):
        return Stages([0], build, [[2, 6]] * 2, sample=sample), projcut.PatternColumns(
            [0], 1, [5], 10
        )

    assert projcut.solve(Problem([0, 1]), families(False)).objective == pytest.approx(6)
    with pytest.raises(FamilyError, match="sample=False"):
        projcut.solve(Problem([0, 1]), families(True))


def trading(price):
    """Stock can be bought and sold without limit, and held for 1 a stage. It is short at a loss."""
    matrix = [[1, 1, -1, -1, 0], [0, 0, 0, 1, 1]]
    problem = Problem(
        [0, price + 2, -price, 1, 9], matrix, 0, [0, np.inf], [-np.inf, 0, 0, -np.inf, 0]
    )
    return problem, [0], [3]


@pytest.mark.parametrize("sample", [False, True])
def test_stages_that_only_their_futures_bound_need_no_guess(sample):
    def build(stage, key):
        if stage < 3:
            return trading(key)
        return (
            Problem(
                [0, 30, -12], [[1, 1, -1]], 0, lower=[-np.inf, 0, 0], upper=[np.inf, np.inf, key]
            ),
            [0],
            [],
        )

    stages = [[10, 11], [9, 11], [3, 8]]
    models = {(t, key): build(t, key) for t, keys in enumerate(stages, 1) for key in keys}
    tree = Tree(Problem([10.5]), [0], models, stages, None)
    status, optimum = truth(tree.extensive())
    assert status == "optimal" and solved(tree, sample)[1].objective == pytest.approx(optimum)


def test_an_unbounded_stage_is_named_and_an_unbounded_main_model_is_a_status():
    def build(stage, price):
        return trading(price) if stage == 1 else (Problem([0, -price], [[1, -1]], 0), [0], [])

    with pytest.raises(ModelError, match=r"Stage 1, key '10' is unbounded.*later stages"):
        projcut.solve(Problem([30]), Stages([0], build, [[12, 10], [13.5]]))
    assert projcut.solve(Problem([1]), Stages([0], build, [[12], [12]])).status == "unbounded"


def test_an_infeasible_tree_names_the_stage_and_key_that_fail():
    def build(stage, demand):
        return Problem([0, 0], [[1, -1]], demand, demand, [-np.inf, 0]), [0], [1]

    report = projcut.solve(Problem([1], upper=9), Stages([0], build, [[1, 2], [2], [0, 7]]))
    assert report.status == "infeasible"
    assert ("feasibility", 3, 7) in [member.tag for member in report.conflict.members]


def test_a_simulation_is_consistent_in_itself_and_draws_by_the_chain():
    tree = reservoirs(3, count=2)
    chain = {None: {0: 0.5, 2: 0.5}, 0: {0: 0.9, 1: 0.1, 2: 0.0}, 1: [1], 2: [1, 2]}
    tree = replace(tree, stages=[chain.get] * 3)
    family, report = solved(tree)
    runs = family.simulate(4000, seed=1)
    assert runs.stage_costs.sum(axis=1) == pytest.approx(runs.costs)
    assert abs(runs.mean - report.objective) < np.ptp(runs.interval)
    pairs = [pair for keys in runs.keys for pair in itertools.pairwise(keys)]
    assert {(0, 2), (1, 0), (2, 0)}.isdisjoint(pairs)
    assert pairs.count((0, 0)) / pairs.count((0, 1)) == pytest.approx(9, rel=0.25)
    for stage in (1, 2):
        model = family.decide(stage, runs.keys[7][stage - 1], runs.states[7, stage - 1])
        assert model.values[tree.build(stage, 0)[2]] == pytest.approx(runs.states[7, stage])
    assert np.array_equal(runs.costs, family.simulate(4000, seed=1).costs)
    assert not np.array_equal(runs.costs, family.simulate(4000, seed=2).costs)


def test_a_run_that_the_policy_is_not_prepared_for_costs_infinitely_much(never_enumerated):
    def build(stage, demand):
        return Problem([0, 0], [[1, -1]], demand, demand, [-np.inf, 0]), [0], [1]

    family = Stages([0], build, [{0: 0.999, 1: 0.001}, lambda key: [5 * key]], sample=True)
    report = projcut.solve(Problem([1]), family, max_iterations=3)
    runs = family.simulate(20_000)
    assert report.objective is None and report.values[0] == 1
    assert runs.mean == np.inf and np.isfinite(runs.costs).any()


def test_the_fan_chart_shows_the_median_of_each_state():
    pytest.importorskip("matplotlib", reason="needs the plot extra").use("Agg")
    runs = solved(reservoirs(3, count=2))[0].simulate(200)
    left, right = runs.plot(labels=["upper", "lower"])
    assert right.lines[0].get_ydata() == pytest.approx(np.median(runs.states[:, :, 1], axis=0))
    assert left.get_title() == "upper" and len(left.collections) == 2
    with pytest.raises(OptionError, match="positions"):
        runs.plot(2)


def month(inflow):
    m = pyo.ConcreteModel()
    m.inflow, m.price = (pyo.Param(mutable=True, initialize=x) for x in (inflow, 80))
    m.before, m.after = pyo.Var(), pyo.Var(bounds=(0, 100))
    m.hydro, m.spill, m.lost = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.gas = pyo.Var(bounds=(0, 30))
    m.water = pyo.Constraint(expr=m.after == m.before + m.inflow - m.hydro - m.spill)
    m.demand = pyo.Constraint(expr=m.hydro + m.gas + m.lost == 60)
    m.cost = pyo.Objective(expr=m.price * m.gas + 900 * m.lost)
    return m


def in_pyomo(build, stages, **options):
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("projcut")
    model.level = pyo.Var(bounds=(0, 100))
    model.cost = pyo.Objective(expr=70 * model.level)
    family = pyomo_projcut.add_family(model, Stages(model.level, build, stages))
    solver.solve(model, **options)
    return model, family, solver.report


def set_to(target, name, value):
    setattr(target, name, value)


CHANGES = {
    "parameter": lambda m, k: m.price.set_value(80 + k),
    "bound": lambda m, k: m.gas.setub(k),
    "fixed": lambda m, k: m.gas.fix(5) if k == 40 else m.gas.unfix(),
    "row": lambda m, k: m.demand.set_value(m.hydro + m.gas + m.lost == 30 + k),
    "inactive": lambda m, k: m.limit.deactivate() if k == 40 else m.limit.activate(),
    "named": lambda m, k: m.named.set_value(k / 30 * m.hydro),
    "factor": lambda m, k: m.factor.fix(k / 20),
    "objective": lambda m, k: set_to(m.cost, "expr", k * m.gas + (900 * m.lost if k > 10 else 0)),
    "new variable": lambda m, k: m.limit.set_value(m.hydro <= 45 + (m.spare if k == 40 else 0)),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_one_pyomo_model_that_is_changed_reads_like_new_ones(change):
    def made():
        m = month(0)
        m.spare, m.factor = pyo.Var(bounds=(0, 9)), pyo.Var()
        m.factor.fix(1)
        m.named = pyo.Expression(expr=m.hydro)
        m.limit = pyo.Constraint(expr=2 * (m.named + m.factor * m.hydro) / 4 <= 45)
        return m

    def builder(get):
        def build(stage, key):
            change(m := get(), key)
            m.inflow.value = key
            return m, m.before, m.after

        return build

    one, stages = made(), [INFLOWS] * 3
    again, anew = (in_pyomo(builder(get), stages)[2] for get in (lambda: one, made))
    assert again.status == "optimal" and again.objective == pytest.approx(anew.objective)


def monthly(stage, inflow):
    return (m := month(inflow)), m.before, m.after


def test_pyomo_gets_its_solution_and_decisions_and_a_clone_is_solved_anew():
    model, family, report = in_pyomo(monthly, [INFLOWS] * 3)
    assert report.objective == pytest.approx(dynamic_program(3))
    for state in (model.level, [model.level.value], model.level.value):
        decided = family.decide(1, 25, state)  # a key that is new
        assert decided.after() == pytest.approx(
            model.level() + 25 - decided.hydro() - decided.spill()
        )
    clone = pickle.loads(pickle.dumps(model.clone()))
    clone.cost.expr = 1000 * clone.level
    pyo.SolverFactory("projcut").solve(clone)
    assert clone.level() == 0 < model.level()


def test_a_point_without_a_proven_objective_is_loaded_in_both_languages():
    model, _, report = in_pyomo(monthly, [INFLOWS] * 20, max_iterations=3)
    assert report.objective is None and model.level.value == report.values[0]

    def build(stage, inflow):
        m = pulp.LpProblem("month")
        before = {"lake": m.add_variable("before")}
        after, hydro, lost = (m.add_variable(name, 0, 100) for name in ("after", "hydro", "lost"))
        gas = m.add_variable("gas", 0, 30)
        m += 80 * gas + 900 * lost
        m += after <= before["lake"] + inflow - hydro
        m += hydro + gas + lost == 60
        return m, before, {"lake": after}

    prob = pulp.LpProblem("first")
    prob += 70 * (level := prob.add_variable("level", 0, 100))
    family = pulp_projcut.add_family(prob, Stages({"lake": level}, build, [INFLOWS] * 20))
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False, max_iterations=3))
    assert solver.report.objective is None and level.value() == solver.report.values[0]
    family.stages = [INFLOWS] * 3
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False))
    assert solver.report.objective == pytest.approx(dynamic_program(3))
    assert pulp.value(family.decide(3, 10, {"lake": 0}).objective) == pytest.approx(20_400)


def test_states_are_matched_by_key_and_keys_need_not_be_hashable():
    def build(stage, key):
        problem = Problem([0, 0, 5, 7], [[1, 0, 1, 0], [0, 1, 0, 1]], key["demand"])
        return problem, {"b": 1, "a": 0}, []

    family = Stages({"a": 0, "b": 1}, build, [[{"demand": [2, 9]}, {"demand": [2, 9]}]])
    assert projcut.solve(Problem([1, 1]), family).values == pytest.approx([2, 9])


def stock(stage, demand, **changes):
    return Problem([0, 3, 0], [[1, 1, -1]], demand, demand, **changes), [0], [2]


def at_two(answer):
    return lambda stage, key: answer if (stage, key) == (2, 6) else stock(stage, key)


@pytest.mark.parametrize(
    ("build", "stages", "words"),
    [
        (at_two(stock(2, 6)[:2]), None, "Stage 2, key '6': build returned 2 things"),
        (
            at_two((stock(2, 6)[0], [0, 1], [2])),
            None,
            "key '6': it receives a state of 2 .* stage 1",
        ),
        (at_two((stock(2, 6)[0], [0], [1, 2])), None, "Stage 2, key '6': it leaves a state of 2"),
        (at_two((stock(2, 6)[0], [0], [7])), None, "Stage 2, key '6'.* not a variable"),
        (at_two(stock(2, 6, integer=[0, 1, 0])), None, r"Stage 2, key '6': 'x\[1\]' is integer"),
        (at_two(stock(2, 6, maximize=True)), None, "Stage 2, key '6': its model maximises"),
        (at_two(stock(2, np.nan)), None, "Stage 2, key '6'.*NaN"),
        (at_two(("text", [0], [2])), None, "Stage 2, key '6': build returned a str"),
        (stock, [[2], {2: 0.5, 6: 0.4}], "Stage 2 has probabilities that add up to 0.9"),
        (stock, [[2, 6], lambda key: {2: key / 2}], "Stage 2, after the key '6', has prob"),
        (stock, [{2: [2, 6]}.__getitem__], r"Stage 1: .* KeyError\(None\) .* the main model"),
        (stock, [{2: 1.5, 6: -0.5}], "Stage 1: the key '6' has the probability -0.5"),
        (stock, [[2], []], "Stage 2 got"),
        (stock, [2, 6], "Stage 1 got '2'"),
        (stock, {2: 0.5, 6: 0.5}, "Give a list"),
        (stock, [], "Give a list"),
        (None, None, "as build"),
    ],
)
def test_mistakes_are_named_with_their_stage_and_key(build, stages, words):
    with pytest.raises((FamilyError, ModelError), match=words):
        projcut.solve(Problem([1]), Stages([0], build, [[2, 6]] * 2 if stages is None else stages))


def test_keys_that_hold_the_whole_history_are_refused_before_they_fill_the_memory(monkeypatch):
    monkeypatch.setitem(vars(STAGES), "most_keys", 500)
    family = Stages([0], stock, [lambda path: [(path, k) for k in range(10)]] * 12)
    with pytest.raises(FamilyError, match="Stage 3 has over 500 different keys"):
        projcut.solve(Problem([1]), family)


def test_a_policy_says_what_it_cannot_decide():
    family = Stages([0], stock, [[2, 6], lambda key: [key]])
    with pytest.raises(FamilyError, match="no policy"):
        family.simulate()
    projcut.solve(Problem([1]), family)
    for arguments, words in [
        ((3, 2, [1]), "no stage 3"),
        ((1, 4, [1]), "no key '4'"),
        ((1, 2, [1, 2]), "state of 1 numbers"),
        ((1, 2, [None]), "state of 1 numbers"),
    ]:
        with pytest.raises(FamilyError, match=words):
            family.decide(*arguments)
    with pytest.raises(SolverError, match="Stage 1, key '2' has no solution"):
        family.decide(1, 2, [-5])
    with pytest.raises(OptionError, match="count=0"):
        family.simulate(0)


def test_a_limit_during_the_reading_ends_the_solve_without_claims():
    tree = draw(np.random.default_rng(0))

    def build(stage, key):
        os.kill(os.getpid(), signal.SIGINT)
        return tree.build(stage, key)

    for family, options in (
        (Stages(tree.state, build, tree.stages), {}),
        (tree.family(), {"time_limit": 0}),
    ):
        report = projcut.solve(tree.main, family, **options)
        assert report.status in ("interrupted", "time_limit") and report.values is None
        assert np.isinf(report.bound)


def test_a_time_limit_is_kept_and_ends_with_a_proven_gap():
    solved(tree := reservoirs(24, count=4), max_iterations=25)  # so that the kernels are there
    report = solved(tree, time_limit=2)[1]
    assert report.status == "time_limit" and report.seconds < 3.2 and report.values is not None


def test_worker_processes_give_the_same_solve():
    tree = copy.deepcopy(reservoirs(3, count=2))
    with ProcessPoolExecutor(1) as pool:
        assert solved(tree, executor=pool)[1].objective == solved(tree)[1].objective


def test_dask_goes_on_when_a_worker_is_killed(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    monkeypatch.setitem(vars(STAGES), "shard_work", 10)
    monkeypatch.setitem(vars(STAGES), "shards", 2)
    tree, options = reservoirs(3, count=2), {"threads_per_worker": 1, "dashboard_address": None}
    optimum = solved(tree)[1].objective

    def kill_a_worker(now):
        if now.number == 2:
            os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)

    with (
        distributed.LocalCluster(host="127.0.0.1", n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        family, report = solved(tree, executor=client, callback=kill_a_worker)
    assert report.iterations > 2 and report.objective == pytest.approx(optimum)
    assert "without workers" not in report.message and len(family.simulate(5).costs) == 5


@needs_data
def test_three_months_of_brazils_reservoirs_cost_what_was_published():
    hydro = runpy.run_path(str(DATA.parent / "models" / "hydro.py"))

    def build(stage, year):
        return (m := hydro["month"](stage, year)), m.before, m.after

    model, solver = hydro["month"](0), pyo.SolverFactory("projcut")
    pyomo_projcut.add_family(model, Stages(model.after, build, [hydro["YEARS"]] * 2))
    solver.solve(model)
    assert solver.report.status == "optimal"
    assert solver.report.objective == pytest.approx(782_309.19, rel=1e-6)
