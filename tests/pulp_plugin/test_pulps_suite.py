"""PuLP's own tests of a solver, run against PROJCUT."""

import importlib

import pulp
import pytest

from pulp_projcut import PROJCUT

PULP4 = pulp.__version__.startswith("4")
suite = importlib.import_module("pulp.tests.solver_common" if PULP4 else "pulp.tests.test_pulp")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class TestPulpsOwn(suite.BaseSolverTest.PuLPTest):
    solveInst = PROJCUT

    # It expects an error, but PROJCUT can tell variables of one name apart.
    test_repeated_name = None
