import numpy as np
import pytest

import projcut
from projcut import ModelError

CORE = """NAME news
ROWS
 N  cost
 L  budget
 L  stock
 L  demand
COLUMNS
    MARKER  'MARKER'  'INTORG'
    order  cost 1.5  budget 1
    order  stock -1
    MARKER  'MARKER'  'INTEND'
    sold   cost -3   stock 1
    sold   demand 1
RHS
    rhs  budget 200  demand 50
RANGES
    rng  budget 195
BOUNDS
 UP bnd sold 1D3
ENDATA
"""
TIME = "TIME news\nPERIODS\n    order budget T1\n    sold stock T2\nENDATA\n"
INDEP = """INDEP DISCRETE
    rhs demand 40 T2 0.25
    rhs demand 70 T2 0.75
    sold cost -3 0.5
    sold cost -5 0.5
"""
BLOCKS = """BLOCKS DISCRETE
 BL a T2 0.25
    rhs demand 40
    sold stock 1
 BL a T2 0.75
    rhs demand 70
BLOCKS DISCRETE ADD
 BL b T2 0.5
    sold cost 0
 BL b T2 0.5
    sold cost -2
"""
SCENARIOS = """SCENARIOS DISCRETE
 SC one ROOT 0.125 T2
    rhs demand 40
 SC two one 0.125 T2
    sold cost -5
 SC three 'ROOT' 0.375 T2
    rhs demand 70
 SC four three 0.375 T2
    sold cost -5
"""


def written(folder, stoch=INDEP, core=CORE, time=TIME, save=str.encode):
    for ending, text in (("cor", core), ("tim", time), ("sto", f"STOCH news\n{stoch}ENDATA\n")):
        (folder / f"news.{ending}").write_bytes(save(text))
    return folder / "news"


def assert_is_the_example(path):
    problem, second = projcut.read_smps(path)
    assert second == range(1, 5) and problem.integer.tolist() == [True] + [False] * 4
    assert problem.cost.tolist() == [1.5, -0.375, -0.625, -1.125, -1.875]
    assert problem.row_upper.tolist() == [200, 0, 40, 0, 40, 0, 70, 0, 70]
    assert problem.row_lower[0] == 5 and problem.upper[1] == 1000
    assert problem.matrix.toarray()[3:5].tolist() == [[-1, 0, 1, 0, 0], [0, 0, 1, 0, 0]]


@pytest.mark.parametrize("stoch", [INDEP, BLOCKS, SCENARIOS])
def test_the_three_sections_say_the_same(tmp_path, stoch):
    assert_is_the_example(written(tmp_path, stoch).with_suffix(".sto"))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: ("* café\n" + text.lower().replace(" ", "\t")).encode("cp1252"),
        lambda text: (text.upper() if text.startswith("STOCH") else text).encode(),
        lambda text: "\n".join(map(str.strip, text.split("\n"))).encode(),
    ],
)
def test_files_as_people_save_them_read_like_clean_ones(tmp_path, save):
    assert_is_the_example(written(tmp_path, BLOCKS, save=save))


def test_a_sample_follows_the_probabilities_and_the_seed(tmp_path):
    one, same, other = (
        projcut.read_smps(written(tmp_path), sample=2000, seed=seed)[0] for seed in (1, 1, 2)
    )
    assert np.mean(one.row_upper[2::2] == 70) == pytest.approx(0.75, abs=0.04)
    assert one.cost[1:].sum() == pytest.approx(-4, abs=0.1)
    assert np.array_equal(one.cost, same.cost) and not np.array_equal(one.cost, other.cost)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stoch": "INDEP NORMAL\n    rhs demand 40 T2 5\n"}, r"news.sto, line 2: .*'NORMAL'"),
        ({"stoch": INDEP.replace("0.75", "0.5")}, "line 3: .* add up to 0.75"),
        ({"stoch": INDEP.replace("0.75", "0,75")}, "line 4: '0,75' is not a number"),
        ({"stoch": INDEP.replace("demand", "budget")}, "line 3: this changes the first stage"),
        ({"stoch": INDEP.replace("sold", "sild")}, "line 5: there is no column 'sild'"),
        ({"stoch": INDEP + BLOCKS}, "changes too"),
        ({"time": TIME.replace("END", "    sold demand T3\nEND")}, "news.tim, line 5: .* third"),
        ({"time": TIME.replace("stock", "demand")}, "news.cor, line 12: the first-stage row"),
        ({"core": CORE.replace("RANGES", "QUADOBJ")}, "line 16: .*'QUADOBJ' is not supported"),
        ({"core": CORE.replace("ENDATA", "")}, "without ENDATA"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(tmp_path, change, message):
    with pytest.raises(ModelError, match=message):
        projcut.read_smps(written(tmp_path, **change))


def test_too_many_scenarios_are_refused_at_once(tmp_path):
    stoch = "BLOCKS DISCRETE\n" + "".join(f" BL b{k // 2} T2 0.5\n" for k in range(200))
    with pytest.raises(ModelError, match=r"about 1e30 scenarios .* sample=1000"):
        projcut.read_smps(written(tmp_path, stoch))
