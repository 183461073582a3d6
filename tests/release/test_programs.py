"""The released examples and the released manual's code run unchanged.

Those that the working tree still holds as they were are left to the tests of the examples.
"""

import ast
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

RELEASE = "7cecc64"
ROOT = Path(__file__).parents[2]
BLOCKS = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)

# What each released program prints. The other files there are their modules and data.
PRINTED = {
    "quickstart": r"x = 0.60, y = 0.80, profit = 5.0000",
    "portfolio_pyomo": r"5 +1\.184\d +1\.1709",
    "portfolio_pulp": r"5 +1\.184\d +1\.1709",
    "own_family": r"kelley: no feasible point.*\n +projection: 14\.2",
    "cutting_plan_pyomo": r"optimal: 24 rolls",
    "cutting_plan_pulp": r"optimal: 24 rolls",
    "colouring_pyomo": r"optimal: 3 colours",
    "colouring_pulp": r"optimal: 3 colours",
    "shifts_pyomo": r"optimal: cost 1\d+",
    "shifts_pulp": r"optimal: cost 1\d+",
    "salesman_pyomo": r"Subtours: (\d+)\n.*decorator: \1\n",
    "salesman_pulp": r"Subtours: (\d+)\n.*decorator: \1\n",
    "network_design": r"LP: optimal (\S+), whole \1\ninteger: optimal (\S+), whole \2",
    "multicommodity": r"Benders: (\S+)\nwhole: \1",
    "facility_location": r"optimal: .* open",
    "assignment": r"Dantzig-Wolfe bound: .*\nassignment: \d+, (optimal|feasible)",
    "trim_loss": r"bound: \d+.*\nplan: \d+",
    "polyhedral_robust": r"nominal: 35\.25\nrobust: 2\d\.\d+",
    "defective_colouring": r"0 neighbours: 3\.000\n1 neighbours: 2\.250",
    "robust_mps": r"50 +-5\d+\.\d+ +0\.\d+%",
    "lot_sizing": r"bound: [1-9]\d*\.\d+",
    "scheduling": r"bound: [1-9]\d*\.\d+",
    "routing": r"bound: [1-9]\d*\.\d+",
}


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=True)
    return done.stdout.decode()


@cache
def released():
    """Return the text of the released examples and pages by path, or nothing without git."""
    try:
        paths = git("ls-tree", "-r", "--name-only", RELEASE, "README.md", "docs", "examples")
    except (OSError, subprocess.CalledProcessError):
        return {}
    wanted = [path for path in paths.split() if path.endswith(".md") or path.startswith("examples")]
    return {path: git("show", f"{RELEASE}:{path}") for path in wanted}


def current(path):
    return (ROOT / path).read_text(encoding="utf-8") if (ROOT / path).is_file() else ""


def code_of(path, text):
    """Return a file without its comments and docstrings."""
    if not path.endswith(".py"):
        return text
    return re.sub(r'""".*?"""', "", ast.unparse(ast.parse(text)), flags=re.DOTALL)


def differs(path):
    """Return whether an example, or a module or data that it may use, has changed."""
    text = released()[path]
    modules = [f"examples/{name}.py" for name in re.findall(r"^from (\w+) import", text, re.M)]
    data = [other for other in released() if other.startswith("examples/data") and "data" in text]
    used = [other for other in modules + data if other in released() and path.endswith(".py")]
    return code_of(path, current(path)) != code_of(path, text) or any(map(differs, used))


PAGES = [path for path, text in released().items() if path.endswith(".md") and BLOCKS.search(text)]
pytestmark = pytest.mark.skipif(not released(), reason=f"needs the git history with {RELEASE}")


@pytest.mark.parametrize("name", PRINTED)
def test_a_released_example_prints_its_result(name, tmp_path):
    if not differs(f"examples/{name}.py"):
        pytest.skip("the working tree has the same example")
    for path, text in released().items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text, encoding="utf-8")
    # A process of its own keeps the released modules apart from today's of the same names.
    paths = os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
    done = subprocess.run(
        [sys.executable, f"examples/{name}.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": paths},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert re.search(PRINTED[name], done.stdout)


@pytest.mark.parametrize("page", PAGES)
def test_a_released_page_prints_what_it_says(page, capsys, monkeypatch, tmp_path):
    blocks = BLOCKS.findall(released()[page])
    if BLOCKS.findall(current(page))[: len(blocks)] == blocks:
        pytest.skip("the working tree has the same code on this page")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code, printed in blocks:
        exec(code, names)
        assert printed in capsys.readouterr().out
