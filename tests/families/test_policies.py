"""Saved policies: what comes back, and what must not be believed."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import projcut
import pyomo_projcut
from projcut import CVaR, ModelError, Problem, ProjcutWarning, Stages
from tests.multistage.reservoirs import reservoirs
from tests.support import truth

VERSION_1 = Path(__file__).parents[1] / "release" / "policy-1.json"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "policy.json"


def saved(tree, path, **options):
    report = projcut.solve(tree.main, family := tree.family(), threads=1, **options)
    family.save(path)
    return family, report


def loaded(tree, path):
    (family := tree.family()).load(path)
    return family


def markov(tree):
    chain = {None: [0, 1], 0: {0: 0.7, 1: 0.3}, 1: [0, 1, 2], 2: {1: 0.2, 2: 0.8}}
    return replace(tree, stages=[chain.get] * len(tree.stages))


@pytest.mark.parametrize(
    ("tree", "rounds", "part"),
    [
        (markov(reservoirs(4, count=2, final=40)), None, "decisions"),
        (markov(reservoirs(20, count=2, final=40)), 25, "inner"),
        (reservoirs(12, count=10), 5, "optimality"),
    ],
)
def test_a_loaded_policy_decides_as_the_saved_one(path, tree, rounds, part):
    family, report = saved(tree, path, max_iterations=rounds)
    other = loaded(tree, path)
    assert part in json.loads(path.read_text())["policy"]["stages"][1]
    assert np.array_equal(other.simulate(200).costs, family.simulate(200).costs)
    assert other.decide(1, 1, report.values).values == pytest.approx(
        family.decide(1, 1, report.values).values
    )
    first = projcut.solve(tree.main, other, max_iterations=1).history[0]
    assert first.bound >= report.bound - 1e-6 * abs(report.bound)


def test_a_file_of_version_1_still_loads_and_proves():
    tree = markov(reservoirs(3, count=2, final=40))
    optimum, family = truth(tree.extensive())[1], loaded(tree, VERSION_1)
    runs = family.simulate(5000)
    assert abs(runs.mean - optimum) < np.ptp(runs.interval)
    assert projcut.solve(tree.main, family, max_iterations=1).bound == pytest.approx(optimum)


@pytest.mark.parametrize(
    "change",
    [
        lambda tree: reservoirs(3, count=2, final=40, demand=45),
        lambda tree: reservoirs(3, count=2, final=0),
        lambda tree: replace(tree, stages=[{0: 0.1, 1: 0.8, 2: 0.1}, *tree.stages[1:]]),
        lambda tree: replace(tree, risk=None),
        lambda tree: replace(markov(tree), risk=None),
    ],
)
def test_cuts_for_other_data_steer_but_prove_nothing(path, change):
    tree = replace(reservoirs(3, count=2, final=40), risk=CVaR(0.7))
    before, cheaper = saved(tree, path)[1], change(tree)
    optimum, family = truth(cheaper.extensive())[1], loaded(cheaper, path)
    assert optimum < before.bound
    with pytest.warns(ProjcutWarning, match="saved for other data"):
        assert np.isfinite(family.simulate(50).mean)
    with pytest.warns(ProjcutWarning, match="saved for other data"):
        report = projcut.solve(cheaper.main, family)
    assert report.objective == pytest.approx(optimum, rel=2e-6)
    assert max(now.bound for now in report.history) <= optimum + 1e-6


@pytest.mark.filterwarnings("error")
def test_the_main_model_may_change_and_so_may_its_units(path):
    tree = reservoirs(3, count=2, final=40)
    saved(tree, path)
    other = replace(tree, main=Problem([1e-4, 300], upper=[70, 1e7]))
    report = projcut.solve(other.main, loaded(other, path))
    assert report.objective == pytest.approx(truth(other.extensive())[1], rel=2e-6)


def test_a_pyomo_policy_is_used_without_a_solve(path):
    def build(stage, demand):
        s = pyo.ConcreteModel()
        s.before, s.after, s.sold = (
            pyo.Var(),
            pyo.Var(bounds=(0, None)),
            pyo.Var(bounds=(0, demand)),
        )
        s.stock = pyo.Constraint(expr=s.after == s.before - s.sold)
        s.income = pyo.Objective(expr=(2 + stage) * s.sold, sense=pyo.maximize)
        return s, s.before, s.after

    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, None))
    m.profit = pyo.Objective(expr=-2.5 * m.order, sense=pyo.maximize)
    family = pyomo_projcut.add_family(m, Stages(m.order, build, [[2, 6]] * 2))
    pyo.SolverFactory("projcut").solve(m)
    family.save(path)
    (other := Stages(m.order, build, [[2, 6]] * 2)).load(path)
    assert np.array_equal(other.simulate(50).costs, family.simulate(50).costs)
    assert other.decide(1, 6, 7).sold.value == pytest.approx(5)


def maximised(tree):
    def turned(p):
        return Problem(-p.cost, p.matrix, p.row_lower, p.row_upper, p.lower, p.upper, maximize=True)

    models = {key: (turned(p), *states) for key, (p, *states) in tree.models.items()}
    return replace(tree, main=turned(tree.main), models=models)


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        (markov(reservoirs(4, count=2)), "3 stages, and the model has 4"),
        (markov(reservoirs(3, count=3)), "receives the state"),
        (maximised(markov(reservoirs(3, count=2))), "minimize"),
        (replace(reservoirs(3, count=2), stages=[[2], [0], [0]]), "follows the key '2' of stage 1"),
    ],
)
def test_a_file_for_another_model_is_refused(tree, words):
    with pytest.raises(ModelError, match=f"does not fit this model.*{words}"):
        loaded(tree, VERSION_1)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[: len(text) // 2], "line 2: this is not JSON"),
        (lambda text: text.replace('"cuts":[[', '"cuts":[[1,', 1), "changed or damaged"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*Upgrade"),
        (lambda text: "[1, 2]", "not a saved policy"),
        (lambda text: "", "not JSON"),
    ],
)
def test_a_spoilt_file_is_refused(path, spoil, words):
    path.write_text(spoil(VERSION_1.read_text()))
    with pytest.raises(ModelError, match=words):
        loaded(markov(reservoirs(3, count=2, final=40)), path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_laid_out_anew_reads_the_same(path, encoding):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent=2)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    tree = markov(reservoirs(3, count=2, final=40))
    assert loaded(tree, path).simulate(20).mean == loaded(tree, VERSION_1).simulate(20).mean


def test_a_save_that_fails_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    family = saved(reservoirs(2), path)[0]
    path.write_text("old")

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*policy\.json"):
        family.save(path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]
