import subprocess
import sys
import warnings

import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csc_array

import projcut
from projcut import ModelError, ProjcutWarning
from projcut.io.smps.memory import available

pytestmark = pytest.mark.filterwarnings("error::projcut.ProjcutWarning")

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
 PL bnd order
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


def core_with(old, new):
    assert old in CORE
    return {"core": CORE.replace(old, new)}


def assert_is_the_example(path, **files):
    problem, second = projcut.read_smps(path, **files)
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
        (core_with("RANGES", "    two stock 1\nRANGES"), "line 16: 'two' .* second set of RHS"),
        (core_with("RANGES", "RHS\n    two stock 1\nRANGES"), "line 17: .* second set of RHS"),
        (core_with("rhs  budget 200", "budget 200\n a stock 1\n b"), "line 17: .* set of RHS"),
        (core_with("BOUNDS", "    two stock 1\nBOUNDS"), "line 18: .* second set of RANGES"),
        (core_with("PL bnd", "PL two"), "line 20: 'two' begins a second set of BOUNDS"),
        ({"stoch": "INDEP DISCRETE\n UP two sold 5 T2 1\n"}, "line 3: .* second set of BOUNDS"),
        (core_with("RANGES", "    rhs demand 9\nRANGES"), "line 16: 'demand' has a second entry"),
        (core_with("rng  budget", "rhs  demand"), "sto, line 3: .* both the RHS and the RANGES"),
        (core_with("    sold   demand", "    rhs   demand"), "both a column and a set"),
        (core_with("sold   demand", "order  demand"), "line 13: .* inside and outside"),
        (core_with("ROWS", "OBJSENSE MAX\nOBJSENSE MIN\nROWS"), "line 3: .* second OBJSENSE"),
        (core_with("ROWS", "OBJSENSE MAX\n MIN\nROWS"), "line 3: OBJSENSE has 2 values"),
        (core_with("ROWS", "OBJNAME stock\nROWS"), "line 2: 'stock' is a constraint"),
        (core_with("PL bnd order", "FR bnd odrer"), "no column 'odrer'"),
        (core_with("UP bnd", "SC bnd"), "type 'SC' are not supported"),
        ({"core": ""}, "line 1: the file is empty"),
        ({"core": TIME}, "line 1: the section 'TIME' is not supported"),
        ({"time": TIME.replace("PERIODS", "PERIODS EXPLICIT")}, "line 2: explicit periods"),
        ({"stoch": f"{INDEP}ENDATA\n{BLOCKS}"}, "line 8: a section follows the ENDATA of line 7"),
        ({"stoch": BLOCKS.replace("sold stock", "rhs demand")}, "line 5: .* already has a value"),
        ({"stoch": SCENARIOS.replace("three '", "one '").replace("three", "one")}, "several"),
        ({"stoch": "INDEP DISCRETE ADD\n UP bnd order 5 T2 1\n"}, "ADD needs a finite bound"),
        ({"stoch": "INDEP DISCRETE\n" + " rhs demand 1 0.329\n" * 3}, "add up to 0.987"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(tmp_path, change, message):
    with pytest.raises(ModelError, match=message):
        projcut.read_smps(written(tmp_path, **change))


def test_too_many_scenarios_are_refused_at_once(tmp_path):
    stoch = "BLOCKS DISCRETE\n" + "".join(f" BL b{k // 2} T2 0.5\n" for k in range(200))
    with pytest.raises(ModelError, match=r"about 1e30 scenarios .* sample=1000"):
        projcut.read_smps(written(tmp_path, stoch))


@pytest.mark.parametrize(
    "change",
    [
        core_with("rng", "rhs"),  # the random row has no range, so its side is meant
        core_with("rhs  budget", "budget"),
        core_with("    rng", "RANGES"),
        core_with("demand 50", "demand 50 $ in tons"),
        core_with("cost -3", "cost \u22123"),
        core_with("ROWS", "OBJSENSE\nMIN\nROWS"),
        core_with("ROWS", "OBJNAME\ncost\nROWS\n N other"),
        core_with("sold   demand 1", "sold   demand 1  budget 0"),
        {
            "core": CORE.replace(" N  cost\n", "").replace("COLUMNS", " N  cost\nCOLUMNS"),
            "time": TIME.replace("budget", "cost"),
        },
        {"time": TIME.replace("PERIODS", "PERIODS LP 2")},
        {"stoch": SCENARIOS.replace("T2", "T2 -500")},
        {"stoch": SCENARIOS.replace("two one", "two 'one'")},
        {"stoch": INDEP.replace("rhs", "RIGHT")},
    ],
)
def test_other_ordinary_forms_read_alike(tmp_path, change):
    assert_is_the_example(written(tmp_path, **change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (core_with(" PL bnd order\n", ""), "line 9: integer columns without bounds"),
        (core_with(" UP", " UP bnd sold 5\n UP"), "line 20: this replaces the bound 5"),
        (core_with("RHS", "    *odd cost 1\nRHS"), "line 14: this is read as a comment"),
        (core_with("ENDATA", "ENDATA\n UP bnd order 1"), "line 22: the text after ENDATA"),
        (
            {"core": CORE.replace("COL", " N risk\nCOL").replace("demand 1", "demand 1 risk 2")},
            "line 14: 'risk' is a second row of type N",
        ),
        ({"stoch": INDEP.replace("T2", "T3")}, "line 3: the time file has no period 'T3'"),
    ],
)
def test_a_doubtful_reading_is_announced(tmp_path, change, message):
    with pytest.warns(ProjcutWarning, match=message) as caught:
        assert_is_the_example(written(tmp_path, **change))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "head", ["*SENSE:Maximize\n", "OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n"]
)
def test_a_maximisation_is_recognised(tmp_path, head):
    assert projcut.read_smps(written(tmp_path, core=head + CORE))[0].maximize


def test_a_range_that_only_one_scenario_has_leaves_the_others_open(tmp_path):
    stoch = "SCENARIOS\n SC a ROOT 0.5 T2\n rng demand 10\n SC b ROOT 0.5 T2\n"
    problem, _ = projcut.read_smps(written(tmp_path, stoch))
    assert problem.row_lower[2::2].tolist() == [40, -np.inf]


@pytest.mark.parametrize("chance", [0.33, 0.3366666666666666])
def test_rounded_probabilities_are_scaled(tmp_path, chance):
    stoch = "INDEP DISCRETE\n" + "".join(f" rhs demand {k} {chance}\n" for k in range(3))
    assert projcut.read_smps(written(tmp_path, stoch))[0].cost[1:] == pytest.approx([-1] * 3)


def many_scenarios(count):
    each = " SC s{0} ROOT 0.005 T2\n rhs demand {0}\n sold cost -4\n"
    return "SCENARIOS DISCRETE\n" + "".join(map(each.format, range(count)))


def test_a_sum_within_one_percent_that_lacks_a_scenario_is_announced(tmp_path):
    with pytest.warns(ProjcutWarning, match="add up to 0.995, .* no outcome is missing"):
        projcut.read_smps(written(tmp_path, many_scenarios(199)))


def shorten(file, lines):
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-lines]))


@pytest.mark.parametrize("ending", [".cor", ".tim", ".sto"])
def test_a_missing_endata_is_accepted_with_a_warning(tmp_path, ending):
    shorten(written(tmp_path).with_suffix(ending), 1)
    with pytest.warns(ProjcutWarning, match=f"news{ending}, line .* without ENDATA"):
        assert_is_the_example(tmp_path / "news")


@pytest.mark.parametrize(
    ("ending", "lines", "evidence"),
    [
        (".cor", 9, "before any right-hand side"),
        (".sto", 2, "fewer entries"),
        (".sto", 4, "add up to 0.995"),
        (".sto", 601, "last section is empty"),
    ],
)
def test_a_file_that_shows_its_truncation_is_refused(tmp_path, ending, lines, evidence):
    shorten(written(tmp_path, many_scenarios(200)).with_suffix(ending), lines)
    with pytest.raises(ModelError, match=f"{evidence}.* truncated"):
        projcut.read_smps(tmp_path / "news")


@pytest.mark.parametrize("ending", [".cor", ".tim", ".sto"])
def test_no_truncation_is_silent(tmp_path, ending):
    file = written(tmp_path, BLOCKS).with_suffix(ending)
    text = file.read_text()
    for size in range(len(text) - 1):
        file.write_text(text[:size])
        with pytest.raises((ModelError, ProjcutWarning), match=r"line \d"):
            projcut.read_smps(file)


@pytest.mark.parametrize("ending", [".cor", ".tim", ".sto", ".smps"])
def test_a_message_quotes_only_the_beginning_of_a_field(tmp_path, ending):
    (tmp_path / "news.smps").write_text("news.cor\nnews.tim\nnews.sto\n")
    file = written(tmp_path, BLOCKS).with_suffix(ending)
    text, messages = file.read_text(), []
    for word in sorted(set(text.split())):
        for times in (1, -1):
            file.write_text(text.replace(word, "x" * 5000, times))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    projcut.read_smps(file)
                except (ModelError, FileNotFoundError) as error:
                    messages.append(str(error))
            messages += [str(warning.message) for warning in caught]
    assert max(map(len, messages)) < len(str(file)) + 300


def test_the_three_files_may_have_any_names(tmp_path):
    written(tmp_path)
    core, time, stoch = (
        (tmp_path / f"news.{old}").rename(tmp_path / new)
        for old, new in (("cor", "base.txt"), ("tim", "two stages.tim"), ("sto", "base.sto.4"))
    )
    assert_is_the_example(core, time=time, stoch=str(stoch))
    assert_is_the_example(core, time=time.name, stoch=stoch.name)
    (tmp_path / "list.smps").write_text(f"{core.name}\n{time.name}\n{stoch.name}")
    assert_is_the_example(tmp_path / "list")
    with pytest.raises(FileNotFoundError, match=r"two stages.cor\. .* time="):
        projcut.read_smps(time)
    with pytest.raises(FileNotFoundError, match=r"no file absent.sto\. Check stoch="):
        projcut.read_smps(core, time=time, stoch="absent.sto")


def test_a_further_ending_is_looked_through(tmp_path):
    written(tmp_path)
    for file in list(tmp_path.iterdir()):
        file.rename(f"{file}.txt")
    assert_is_the_example(tmp_path / "news.cor.txt")


@pytest.mark.parametrize("rival", ["news.stoch", "other.sto"])
def test_a_choice_between_two_files_is_not_silent(tmp_path, rival):
    written(tmp_path)
    (tmp_path / rival).write_text("wrong")
    (tmp_path / "news.smps").write_text(f"news.cor news.tim {rival}")
    with pytest.warns(projcut.ProjcutWarning, match=f"news.sto as the stoch file, not {rival}"):
        assert_is_the_example(tmp_path / "news")


def test_a_named_file_wins_over_its_namesake(tmp_path):
    written(tmp_path, core="wrong")
    (tmp_path / "news.mps").write_text(CORE)
    assert_is_the_example(tmp_path / "news.mps")
    (tmp_path / "news.sto").rename(tmp_path / "other.sto")
    (tmp_path / "news.sto").write_text("wrong")
    (tmp_path / "news.smps").write_text("news.mps news.tim news.sto")
    for name in ("news.mps", "news.smps"):
        assert_is_the_example(tmp_path / name, stoch=tmp_path / "other.sto")


def test_a_list_names_each_file_once_in_any_order(tmp_path):
    listing = written(tmp_path).with_suffix(".smps")
    listing.write_bytes("* news\r\nNEWS.STO\r\n\r\n .\\news.cor \r\nnews.tim".encode("utf-16"))
    assert_is_the_example(listing)
    for text, message in (
        ("news.cor\nnews.sto", "no time file is listed"),
        ("news.cor\nnews.tim\nnews.sto\nnews.sto", "line 4: 'news.sto' is a second stoch file"),
    ):
        listing.write_text(text)
        with pytest.raises(ModelError, match=message):
            projcut.read_smps(listing)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_the_memory_guard_heeds_a_resource_limit(tmp_path, limit):
    program = f"""
import resource, sys
from projcut import read_smps
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.{limit}, (pages * resource.getpagesize() + 10**8,) * 2)
print(len(read_smps(sys.argv[1], sample=1000)[1]))
read_smps(sys.argv[1], sample=2 * 10**6)
"""
    command = [sys.executable, "-c", program, written(tmp_path)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.stdout == "1000\n" and "2,000,000 scenarios do not fit" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no control groups")
@pytest.mark.parametrize(
    ("entry", "mount", "name", "unlimited"),
    [("0:", "", "memory.max", "max"), ("4:memory", "/memory", "memory.limit_in_bytes", 2**63)],
)
def test_the_memory_guard_heeds_an_enclosing_control_group(tmp_path, entry, mount, name, unlimited):
    for path, text in {
        "proc/self/cgroup": f"7:cpu:/other\n{entry}:/job/step",
        "proc/self/status": "Name:\tpython\nVmRSS:\t    1000 kB",
        f"sys/fs/cgroup{mount}/job/{name}": 5_024_000,
        f"sys/fs/cgroup{mount}/job/step/{name}": unlimited,
    }.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")
    assert available(tmp_path) == 4_000_000


def random_core(random):
    """Return a core file with all kinds of rows, ranges and bounds, in a random order."""
    rows = [f" {random.choice(list('LGE'))} r{i}" for i in range(4)]
    rows.insert(random.integers(5), " N cost")
    lines = ["NAME a", "OBJSENSE", f" {random.choice(['MIN', 'MAX'])}", "ROWS", *rows, "COLUMNS"]
    for j in range(4):
        names = random.permutation(["cost", *(f"r{i}" for i in range(2 * (j // 2), 4))])
        lines += [f" x{j} {name} {random.integers(1, 9)}" for name in names]
    for section, names in (("RHS", "cost r0 r1 r2 r3"), ("RANGES", "r0 r1 r2 r3")):
        chosen = random.permutation(names.split())[1:]
        lines += [section, *(f" set {name} {random.integers(-9, 9)}" for name in chosen)]
    kinds = [
        "FR",
        "MI",
        "PL",
        "BV",
        "LO -2",
        "UP 7",
        "FX -3",
        "LI 1,UI 4",
        "MI,UP -1",
        "LO -5,UP -1",
    ]
    lines.append("BOUNDS")
    for j in random.permutation(4):
        lines += [f" {kind[:2]} set x{j}{kind[2:]}" for kind in random.choice(kinds).split(",")]
    return "\n".join([*lines, "ENDATA\n"])


@given(st.integers(0, 2**32))
def test_a_core_file_means_what_it_means_to_highs(tmp_path, seed):
    core = random_core(np.random.default_rng(seed))
    path = written(tmp_path, "", core, "TIME a\nPERIODS\n x0 cost A\n x2 r2 B\nENDATA\n")
    problem, _ = projcut.read_smps(path)
    (tmp_path / "plain.mps").write_text(core)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "plain.mps"))
    lp = highs.getLp()
    matrix = csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_))
    assert np.array_equal(problem.matrix.toarray(), matrix.toarray())
    for ours, theirs in (
        (problem.cost, lp.col_cost_),
        ([problem.lower, problem.upper], [lp.col_lower_, lp.col_upper_]),
        ([problem.row_lower, problem.row_upper], [lp.row_lower_, lp.row_upper_]),
        (np.flatnonzero(problem.integer), np.flatnonzero(list(map(int, lp.integrality_)))),
        ([problem.offset, problem.maximize], [lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize]),
    ):
        assert np.array_equal(ours, theirs)


def test_a_listed_program_has_the_optimum_that_scip_finds(tmp_path):
    stoch = "SCENARIOS DISCRETE\n" + "".join(
        f" SC s{demand} ROOT {chance} T2\n    RHS demand {demand}\n    sold stock {use}\n"
        for demand, chance, use in ((40, 0.25, 1.5), (70, 0.5, 1), (90, 0.25, 0.5))
    )
    core = CORE.replace("1D3", "1000").replace("RANGES\n    rng  budget 195\n", "")
    listing = written(tmp_path, stoch, core).with_suffix(".smps")
    listing.write_text("news.cor\nnews.tim\nnews.sto\n")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(listing))
    scip.optimize()
    problem, second = projcut.read_smps(listing)
    report = projcut.solve(problem, projcut.Benders(second))
    assert report.objective == pytest.approx(scip.getObjVal())
