import subprocess
import sys
from pathlib import Path

import pytest

import projcut

ROOT = Path(__file__).parents[1]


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
