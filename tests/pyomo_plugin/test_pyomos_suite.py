"""Pyomo's own tests of a solver, as far as they are linear, run against projcut."""

import inspect

import pytest

from pyomo_projcut.versions import SolverFactory

pytest.importorskip("parameterized", reason="Pyomo's tests need the package parameterized")
suite = pytest.importorskip("pyomo.contrib.solver.tests.solvers.test_solvers")

NOT_LINEAR = ("quadratic", "exp", "log", "external_function", "sos")
NOT_OURS = {
    "test_node_limit": "sets each solver's own option for it",
    "test_fixed_vars_4": "has a quadratic objective",
    "test_presolve_with_zero_coef": "tests the presolve of the NL writer",
}


def plain_tests():
    """Yield each test once. The plain functions sit in the closures of the generated ones."""
    seen = set()
    cases = ("TestDualSignConvention", "TestSolvers", "TestLegacySolverInterface")
    for case in (getattr(suite, name) for name in cases if hasattr(suite, name)):
        for generated in vars(case).values():
            if inspect.isfunction(generated) and generated.__name__.startswith("test_"):
                plain = inspect.getclosurevars(generated).nonlocals.get("func")
                name = getattr(plain, "__name__", "")
                linear = not set(NOT_LINEAR) & {name[5:], *name.split("_")}
                if plain and plain not in seen and linear and name not in NOT_OURS:
                    seen.add(plain)
                    yield pytest.param(case, plain, id=f"{case.__name__}.{name}")


@pytest.mark.parametrize(("case", "test"), list(plain_tests()))
def test_pyomos_own(case, test):
    given = {
        "name": "projcut",
        "opt_class": SolverFactory.get_class("projcut"),
        "use_presolve": False,
    }
    test(case(), *(given[name] for name in list(inspect.signature(test).parameters)[1:]))
