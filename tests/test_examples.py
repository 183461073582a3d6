import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("quickstart", "x = 0.60, y = 0.80, profit = 5.0000"),
        ("portfolio_pyomo", r"5 +1\.184\d +1\.1709"),
        ("portfolio_pulp", r"5 +1\.184\d +1\.1709"),
        ("own_family", r"kelley: no feasible point.*\n +projection: 14\.2"),
        ("robust_mps", r"50 +-5\d+\.\d+ +0\.\d+%"),
    ],
)
def test_an_example_prints_its_result(run, name, expected):
    assert re.search(expected, run(name))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_mps_file_from_windows_reads_the_same(run, tmp_path, encoding):
    text = (EXAMPLES / "data" / "workshop.mps").read_text()
    (tmp_path / "MODEL.TXT").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert run("robust_mps", tmp_path / "MODEL.TXT") == run("robust_mps")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda page: page.name
)
def test_the_code_on_a_page_runs_and_prints_what_the_page_says(page, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    blocks = r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?"
    for code, printed in re.findall(blocks, page.read_text(encoding="utf-8"), re.DOTALL):
        exec(code, names)
        assert printed in capsys.readouterr().out
