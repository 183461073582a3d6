"""SMPS files of several stages, against extensive forms that are written out here."""

import numpy as np
import pytest

import projcut
from benchmarks import data
from projcut import ModelError, ProjcutWarning
from tests.support import needs_data, truth

# Capacity K is built first, and limits the output Y of both later periods. S is stock.
CORE = """NAME plant
ROWS
 N COST
 L BUDGET
 L CAP2
 G NEED2
 L CAP3
 G NEED3
COLUMNS
 K COST 3 BUDGET 1
 K CAP2 -1 CAP3 -1
 Y2 COST 1 CAP2 1
 Y2 NEED2 1
 B2 COST 9 NEED2 1
 S2 COST 0.5 NEED2 -1
 S2 NEED3 1
 Y3 COST 2 CAP3 1
 Y3 NEED3 1
 B3 COST 9 NEED3 1
RHS
 RHS BUDGET 20 NEED2 4
 RHS NEED3 6 COST -7
ENDATA
"""
TIME = "TIME plant\nPERIODS\n K BUDGET T1\n Y2 CAP2 T2\n Y3 CAP3 T3\nENDATA\n"
USUAL = {"need2": 4, "need3": 6, "yield3": 1, "hold": 0.5, "most3": np.inf}


@pytest.fixture
def read(tmp_path):
    def read(stoch, time=TIME, core=CORE, **options):
        for ending, text in (
            ("cor", core),
            ("tim", time),
            ("sto", f"STOCH plant\n{stoch}\nENDATA\n"),
        ):
            (tmp_path / f"plant.{ending}").write_text(text)
        return projcut.read_stages(tmp_path / "plant", **options)

    return read


def optimum(scenarios):
    """Each scenario is its probability, its node in the second period, and what it changes."""
    nodes = list(dict.fromkeys(node for _, node, _ in scenarios))
    width, rows, lower, upper = 1 + 3 * len(nodes) + 2 * len(scenarios), [], [], []
    cost, most = np.eye(width)[0] * 3, np.append(20, np.full(width - 1, np.inf))
    for k, (chance, node, changes) in enumerate(scenarios):
        own, y2, y3 = USUAL | changes, 1 + 3 * nodes.index(node), 1 + 3 * len(nodes) + 2 * k
        cost[[y2, y2 + 1, y2 + 2, y3, y3 + 1]] += chance * np.array([1, 9, own["hold"], 2, 9])
        most[y3] = own["most3"]
        for terms, least, limit in (
            ({0: -1, y2: 1}, -np.inf, 0),
            ({y2: 1, y2 + 1: 1, y2 + 2: -1}, own["need2"], np.inf),
            ({0: -1, y3: 1}, -np.inf, 0),
            ({y2 + 2: 1, y3: own["yield3"], y3 + 1: 1}, own["need3"], np.inf),
        ):
            rows.append(np.bincount(list(terms), list(terms.values()), width))
            lower, upper = [*lower, least], [*upper, limit]
    return truth(projcut.Problem(cost, rows, lower, upper, upper=most, offset=7))[1]


BOTH = [
    (p * q, a, {"need2": a, "need3": b})
    for a, p in ((2, 0.4), (8, 0.6))
    for b, q in ((1, 0.5), (15, 0.5))
]
CASES = {
    "independent": (
        "INDEP DISCRETE\n RHS NEED2 2 T2 0.4\n RHS NEED2 8 T2 0.6\n"
        " RHS NEED3 1 T3 0.5\n RHS NEED3 15 T3 0.5",
        BOTH,
    ),
    "without periods": (
        "INDEP DISCRETE\n RHS NEED3 1 0.5\n RHS NEED3 15 0.5\n RHS NEED2 2 0.4\n RHS NEED2 8 0.6",
        BOTH,
    ),
    "known a period early": (
        "INDEP DISCRETE\n RHS NEED3 1 T2 0.5\n RHS NEED3 15 T2 0.5",
        [(0.5, b, {"need3": b}) for b in (1, 15)],
    ),
    "a cost that is known late": (
        "BLOCKS DISCRETE\n BL A T3 0.5\n S2 COST 0\n RHS NEED3 12\n"
        " BL A T3 0.5\n S2 COST 3\n RHS NEED3 2",
        [(0.5, 0, {"hold": 0, "need3": 12}), (0.5, 0, {"hold": 3, "need3": 2})],
    ),
    "a block over two periods": (
        "BLOCKS DISCRETE\n BL A T2 0.3\n RHS NEED2 1 NEED3 14\n BL A T2 0.7\n RHS NEED2 5\n"
        " BL B T3 0.5\n Y3 NEED3 0.5\n UP BND Y3 4\n BL B T3 0.5\n Y3 NEED3 2",
        [
            (p / 2, a, {"need2": a, "need3": 14, "yield3": rate, "most3": 4})
            for a, p in ((1, 0.3), (5, 0.7))
            for rate in (0.5, 2)
        ],
    ),
    "scenarios": (
        "SCENARIOS DISCRETE\n SC A ROOT 0.2 T1\n RHS NEED2 2 NEED3 3\n"
        " SC B A 0.3 T3\n RHS NEED3 12\n"
        " SC C A 0.1 T2\n RHS NEED2 9\n SC D C 0.15 T3\n Y3 NEED3 0.2\n"
        " SC E ROOT 0.25 T3\n RHS NEED3 0",
        [
            (0.2, "A", {"need2": 2, "need3": 3}),
            (0.3, "A", {"need2": 2, "need3": 12}),
            (0.1, "C", {"need2": 9, "need3": 3}),
            (0.15, "C", {"need2": 9, "need3": 3, "yield3": 0.2}),
            (0.25, "root", {"need3": 0}),
        ],
    ),
    "scenarios that differ only later": (
        "SCENARIOS DISCRETE\n SC A ROOT 0.5 T2\n RHS NEED3 1\n SC B ROOT 0.5 T2\n RHS NEED3 15",
        [(0.5, b, {"need3": b}) for b in (1, 15)],
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("stoch", "scenarios"), CASES.values(), ids=CASES)
def test_a_file_means_its_extensive_form(read, stoch, scenarios):
    report = projcut.solve(*read(stoch))
    assert report.status == "optimal" and report.objective == pytest.approx(optimum(scenarios))


def test_a_column_from_further_back_is_carried_as_state(read):
    problem, family = read(CASES["independent"][0])
    report, runs = projcut.solve(problem, family), family.simulate(20)
    assert runs.states.shape == (20, 3, 2) and (runs.states[:, 1, 0] == report.values[0]).all()


def test_too_many_outcomes_are_sampled_on_request(read, monkeypatch):
    monkeypatch.setitem(vars(projcut.families.stages.parameters.STAGES), "most_keys", 5)
    stoch = "INDEP DISCRETE\n" + "\n".join(f" RHS NEED3 {k} T3 0.1" for k in range(10))
    with pytest.raises(ModelError, match=r"period 3 has 10 outcomes.*sample="):
        read(stoch)
    first, second = read(stoch, sample=4, seed=1)[1].stages
    assert first == {(): 1.0} and len(second) <= 4 and sum(second.values()) == 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            {"stoch": "SCENARIOS\n SC A ROOT 0.5 T2\n SC B A 0.5 T3\n RHS NEED2 1"},
            "line 4.*'NEED2' of 'T2'",
        ),
        ({"stoch": "INDEP\n RHS BUDGET 1 T1 0.5\n RHS BUDGET 2 T1 0.5"}, "'BUDGET' of 'T1'"),
        ({"stoch": "INDEP\n Y3 NEED2 1 T2 1"}, "line 3.*column of a later period"),
        ({"stoch": "", "time": TIME.replace("Y3 CAP3", "K CAP3")}, "line 5.*does not follow"),
        ({"stoch": "", "core": CORE.replace("B3 COST 9 NEED3", "B3 COST 9 NEED2")}, "later period"),
    ],
)
def test_a_file_that_looks_ahead_is_refused_with_its_line(read, given, words):
    with pytest.raises(ModelError, match=words):
        read(**given)


def test_a_period_that_is_stated_too_late_is_warned_of(read):
    with pytest.warns(ProjcutWarning, match="earlier period"):
        model = read("INDEP\n RHS NEED2 2 T3 0.4\n RHS NEED2 8 T3 0.6")
    scenarios = [(0.4, 0, {"need2": 2}), (0.6, 1, {"need2": 8})]
    assert projcut.solve(*model).objective == pytest.approx(optimum(scenarios))


def test_read_smps_points_to_read_stages(read, tmp_path):
    read("")
    with pytest.raises(ModelError, match=r"line 5.*read_stages"):
        projcut.read_smps(tmp_path / "plant")


@needs_data
@pytest.mark.parametrize("name", ["lands-3", "pltexpa-5-6", "fxm-3-6", "sgpf5y-3"])
def test_a_public_instance_has_its_published_optimum(name):
    published = {x["instance"]: x["published optimum"] for x in data.reference("multistage")}
    report = projcut.solve(*projcut.read_stages(data.DATA / "multistage" / name))
    assert report.status == "optimal"
    assert report.objective == pytest.approx(float(published[name]), rel=2e-4)


@needs_data
@pytest.mark.parametrize("name", ["4node-256", "stormg2-125"])
def test_two_stages_read_the_same_either_way(name):
    problem, second = projcut.read_smps(path := data.DATA / "smps" / name)
    expected = projcut.solve(problem, projcut.Benders(second)).objective
    assert projcut.solve(*projcut.read_stages(path)).objective == pytest.approx(expected, rel=2e-6)
