"""The user's own HiGHS works before, within and after a solve, with any number of threads."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import highspy
import pulp
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import projcut
import pulp_projcut
import pyomo_projcut
import tests.pulp_plugin.older  # noqa: F401
from benchmarks.models import to_pulp, to_pyomo
from tests.support import family_of


def small(integer=False):
    return projcut.Problem([3, 2], [[2, 2]], row_upper=8, upper=3, integer=integer, maximize=True)


def by_highspy(threads):
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", threads)
    model.addVariable(0, 11, -1)
    model.run()
    return -model.getObjectiveValue()


def by_pyomo(threads):
    model, solver = to_pyomo(small()), pyo.SolverFactory("appsi_highs")
    solver.solve(model, options={"threads": threads})
    return model.cost()


def by_pulp(threads):
    prob, _ = to_pulp(small())
    prob.solve(pulp.HiGHS(msg=False, threads=threads))
    return prob.objective.value()


def by_scipy(_):
    return -linprog([-3, -2], [[2, 2]], [8], bounds=(0, 3)).fun


def cap(x):
    if x[0] > 2 + 1e-6:
        yield projcut.Cut.at_most([1, 0], 2)


def ours(host, integer=False, separate=cap, **options):
    family = family_of(separate)
    if host == "arrays":
        return projcut.solve(small(integer), family, solver="highs", **options).objective
    if host == "pyomo":
        model = to_pyomo(small(integer))
        family.variables = list(model.x.values())
        pyomo_projcut.add_family(model, family)
        pyo.SolverFactory("projcut").solve(model, solver="appsi_highs", **options)
        return model.cost()
    prob, family.variables = to_pulp(small(integer))
    pulp_projcut.add_family(prob, family)
    prob.solve(pulp_projcut.PROJCUT(solver="HiGHS", msg=False, **options))
    return prob.objective.value()


@pytest.fixture(autouse=True)
def no_pool():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("theirs", [by_highspy, by_pyomo, by_pulp, by_scipy])
@pytest.mark.parametrize("host", ["arrays", "pyomo", "pulp"])
def test_solves_alternate_with_any_numbers_of_threads(host, theirs):
    choices = {}, {"threads": 1}, {"threads": 2}, {"solver_options": {"threads": 3}}
    for threads, options in zip((3, 2, 1, 2), choices, strict=True):
        assert theirs(threads) == 11
        assert ours(host, threads == 2, **options) == 10
    assert theirs(4) == 11


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("host", ["arrays", "pyomo", "pulp"])
def test_rules_and_callbacks_may_run_highs(host, integer):
    found = []

    def separate(x):
        found.append(by_highspy(3))
        return cap(x)

    def callback(_):
        found.append(by_highspy(3))

    assert ours(host, integer, separate, callback=callback, threads=1) == 10
    assert len(found) > 2 and set(found) == {11}


def failing():
    with suppress(ZeroDivisionError, projcut.FamilyError):
        ours("arrays", separate=lambda _: 1 / 0)


def checking():
    projcut.check_family(family_of(cap), small(), solves=2)


@pytest.mark.parametrize("earlier", [failing, checking])
def test_no_way_out_leaves_a_pool_in_any_thread(earlier):
    def both(threads):
        earlier()
        return by_highspy(threads)

    with ThreadPoolExecutor(1) as other:
        assert [both(2), both(3), *other.map(both, (2, 3))] == [11] * 4


def test_the_threads_of_the_users_executor_are_left_without_a_pool():
    rows = [[1, 1, 0], [1, 0, 1]]
    problem = projcut.Problem([3, 1, 1], rows, row_lower=[2, 3], upper=9)
    with ThreadPoolExecutor(1) as executor:
        assert projcut.solve(problem, projcut.Benders([1, 2]), executor=executor).objective == 5
        assert executor.submit(by_highspy, 3).result() == 11


WITHIN_HIGHS = """
import highspy, projcut
from benchmarks.models import to_highs
from tests.knapsacks import knapsack, optimum

model, inner = to_highs(knapsack()), []
model.setOptionValue("threads", 2)
problem = projcut.Problem([1], upper=4, maximize=True)
model.cbMipSolution.subscribe(lambda _: inner.append(projcut.solve(problem).objective))
model.run()
assert set(inner) == {4} and round(model.getObjectiveValue()) == optimum()
"""
AFTER_A_FORK = """
import os, projcut
from tests.backends.test_highs_threads import by_highspy, ours

by_highspy(3)
if not os.fork():
    os._exit(ours("arrays", True) != 10 or by_highspy(2) != 11)
assert os.wait()[1] == 0
"""


@pytest.mark.parametrize("script", [WITHIN_HIGHS, AFTER_A_FORK], ids=["callback", "fork"])
def test_a_pool_that_is_running_or_has_lost_its_threads_does_no_harm(script):
    if "fork" in script and sys.platform != "linux":
        pytest.skip("needs fork")
    assert subprocess.run([sys.executable, "-c", script], timeout=100).returncode == 0
