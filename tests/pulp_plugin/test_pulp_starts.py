import pulp
import pytest

import projcut
import pulp_projcut


def packing(names, size):
    prob = pulp.LpProblem("packing", pulp.LpMaximize)
    x = {name: prob.add_variable(name, 0, 3, cat="Integer") for name in names}
    prob += pulp.lpSum((ord(name) - 96) * x[name] for name in names)

    @pulp_projcut.lazy_constraints(prob)
    def room(prob):
        if sum(v.value() for v in x.values()) > size + 1e-6:
            yield pulp.lpSum(x.values()) <= size

    return prob, x


def test_a_report_starts_another_problem_by_name():
    solver = pulp_projcut.PROJCUT(msg=False)
    packing("bc", 4)[0].solve(solver)
    prob, x = packing("abc", 5)
    prob.solve(pulp_projcut.PROJCUT(msg=False, start=solver.report, max_iterations=0))
    assert [x[name].value() for name in "bc"] == [1, 3]
    prob.solve(solver, start=solver.report)
    assert solver.report.objective == pytest.approx(13)


def test_a_heuristic_gives_the_first_incumbent():
    prob, x = packing("abc", 5)
    pulp_projcut.add_family(prob, projcut.Heuristic(x, lambda values: [0, 2, 3]))
    prob.solve(solver := pulp_projcut.PROJCUT(msg=False))
    assert solver.report.history[0].objective == solver.report.objective == 13
