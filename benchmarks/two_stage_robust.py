"""Two-stage robust location and transport through Pyomo, in CPU seconds, building included.

The instances are generated. The model and the loop are those of Zeng and Zhao, *Solving two-stage
robust optimization problems using a column-and-constraint generation method*.
"""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo

import projcut
import pyomo_projcut
from benchmarks.harness import close, cpu_timed, geomean, row, target
from benchmarks.models import quiet_highs

GAP = 1e-4


def instance(size, budget, seed):
    random = np.random.default_rng(seed)
    demand = random.uniform(10, 500, size)
    surge, room = demand * random.uniform(0.1, 0.5, size), random.uniform(200, 700, size)
    assert room.sum() >= (demand + surge).sum()
    costs = (
        random.uniform(*ends)
        for ends in ((100, 1000, size), (10, 100, size), (1, 1000, (size, size)))
    )
    numbers = dict(zip(("opening", "building", "shipping"), costs, strict=True))
    numbers |= {"demand": demand, "surge": surge, "room": room}
    return SimpleNamespace(
        **{k: v.tolist() for k, v in numbers.items()}, n=range(size), budget=budget
    )


def _first_stage(d):
    m = pyo.ConcreteModel()
    m.open, m.size = pyo.Var(d.n, domain=pyo.Binary), pyo.Var(d.n, bounds=(0, None))
    m.room = pyo.Constraint(d.n, rule=lambda m, i: m.size[i] <= d.room[i] * m.open[i])
    m.now = pyo.Expression(
        expr=sum(d.opening[i] * m.open[i] + d.building[i] * m.size[i] for i in d.n)
    )
    return m


def _second_stage(b, size, d, g):
    b.ship = pyo.Var(d.n, d.n, bounds=(0, None))
    b.supply = pyo.Constraint(d.n, rule=lambda b, i: sum(b.ship[i, :]) <= size[i])
    b.serve = pyo.Constraint(
        d.n, rule=lambda b, j: sum(b.ship[:, j]) >= d.demand[j] + d.surge[j] * g[j]
    )
    return sum(d.shipping[i][j] * b.ship[i, j] for i in d.n for j in d.n)


def declared(d, **options):
    m = _first_stage(d)
    m.g = pyo.Var(d.n, bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.g.values()) <= d.budget)
    m.cost = pyo.Objective(expr=m.now + _second_stage(m, m.size, d, m.g))
    pyomo_projcut.add_family(m, projcut.TwoStageRobust(m.ship, m.g))
    solver = pyo.SolverFactory("projcut", threads=1, **options)
    solver.solve(m)
    return solver.report


def _subproblem(d):
    """The dual with binary surges, which a whole budget allows. A customer's price is at most the
    dearest way there, which is the least big M that holds for all capacities."""
    s, most = pyo.ConcreteModel(), np.max(d.shipping, axis=0).tolist()
    s.size = pyo.Param(d.n, mutable=True, initialize=0)
    s.g, s.rent, s.extra = (
        pyo.Var(d.n, domain=pyo.Binary),
        pyo.Var(d.n, bounds=(0, None)),
        pyo.Var(d.n),
    )
    s.price = pyo.Var(d.n, bounds=lambda _, j: (0, most[j]))
    s.ways = pyo.Constraint(
        d.n, d.n, rule=lambda s, i, j: s.price[j] - s.rent[i] <= d.shipping[i][j]
    )
    s.paid = pyo.Constraint(d.n, rule=lambda s, j: s.extra[j] <= s.price[j])
    s.surges = pyo.Constraint(d.n, rule=lambda s, j: s.extra[j] <= most[j] * s.g[j])
    s.budget = pyo.Constraint(expr=sum(s.g.values()) <= d.budget)
    terms = (
        d.demand[k] * s.price[k] + d.surge[k] * s.extra[k] - s.size[k] * s.rent[k] for k in d.n
    )
    s.cost = pyo.Objective(expr=sum(terms), sense=pyo.maximize)
    return s


def textbook(d):
    """Return the optimum by the textbook loop, with a row that makes the recourse complete."""
    m, s, solvers, best = _first_stage(d), _subproblem(d), (quiet_highs(), quiet_highs()), np.inf
    m.later, m.cases, m.bounds = pyo.Var(bounds=(0, None)), pyo.Block(pyo.Any), pyo.ConstraintList()
    most = sum(d.demand) + sum(sorted(d.surge, reverse=True)[: d.budget])
    m.enough, m.cost = (
        pyo.Constraint(expr=sum(m.size.values()) >= most),
        pyo.Objective(expr=m.now + m.later),
    )
    for solver in solvers:
        solver.options["mip_rel_gap"] = GAP / 2
    while True:
        solvers[0].solve(m)
        s.size.store_values({i: m.size[i].value * (1 + 1e-9) for i in d.n})
        solvers[1].solve(s)
        if (best := min(best, m.now() + s.cost())) - m.cost() <= GAP / 2 * best:
            return best
        g = [round(s.g[j].value) for j in d.n]
        m.bounds.add(m.later >= _second_stage(m.cases[len(m.cases)], m.size, d, g))


def location():
    """30 sites and 30 customers, with budgets from 10% to 100%, each on an instance of its own."""
    declared(small := instance(4, 2, 0)), textbook(small)
    row("budget", "rounds", "projcut", "loop", "speed-up")
    runs = []
    for budget in range(3, 31, 3):
        d = instance(30, budget, seed=budget)
        (ours, report), (slow, value) = cpu_timed(declared, d), cpu_timed(textbook, d)
        runs.append(
            (report.status == "optimal" and close(report.objective, value, 2 * GAP), ours, slow)
        )
        row(budget, report.iterations, ours, slow, slow / ours)
    target("proven, with the loop's value", sum(run[0] for run in runs), at_least=len(runs))
    target("most seconds", max(run[1] for run in runs), at_most=60)
    target("speed-up", geomean(slow / ours for _, ours, slow in runs), at_least=3)


PARTS = (location,)
