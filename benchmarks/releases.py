"""This checkout against a release, in CPU seconds at one thread.

``$PROJCUT_RELEASE`` is the release's commit. ``$PROJCUT_ONLY`` is a pattern for the cases' names.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import close, geomean, row, target
from benchmarks.release_cases import ANSWER, CASES

RELEASE, ONLY = os.environ.get("PROJCUT_RELEASE", "4dcbc04"), os.environ.get("PROJCUT_ONLY", "*")
ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("projcut", "pyomo_projcut", "pulp_projcut")
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
RUNS = 5


@contextmanager
def _checked_out(commit):
    with TemporaryDirectory() as folder:
        command = ["git", "archive", commit, *PACKAGES]
        archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder).resolve()


@contextmanager
def _runner(folder):
    """Yield a function that runs a case of this checkout with the packages in `folder`."""
    environment = os.environ | dict.fromkeys(THREADS, "1") | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "benchmarks.release_cases"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:

        def answer():
            for line in process.stdout:
                if line.startswith(ANSWER):
                    return json.loads(line.removeprefix(ANSWER))
            raise RuntimeError(f"The process for {folder} ended. Its error is printed above.")

        def run(name):
            print(name, file=process.stdin, flush=True)
            return answer()

        imported = Path(answer()).resolve()
        assert imported.is_relative_to(folder), f"{imported} is not in {folder}"
        yield run


def side_by_side():
    """The best of five runs in turns, after one run that warms the kernels."""
    ratios, agreements = [], 0
    with _checked_out(RELEASE) as folder, _runner(ROOT) as ours, _runner(folder) as theirs:
        row(f"{'case':<26}", "now", RELEASE, "ratio")
        for name in (name for name in CASES if fnmatch(name, ONLY)):
            runs = [(ours(name), theirs(name)) for _ in range(1 + RUNS)][1:]
            now, before = (min(run[0] for run in side) for side in zip(*runs, strict=True))
            (_, status, value), (_, old_status, old_value) = runs[0]
            agrees = status == old_status == "optimal" and close(value, old_value, 2e-4)
            note = "" if agrees else f"{status} {value}, against {old_status} {old_value}"
            ratios.append(now / before)
            agreements += agrees
            row(f"{name:<26}", now, before, ratios[-1], note)
    target("the same optimum", agreements, at_least=len(ratios))
    target(f"time over {RELEASE}'s, geometric mean", geomean(ratios), at_most=1)


PARTS = (side_by_side,)
