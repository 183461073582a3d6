import ast
import subprocess
import sys
from pathlib import Path

import pytest

import projcut

ROOT = Path(__file__).parents[1]
LANGUAGES = ("pyomo", "pulp", "pyomo_projcut", "pulp_projcut")


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.module


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("projcut", LANGUAGES),
        ("projcut/engine", ("projcut.families", "projcut.modelling")),
        ("projcut/strategies", ("projcut.families", "projcut.modelling")),
        ("projcut/backends", ("projcut.families", "projcut.strategies", "projcut.engine")),
        ("pyomo_projcut", ("pulp", "pulp_projcut", "projcut.families", "projcut.strategies")),
        ("pulp_projcut", ("pyomo", "pyomo_projcut", "projcut.families", "projcut.strategies")),
    ],
)
def test_imports_go_one_way(folder, forbidden):
    found = list(imports(folder))
    prefixes = tuple(f"{name}." for name in forbidden)
    assert found
    assert [(path, name) for path, name in found if f"{name}.".startswith(prefixes)] == []


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import pyomo_projcut", {"scipy", "highspy", "numba", "pulp"}),
        ("from projcut import *; solve(Problem([1]))", {"numba", "pyomo", "pulp", "matplotlib"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, absent):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    assert not absent & set(subprocess.check_output(command, text=True, cwd=ROOT).split())


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(projcut, name).__doc__ for name in projcut.__all__)
