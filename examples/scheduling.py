"""Weighted tardiness on identical machines: a column is what one machine does.

A job may appear twice in a column, which makes pricing a shortest path through time. The bound is
that of the time-indexed LP; see van den Akker, Hurkens and Savelsbergh, "Time-indexed formulations
for machine scheduling problems: column generation".
"""

import numba
import numpy as np

import projcut


class Schedules(projcut.ColumnFamily):
    """A column is the weighted tardiness, then how often each job is done.

    Its tag lists the jobs in order, each with the time at which it ends.
    """

    def __init__(self, variables, length, weight, due, machines):
        super().__init__(variables, count=(0, machines))
        self.length = np.array(length, dtype=np.int64)
        # In some optimal schedule, no job starts after another machine has run out of work.
        horizon = (sum(length) - max(length)) // machines + max(length)
        self.penalty = np.maximum(np.arange(horizon + 1.0)[:, None] - due, 0) * weight

    def price(self, prices):
        schedule = cheapest_schedule(self.length, self.penalty, prices[0], prices[1:])
        column = np.zeros(len(prices))
        for job, end in schedule:
            column[0] += self.penalty[end, job]
            column[1 + job] += 1
        yield projcut.Column(column, tag=schedule)


def compiled(function):
    # Numba cannot share one cache between this file as a script and as a module.
    function.__qualname__ += f".{__name__}"
    return numba.njit(cache=True)(function)


@compiled
def cheapest_schedule(length, penalty, on_cost, on_job):
    least = np.zeros(len(penalty))
    last = np.full(len(penalty), -1)  # the job that ends at each time, or -1 for idling
    for end in range(1, len(penalty)):
        least[end] = least[end - 1]
        for job in range(len(length)):
            if length[job] <= end:
                price = least[end - length[job]] + on_cost * penalty[end, job] + on_job[job]
                if price < least[end]:
                    least[end], last[end] = price, job

    schedule, end = [], len(penalty) - 1
    while end > 0:
        if last[end] < 0:
            end -= 1
        else:
            schedule.append((last[end], end))
            end -= length[last[end]]
    return schedule[::-1]


if __name__ == "__main__":
    import pyomo.environ as pyo

    import pyomo_projcut

    random = np.random.default_rng(0)
    jobs = range(20)
    length, weight, due = (random.integers(1, top, len(jobs)) for top in (30, 10, 80))

    # The master only demands that each job is done once. A column is one machine's schedule.
    model = pyo.ConcreteModel()
    model.tardiness = pyo.Var(domain=pyo.NonNegativeReals)
    model.done = pyo.Var(jobs)
    model.once = pyo.Constraint(jobs, rule=lambda m, job: m.done[job] == 1)
    model.least = pyo.Objective(expr=model.tardiness)
    variables = [model.tardiness, *model.done.values()]
    pyomo_projcut.add_family(model, Schedules(variables, length, weight, due, machines=3))

    solver = pyo.SolverFactory("projcut")
    solver.solve(model)
    print(f"bound: {solver.report.bound:.2f}")
