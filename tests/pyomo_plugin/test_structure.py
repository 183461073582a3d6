import pyomo.environ as pyo
import pytest

import projcut
from pyomo_projcut import add_family


def newsvendors():
    m = pyo.ConcreteModel()
    m.order, m.spare = pyo.Var(["a", "b"], bounds=(0, 90)), pyo.Var()

    @m.Block(range(9))
    def day(b, s):
        b.stock, b.sold = pyo.Var(["a", "b"]), pyo.Var(["a", "b"], bounds=(0, 20 + 10 * s))
        b.same = pyo.Constraint(["a", "b"], rule=lambda b, k: b.stock[k] == m.order[k])
        b.limit = pyo.Constraint(["a", "b"], rule=lambda b, k: b.sold[k] <= b.stock[k])
        b.staff = pyo.Constraint(expr=b.sold["a"] + 2 * b.sold["b"] <= 150)

    m.room = pyo.Constraint(expr=sum(m.order.values()) <= 120)
    m.cost = pyo.Objective(expr=4 * sum(m.order.values()) - sum(m.day[:].sold[:]))
    return m


def solved(m, family):
    if family is not None:
        add_family(m, family)
    solver = pyo.SolverFactory("projcut")
    solver.solve(m)
    return solver.report


def test_the_structure_is_told_in_the_names_of_components():
    m = newsvendors()
    report = solved(m, projcut.Benders(first_stage=[m.order, m.spare]))
    assert report.objective == pytest.approx(solved(newsvendors(), None).objective)
    assert report.structure.linking_variables == {"order": 2}
    assert [block.variables for block in report.structure.blocks] == [2] * 9
    assert "order (2)" in str(report.structure) and "18 variables" in str(report.structure)
    assert m.day[4].stock["a"].value == m.order["a"].value


def test_a_named_variable_stays_in_the_master_though_it_links_nothing():
    m = newsvendors()
    structure = solved(m, projcut.Benders(first_stage=[m.order, m.day[2].sold["b"]])).structure
    names = {variable.name for variable in structure.variables_in(-1)}
    assert {"order[a]", "order[b]", "day[2].sold[b]"} <= names and len(structure.blocks) >= 8
    assert any(row is m.room for row in structure.constraints_in(-1))
    with pytest.raises(projcut.FamilyError, match="variable itself"):
        solved(newsvendors(), projcut.Benders(first_stage="order"))


def test_the_linking_constraints_of_dantzig_wolfe_are_named():
    m = newsvendors()
    structure = solved(
        m, projcut.DantzigWolfe([[b.limit, b.staff] for b in m.day.values()])
    ).structure
    assert structure.linking_constraints == {"day[*].same": 18} and len(structure.blocks) == 9


def test_there_is_no_structure_without_a_decomposition_and_a_reason_without_blocks():
    assert solved(newsvendors(), None).structure is None
    for family in (projcut.Benders(), projcut.DantzigWolfe()):
        structure = projcut.solve(projcut.Problem([1, 1], [[1, 2]], 1), family).structure
        assert not structure.blocks and "found no blocks" in str(structure) and structure.reason


def test_a_foreign_first_stage_is_refused():
    with pytest.raises(projcut.FamilyError, match="not a variable of this model"):
        solved(newsvendors(), projcut.Benders(first_stage=newsvendors().order))


def test_the_picture_frames_each_block():
    pytest.importorskip("matplotlib", reason="needs the extra 'plot'").use("agg")
    before, after = solved(newsvendors(), projcut.Benders()).structure.plot()
    assert len(after.patches) == 9 + 2
    assert before.images[0].get_array().sum() == after.images[0].get_array().sum() > 0


def test_scenarios_that_copy_their_first_stage_again_get_all_their_values():
    def build(s):
        b = pyo.ConcreteModel()
        b.order, b.stock, b.sold = pyo.Var(), pyo.Var(bounds=(0, 130)), pyo.Var(bounds=(0, s))
        b.same, b.limit = (
            pyo.Constraint(expr=b.stock == 2 * b.order),
            pyo.Constraint(expr=b.sold <= b.stock),
        )
        b.cost = pyo.Objective(expr=0.1 * b.stock - b.sold)
        return b, b.order

    m = pyo.ConcreteModel()
    m.order = pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=0.2 * m.order)
    report = solved(m, family := projcut.Scenarios(m.order, build, [100, 200]))
    assert (m.order.value, report.objective) == pytest.approx((65, 13 + 13 - 115))
    assert family.solution(200).stock.value == pytest.approx(130)
