import re
import runpy
import sys
from functools import partial
from pathlib import Path

import pytest

from tests.programs.recipes import run_recipe

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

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
        ("cutting_plan_pyomo", r"optimal: 24 rolls"),
        ("cutting_plan_pulp", r"optimal: 24 rolls"),
        ("colouring_pyomo", r"optimal: 3 colours"),
        ("colouring_pulp", r"optimal: 3 colours"),
        ("shifts_pyomo", r"optimal: cost 1\d+"),
        ("shifts_pulp", r"optimal: cost 1\d+"),
        ("salesman_pyomo", r"Subtours: (\d+)\n.*decorator: \1\n"),
        ("salesman_pulp", r"Subtours: (\d+)\n.*decorator: \1\n"),
        ("deliveries", r"round 1: \d+\nShortest routes: 579\n"),
        ("network_design", r"LP: optimal (\S+), monolithic \1\n.*optimal (\S+), monolithic \2"),
        ("multicommodity", r"Benders: (\S+)\nmonolithic: \1"),
        ("facility_location", r"optimal: .* open"),
        ("scenarios", r"optimal: expected profit 1\d{5}\nwheat"),
        ("assignment", r"Dantzig-Wolfe bound: .*\nassignment: \d+, (optimal|feasible)"),
        ("trim_loss", r"bound: \d+.*\nsolution: \d+"),
        ("polyhedral_robust", r"nominal: 35\.25\nrobust: 2\d\.\d+"),
        ("defective_colouring", r"0 neighbours: 3\.000\n1 neighbours: 2\.250"),
        ("blending", r"50% of the time: 2\d\d\.\d\d euros.*\n.*95%"),
        ("robust_production", r"optimal: at most \d{3},\d{3}, making"),
        ("spare_routes", r"optimal: 1800\n"),
        ("robust_mps", r"50 +-5\d+\.\d+ +0\.\d+%"),
    ],
)
def test_an_example_prints_its_result(run, name, expected):
    assert re.search(expected, run(name))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("capacity_expansion", r"optimal.*\nobjective +286509\d\d.*linking constraints +gas_limit"),
        ("vehicle_routing", r" tree\n.*optimal.*\nobjective +537\n"),
        ("cutting_stock", r"optimal.*\nobjective +37\n"),
        ("reservoirs", r"sampled cost.*optimal.*\nobjective +25[67]\d\d.*burn 45 GWh"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_a_worked_case_prints_its_log_and_draws_its_answer(run, name, expected):
    pytest.importorskip("matplotlib", reason="needs the plot extra").use("Agg")
    from matplotlib import pyplot

    pyplot.close("all")
    assert re.search(expected, run(f"cases/{name}"), re.DOTALL)
    assert pyplot.get_fignums() and all(axes.has_data() for axes in pyplot.gcf().axes)


def test_the_recipe_for_a_cluster_runs(monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    local = partial(distributed.Client, processes=False, dashboard_address=None)
    monkeypatch.setattr("dask.distributed.Client", local)
    assert run_recipe("A cluster")["shop"].order.value == pytest.approx(64)


def test_the_index_lists_every_example():
    listed = set(
        re.findall(r"\]\((.*?\.py)\)", (EXAMPLES / "README.md").read_text(encoding="utf-8"))
    )
    present = {path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.py")}
    assert listed == {name for name in present if not name.startswith("helpers")}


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


@pytest.mark.parametrize(
    "text",
    [
        "Order 17\n\nQTY;Length (m)\r\n2;2,35\r\n;\r\n3 ; 1,8\r\n1;2,3500\r\n",
        'length,quantity,\n"2,35",3,\n1.80,3.0,\n',
        "Länge\tlength\tpieces\nx\t2.35\t3\ny\t1.8\t3",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_orders_are_read_as_people_save_them(run, tmp_path, text, encoding):
    (tmp_path / "orders.csv").write_bytes(text.encode(encoding))
    lines = run("cutting_plan_pulp", "orders.csv", "--roll", 4.15).splitlines()
    assert lines[1].split() == ["3", "x", "2.35", "+", "1.8", "(waste", "0.00)"]
    assert (tmp_path / "plan.svg").read_text().count("<rect") == 3


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("cutting_plan_pulp", "length,quantity\n2,35,4", "line 2: expected 2 cells"),
        ("cutting_plan_pulp", "length;quantity\n2;1.200", "line 2: '1.200' could have"),
        ("cutting_plan_pulp", "length,quantity\n\n2,many", "line 3: 'many' is not a number"),
        ("cutting_plan_pulp", "2,4", "no header"),
        ("colouring_pulp", "p edge 2 1\ne 1 3", "line 2: an edge needs"),
        ("colouring_pulp", "p edge 3 3\ne 1 3", "announces 3 edges"),
    ],
)
def test_a_bad_file_is_named_with_its_line(run, tmp_path, name, text, complaint):
    (tmp_path / "input").write_text(text)
    with pytest.raises(SystemExit, match=complaint):
        run(name, "input")
