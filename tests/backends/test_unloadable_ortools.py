"""OR-Tools may be installed and fail to load, as it does beside highspy 1.15."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import numpy as np, pytest, projcut
from projcut.core.arrays import Sparse
from projcut.runtime.clock import Clock
from projcut.solvers import heaviest_packing

path = Sparse.of_dense(np.array([[1.0, 1, 0], [0, 1, 1]]))
chosen, bound = heaviest_packing(path, np.array([2.0, 3, 2]), Clock())
assert chosen.tolist() == [True, False, True] and bound == pytest.approx(4)
with pytest.raises(projcut.SolverError, match="(?s)undefined symbol.*highspy 1.15.*Install"):
    projcut.solve(projcut.Problem([1]), solver="glop")
"""


def test_set_packing_takes_the_milp_and_glop_names_the_cause(tmp_path):
    (tmp_path / "ortools").mkdir()
    (tmp_path / "ortools" / "__init__.py").write_text("raise ImportError('undefined symbol')")
    paths = os.pathsep.join(map(str, (tmp_path, Path(__file__).parents[2])))
    subprocess.run(
        [sys.executable, "-c", SCRIPT], env={**os.environ, "PYTHONPATH": paths}, check=True
    )
