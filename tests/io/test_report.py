import pytest

import projcut
from benchmarks import data, stochastic_models
from projcut import Problem
from tests.support import Ball, Catalogue, Listed

FACILITY, SHIPMENTS = stochastic_models.stochastic_facility(10, sites=4, customers=5)
CASES = {
    "rows": (Problem([3, 4], upper=9, maximize=True, offset=1), Listed([[1, 2], [3, 1]], [7, 8])),
    "integer": (Problem([3, 4], upper=9, integer=True, maximize=True), Listed([[2, 3]], [7.5])),
    "columns": (Problem([1, 0], lower=[0, 24], integer=True), Catalogue([[5, 4], [11, 10]])),
    "lifted": (FACILITY, projcut.Benders(SHIPMENTS)),
}


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("case", CASES)
def test_the_written_master_has_the_same_optimum(tmp_path, case, suffix):
    report, path = projcut.solve(*CASES[case]), tmp_path / f"master.{suffix}"
    report.write(path)
    assert projcut.solve(data.mps(path)).objective == pytest.approx(report.objective, rel=1e-5)


def test_writing_needs_a_known_format_and_a_place(tmp_path):
    report = projcut.solve(*CASES["rows"])
    with pytest.raises(projcut.OptionError, match=r"\.lp or \.mps"):
        report.write(tmp_path / "master.txt")
    with pytest.raises(FileNotFoundError):
        report.write(tmp_path / "missing" / "master.lp")


def test_names_stay_text_in_a_notebook():
    family = Ball([0])
    family.name = "<script>alert('$x$')</script>"
    page = projcut.solve(Problem([-1]), family)._repr_html_()
    assert "<script>" not in page and "&lt;script&gt;" in page and "1 cuts" in page


def test_reports_are_overlaid_in_one_picture(tmp_path):
    pytest.importorskip("matplotlib", reason="needs the plot extra").use("Agg")
    problem = Problem([1, 2, 3], upper=1, maximize=True)
    first, second = (
        projcut.solve(problem, Ball(range(3)), strategy=s) for s in ("kelley", "in_out")
    )
    ax = first.plot(second, against="rounds")
    assert [line.get_label() for line in ax.lines][::2] == [
        "kelley: objective",
        "in_out: objective",
    ]
    assert list(ax.lines[3].get_ydata()) == [entry.bound for entry in second.history]
    projcut.solve(problem, max_iterations=0).plot(labels=["$\\bad{$"]).figure.savefig(
        tmp_path / "a.png"
    )
    with pytest.raises(projcut.OptionError, match="'seconds' or 'rounds'"):
        first.plot(against="time")
