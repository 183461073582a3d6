"""Names, signatures, statuses and errors. A later release may only add to them."""

import re
from functools import cache
from importlib import import_module
from pathlib import Path

import pulp
import pyomo.environ as pyo
import pytest

import projcut
import pulp_projcut
import pyomo_projcut
from tests.release.surface import describe, signature, still_serves

RELEASED = {
    f"{file.stem}:{line}": re.match(r"([\w.]+)(.*)", line).groups()
    for file in sorted(Path(__file__).parent.glob("*.txt"))
    for line in file.read_text().splitlines()
    if line and not line.startswith("#")
}
present = cache(describe)


@pytest.mark.parametrize("line", RELEASED)
def test_a_released_name_is_still_there_and_takes_the_same_calls(line):
    path, old = RELEASED[line]
    assert path in present()
    new = present()[path]
    if old.startswith("("):
        assert new.startswith("(") and still_serves(old, new), f"{old} became {new}"
    else:
        assert new == old


@pytest.mark.parametrize(
    ("new", "serves"),
    [
        ("(a, b=1, *, c=2, **more)", True),
        ("(a=None, b=1, d=0, *, e=0, c=2, **more)", True),
        ("(a, b=1, c=2, **more)", True),
        ("(a, d=0, b=1, *, c=2, **more)", False),
        ("(z, b=1, *, c=2, **more)", False),
        ("(a, b=3, *, c=2, **more)", False),
        ("(a, b, *, c=2, **more)", False),
        ("(a, *, b=1, c=2, **more)", False),
        ("(a, b=1, *, c=2, d, **more)", False),
        ("(a, b=1, *, c=2)", False),
        ("(a, /, b=1, *, c=2, **more)", False),
    ],
)
def test_only_optional_additions_count_as_the_same_signature(new, serves):
    assert still_serves("(a, b=1, *, c=2, **more)", new) == serves


def test_the_paths_in_the_manual_can_be_imported():
    assert import_module("projcut.strategies") is projcut.strategies
    assert re.fullmatch(r"\d+\.\d+\.\d+.*", projcut.__version__)


def test_each_status_equals_its_word():
    words = "optimal feasible infeasible unbounded time_limit iteration_limit interrupted stalled"
    for word in words.split():
        assert projcut.Status[word.upper()] == str(projcut.Status(word)) == word


@pytest.mark.parametrize(
    ("error", "bases"),
    [
        ("ProjcutError", [Exception]),
        ("ModelError", [projcut.ProjcutError, ValueError]),
        ("FamilyError", [projcut.ProjcutError, ValueError]),
        ("OptionError", [projcut.ProjcutError, ValueError]),
        ("SolverError", [projcut.ProjcutError, RuntimeError]),
    ],
)
def test_an_error_is_caught_as_before(error, bases):
    assert all(issubclass(getattr(projcut, error), base) for base in bases)


def test_objects_keep_their_attributes():
    problem = projcut.Problem([1, 2], [[3, 4]], 5, 6, 7, 8, integer=[0, 1], maximize=True, offset=9)
    assert problem.matrix.toarray().tolist() == [[3, 4]]
    arrays = {"cost": [1, 2], "row_lower": [5], "row_upper": [6], "lower": [7, 7], "upper": [8, 8]}
    assert {name: getattr(problem, name).tolist() for name in arrays} == arrays
    assert (problem.integer.tolist(), problem.maximize, problem.offset) == ([False, True], True, 9)

    class Rows(projcut.ConstraintFamily):
        def separate(self, x):
            return []

    class Columns(projcut.ColumnFamily):
        def price(self, prices):
            return []

    rows, columns = Rows([1, 0]), Columns([0])
    assert (list(rows.variables), rows.integer_only) == ([1, 0], False)
    assert (list(columns.variables), columns.count, columns.exact) == ([0], (0, None), True)
    length, cuts = step = projcut.Step(0.5, [])
    assert (step.length, step.cuts) == (length, cuts) == (0.5, [])


def test_the_solvers_and_components_are_registered():
    from pyomo.contrib.solver.common.factory import SolverFactory

    assert pyo.SolverFactory("projcut").available() and SolverFactory("projcut").available()
    assert isinstance(pulp.getSolver("PROJCUT"), pulp_projcut.PROJCUT)
    model = pyo.ConcreteModel()
    model.x = pyo.Var()

    @model.LazyConstraint()
    def rows(m): ...

    @model.LazyColumns(variables=[model.x])
    def columns(m, prices): ...

    assert isinstance(model.rows, pyomo_projcut.LazyConstraint)
    assert isinstance(model.columns, pyomo_projcut.LazyColumns)


def test_a_pulp_rule_takes_a_projection():
    rule = pulp_projcut.lazy_constraints(pulp.LpProblem("empty"))(lambda prob: None)
    assert still_serves("(rule)", signature(rule.projection))
