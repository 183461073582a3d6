"""Pricing of your own: cover each hour's need with shifts, without meeting a dual sign."""

import pulp
from helpers.shifts import NEEDED, cheapest_shift, show

import pulp_projcut

# The master has only totals: the wages, and the staff in each hour.
prob = pulp.LpProblem("shifts")
wages = prob.add_variable("wages", 0, cat="Integer")
staff = [prob.add_variable(f"staff{hour}", need, cat="Integer") for hour, need in enumerate(NEEDED)]
prob += wages


# Those totals are a sum of shifts. The rule gets a price for each, and yields the cheapest shift.
@pulp_projcut.lazy_columns(prob, [wages, *staff])
def shifts(prob, prices):
    yield cheapest_shift(prices)


solver = pulp_projcut.PROJCUT(msg=False)
prob.solve(solver)
show(solver.report)
