"""What a new user writes first: each gives the right answer, an error or a warning."""

import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.numvalue import as_numeric

import projcut
from projcut import FamilyError, GammaRobust, ProjcutWarning
from pyomo_projcut import LazyConstraint, add_family, remove_family
from tests.pyomo_plugin.installed import installed

pytestmark = pytest.mark.filterwarnings("error::projcut.ProjcutWarning")


@pytest.fixture
def m():
    """Maximise x + y with x + y <= 10."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.four, m.zero = (pyo.Param(initialize=k, mutable=True) for k in (4, 0))
    m.profit = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    m.room = pyo.Constraint(expr=m.x + m.y <= 10)
    m.cuts, m.keyed = pyo.ConstraintList(), pyo.Constraint(pyo.Any)
    m.cuts.add(m.x <= 9)
    m.spare = pyo.Constraint(expr=m.x + m.y <= 4)
    m.spare.deactivate()
    return m


def solved(m, **options):
    solver = pyo.SolverFactory("projcut")
    solver.solve(m, **options)
    return solver.report


def when_violated(m, act):
    m.rule = LazyConstraint(rule=lambda m: act(m) if m.x.value + m.y.value > 4 else None)


def text_of(m):
    m.x.value = m.y.value = None
    m.pprint(stream := io.StringIO())
    return stream.getvalue().replace("True", "False")  # the stale flags


def add_block(m):
    m.extra = pyo.Block()
    m.extra.row = pyo.Constraint(expr=m.x + m.y <= 4)


def add_to_new_list(m):
    m.more = pyo.ConstraintList()
    m.more.add(m.x + m.y <= 4)


ADDITIONS = [
    lambda m: [m.cuts.add(m.x + m.y <= 4)][1:],
    lambda m: [m.cuts.add(m.x + m.y <= 4)],
    lambda m: m.keyed.__setitem__("a", m.x + m.y <= 4),
    lambda m: m.add_component("cut", pyo.Constraint(expr=m.x + m.y <= 4)),
    add_block,
    add_to_new_list,
]


@pytest.mark.parametrize("add", ADDITIONS)
def test_rows_that_a_rule_adds_are_cuts_and_leave_no_trace(m, add):
    when_violated(m, add)
    before = text_of(m)
    assert solved(m).objective == pytest.approx(4)
    assert text_of(m) == before and m.cuts.add(m.y <= 9).index() == 2


def test_rows_are_taken_out_when_the_rule_raises(m):
    when_violated(m, lambda m: [m.cuts.add(m.x <= 1), 1 / 0])
    with pytest.raises(ZeroDivisionError):
        solved(m)
    assert list(m.cuts) == [1]


@pytest.mark.parametrize(("count", "tag"), [(3, 0), (300, None)])
def test_an_indexed_rule_may_add_rows(m, count, tag):
    @m.LazyConstraint(range(count))
    def rule(m, k):
        if m.x.value + m.y.value > 4 + k:
            m.cuts.add(m.x + m.y <= 4 + k)

    report = solved(m)
    assert report.objective == pytest.approx(4)
    assert min(report.cuts(), key=lambda cut: cut.rhs).tag == tag


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.x.setub(2), "changed a bound of 'x'"),
        (lambda m: m.x.fix(), "fixed or freed 'x'"),
        (lambda m: m.spare.activate(), "activated or deactivated 'spare'"),
        (lambda m: m.room.set_value(m.x <= 1), "changed the constraint 'room'"),
        (lambda m: m.profit.set_value(m.x), "changed the objective 'profit'"),
        (lambda m: m.add_component("z", pyo.Var()), "'rule' added the variable 'z'"),
        (lambda m: m.cuts.clear(), "removed members of 'cuts'"),
    ],
)
def test_other_changes_are_undone_and_named(m, change, message):
    when_violated(m, change)
    before = text_of(m)
    with pytest.raises(FamilyError, match=message):
        solved(m)
    assert text_of(m) == before and not m.x.fixed and not m.spare.active


def test_a_rule_may_keep_a_subproblem_on_an_inactive_block(m):
    m.sub = pyo.Block()
    m.sub.rows = pyo.ConstraintList()
    m.sub.deactivate()
    when_violated(m, lambda m: [m.sub.rows.add(m.x <= 0), m.x + m.y <= 4][1])
    assert solved(m).objective == pytest.approx(4) and len(m.sub.rows)


@pytest.mark.parametrize(
    "cut",
    [
        lambda m: m.x.value + m.y.value <= 4,
        lambda m: [np.float64(m.x.value + m.y.value) <= 4],
        lambda m: m.x.value + m.y.value <= m.four,
        lambda m: m.x.value + m.y.value - m.four <= 0,
        lambda m: (0, m.x.value + m.y.value, 4),
        lambda m: sum([]) >= 1,
    ],
)
def test_a_comparison_of_numbers_is_an_error(m, cut):
    when_violated(m, cut)
    with pytest.raises(FamilyError, match=r"variables themselves.*Constraint\.Infeasible"):
        solved(m)


@pytest.mark.parametrize(
    "cut",
    [lambda m: pyo.Constraint.Infeasible, lambda m: sum([]) >= m.four, lambda m: (1, 0, None)],
)
def test_a_rule_can_say_that_there_is_no_point(m, cut):
    m.rule = LazyConstraint(rule=cut)
    assert solved(m).status == "infeasible"


@pytest.mark.parametrize("name", ["highs", "appsi_highs", "gurobi_direct", "scip_direct"])
def test_another_solver_warns_while_a_family_is_active(m, name):
    installed(name)
    when_violated(m, lambda m: m.x + m.y <= 4)
    with pytest.warns(ProjcutWarning, match="ignores the lazy family 'rule'") as caught:
        pyo.SolverFactory(name).solve(m.clone())
    assert caught[0].filename == __file__
    m.rule.deactivate()
    pyo.SolverFactory(name).solve(m)
    assert m.profit() == pytest.approx(10)


def test_a_model_whose_families_are_gone_is_an_ordinary_one(m, tmp_path):
    add_family(m, projcut.Benders(m.y))
    pyo.SolverFactory("appsi_highs").solve(m)  # a decomposition does not change the optimum
    remove_family(m, projcut.Benders)
    for suffix in ("lp", "mps", "nl", "gms", "bar"):
        pickle.loads(pickle.dumps(m)).write(str(tmp_path / f"model.{suffix}"))
    assert "SOS" not in (tmp_path / "model.lp").read_text().upper()


def test_a_family_may_be_assigned_to_an_attribute(m):
    for gamma, right in ((2, 5), (0, 10)):
        m.robust = GammaRobust(m.room, gamma=gamma, deviation=1)
        assert solved(m).objective == solved(m.clone()).objective == pytest.approx(right)
    m.robust = add_family(m, GammaRobust(m.room, gamma=2, deviation=1))
    assert solved(m).objective == pytest.approx(5)
    del m.GammaRobust  # the attribute is only a handle
    assert solved(m).objective == pytest.approx(10)


def test_a_sweep_warns_unless_it_replaces(m):
    for gamma in (2, 0):
        add_family(m, GammaRobust(m.room, gamma=gamma, deviation=1))
    with pytest.warns(ProjcutWarning, match="protect 'room'.*replace=True"):
        assert solved(m).objective == pytest.approx(5)
    for gamma, right in ((2, 5), (0, 10)):
        add_family(m, GammaRobust(m.room, gamma=gamma, deviation=1), replace=True)
        assert solved(m).objective == pytest.approx(right)
    add_family(m, GammaRobust(m.cuts, gamma=1, deviation=1), "other")
    assert solved(m).objective == pytest.approx(10)


def test_other_families_on_the_same_variables_warn_too(m):
    for stock in (10, 5):
        add_family(m, projcut.KnapsackPatterns([m.x, m.y], [5, 5], stock))
    with pytest.warns(ProjcutWarning, match="Two KnapsackPatterns"):
        solved(m, max_iterations=0)


@pytest.mark.parametrize("key", [lambda f: f, type, lambda f: "mine"])
def test_a_family_is_removed_by_object_class_or_name(m, key):
    family = add_family(m, GammaRobust(gamma=2, deviation=1), "mine")
    remove_family(m, key(family))
    assert solved(m).objective == pytest.approx(10)
    with pytest.raises(FamilyError, match="not a family of this model"):
        remove_family(m, key(family))


@pytest.mark.parametrize(
    ("rows", "deviation"), [([], 0.1), ("spare", 0.1), (None, {}), (None, lambda *_: 0)]
)
def test_protecting_nothing_warns(m, rows, deviation):
    add_family(m, GammaRobust(rows, gamma=1, deviation=deviation))
    with pytest.warns(ProjcutWarning, match="protects no row"):
        assert solved(m).objective == pytest.approx(10)


@pytest.mark.parametrize(
    "deviation",
    [
        lambda m: {m.w: m.sigma},
        lambda m: {m.w: [0.5, 0.5]},
        lambda m: {"w[a]": 0.5, "w[b]": m.sigma["b"]},
        lambda m: {("worst", m.w): 0.5},
        lambda m: ComponentMap([*((w, 0.5) for w in m.w.values()), (m.unused, 1)]),
        lambda m: lambda row, v, a: 0 if v is m.t else m.sigma[v.index()],
    ],
)
def test_an_epigraph_variable_can_be_left_certain(deviation):
    m = pyo.ConcreteModel()
    m.w, m.t, m.unused = pyo.Var(["a", "b"], bounds=(0, 1)), pyo.Var(), pyo.Var()
    m.sigma = pyo.Param(["a", "b"], initialize=0.5, mutable=True)
    m.most = pyo.Objective(expr=m.t, sense=pyo.maximize)
    m.worst = pyo.Constraint(expr=m.t <= 2 * m.w["a"] + 3 * m.w["b"])
    add_family(m, GammaRobust(gamma=1, deviation=deviation(m)))
    assert solved(m).objective == pytest.approx(4.5)
    add_family(m, GammaRobust(gamma=1, deviation=m.sigma), replace=True)
    with pytest.raises(FamilyError, match=r"deviation=\{model.x: data\}"):
        solved(m)


@pytest.fixture
def staged():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))

    @m.Block([1, 2])
    def s(b, k):
        b.y = pyo.Var([0, 1], bounds=(0, k))
        b.first = pyo.Reference(m.x)
        b.room = pyo.Constraint(expr=b.y[0] + b.y[1] <= m.x)

    m.c = pyo.Constraint([1], [2, 3], rule=lambda m, i, j: (0, m.x, 2 * j))
    m.gain = pyo.Objective(expr=sum(m.s[:].y[:]) - 0.5 * m.x, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    "given",
    [
        lambda m: m.s[:].y[:],
        lambda m: m.s[:].y,
        lambda m: m.s,
        lambda m: m.s[:],
        lambda m: [m.s[1], m.s[2].y[:]],
    ],
)
def test_slices_and_blocks_stand_for_variables(staged, given):
    staged.split = projcut.Benders(given(staged))
    assert [v.name for v in staged.split.variables] == [v.name for v in staged.s[:].y[:]]
    assert solved(staged).objective == pytest.approx(4)


ROOMS = ["s[1].room", "s[2].room"]


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (lambda m: m.s, ROOMS),
        (lambda m: m.s[2], ROOMS[1:]),
        (lambda m: m.s[:].room, ROOMS),
        (lambda m: ["s[1]", "c_u_s(2)_room_"], ROOMS),
        (lambda m: "s[*].room", ROOMS),
        (lambda m: "c", ["c[1,2]", "c[1,3]"]),
        (lambda m: ["c[1,2]", "c[1, 3]"], ["c[1,2]", "c[1,3]"]),
        (lambda m: ["r_l_c(1_2)_", "r_u_c(1_2)_", "c(1_3)"], ["c[1,2]", "c[1,3]"]),
        (lambda m: "gain", ["gain"]),
    ],
)
def test_slices_blocks_and_names_stand_for_constraints(staged, given, names):
    seen = []
    family = GammaRobust(given(staged), gamma=lambda row: seen.append(row.name) or 1, deviation=0)
    add_family(staged, family)
    assert solved(staged).objective == pytest.approx(4) and seen == names


@pytest.mark.parametrize("name", ["c[9,9]", "x", "c[", "c_u_d_", "", "a b(1)"])
def test_an_unknown_name_is_an_error(staged, name):
    add_family(staged, GammaRobust([name], gamma=1, deviation=0.1))
    with pytest.raises(FamilyError, match="Check the spelling"):
        solved(staged)


def test_blocks_are_the_groups_of_a_decomposition(staged):
    staged.x.fix(4)
    for blocks in (staged.s, staged.s[:], [[name] for name in ROOMS]):
        staged.split = projcut.DantzigWolfe(blocks)
        report = solved(staged)
        assert report.objective == pytest.approx(4)
        assert len({column.tag for column in report.columns()}) == 2


@pytest.mark.parametrize(
    ("term", "constant"),
    [
        (lambda m: m.y**0, 1),
        (lambda m: m.y**m.zero, 1),
        (lambda m: 0 * m.x * m.y, 0),
        (lambda m: m.zero * m.x * m.y, 0),
        (lambda m: m.x * m.y * m.zero, 0),
        (lambda m: m.zero / m.y, 0),
        (lambda m: (m.zero * m.x) ** 2, 0),
        (lambda m: pyo.exp(m.zero * m.x), 1),
        (lambda m: m.x * m.y**m.zero - m.x, 0),
    ],
)
def test_a_zero_makes_a_term_constant(m, term, constant):
    m.row = pyo.Constraint(expr=m.x + m.y + term(m) <= 2)
    assert solved(m).objective == pytest.approx(2 - constant)


def test_a_printed_cut_has_the_models_names(m):
    when_violated(m, lambda m: m.x + m.y <= 4)
    assert list(map(str, solved(m).cuts())) == ["Cut(1 x + 1 y <= 4, dual=1)"]


def test_a_solver_object_and_its_class_are_left_alone(m):
    master = pyo.SolverFactory("appsi_highs")
    kind = type(master)
    pyo.SolverFactory("projcut", solver=master).solve(m)
    assert type(master) is kind and not hasattr(kind, "__radd__")
    assert m.profit() == pytest.approx(10)


def test_a_constant_objective_is_not_taken_for_a_changed_one():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9))
    model.cost = pyo.Objective(expr=-3.84036953)
    model.rule = LazyConstraint(rule=lambda m: m.x >= 4 if m.x.value < 4 else None)
    pyo.SolverFactory("projcut").solve(model)
    assert model.x.value >= 4


def test_a_constant_objective_is_no_change_once_pyomos_cache_of_constants_is_full():
    for number in range(2000):
        as_numeric(number + 0.123)
    m = pyo.ConcreteModel()
    m.x, m.cost = pyo.Var(bounds=(0, 1)), pyo.Objective(expr=757.70174)
    m.some = pyo.Constraint(expr=m.x >= 0.5)

    @m.LazyConstraint()
    def nothing(m):
        return None

    (solver := pyo.SolverFactory("projcut")).solve(m)
    assert solver.report.objective == 757.70174
