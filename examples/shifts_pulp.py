"""Pricing of your own: cover each hour's need with shifts, without meeting a dual sign."""

import pulp
from shifts import NEEDED, cheapest_shift, show

import pulp_projcut

prob = pulp.LpProblem("shifts")
wages = prob.add_variable("wages", 0, cat="Integer")
staff = [prob.add_variable(f"staff{hour}", need, cat="Integer") for hour, need in enumerate(NEEDED)]
prob += wages


@pulp_projcut.lazy_columns(prob, [wages, *staff])
def shifts(prob, prices):
    yield cheapest_shift(prices)


solver = pulp_projcut.PROJCUT(msg=False)
prob.solve(solver)
show(solver.report)
