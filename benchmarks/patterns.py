"""Cutting stock."""

from time import perf_counter

import highspy
import numpy as np
import pyomo.environ as pyo
from numba import njit

import projcut
import pyomo_projcut
from benchmarks import data
from benchmarks.harness import close, geomean, in_fresh_process, peak_megabytes, row, target, timed
from benchmarks.models import quiet_highs
from benchmarks.pareto import pareto_step

KINDS = ("one_length", "two_lengths", "three_lengths")


def instances(kind):
    """Yield the name, the listed value, and (lengths, demands, stock) of each instance."""
    for case in data.reference("cutstock"):
        lengths, demands, roll = data.cutting_stock(case["file"], int(case["instance"]))
        stock = [(roll, 1.0), (7 * roll // 10, 0.6), (roll // 2, 0.4)][: KINDS.index(kind) + 1]
        yield f"{case['file']} {case['instance']}", float(case[kind]), (lengths, demands, stock)


def as_rows(lengths, demands, stock, **options):
    family = projcut.KnapsackPatterns(range(len(lengths)), lengths, stock, demands)
    return projcut.solve(projcut.Problem(demands, maximize=True), family, **options)


def as_columns(lengths, demands, stock, integer=False, **options):
    count = len(lengths)
    problem = projcut.Problem(
        [0] * count + [1], lower=[*demands, 0], integer=[integer] * count + [0]
    )
    family = projcut.PatternColumns(range(count), count, lengths, stock, demands)
    return projcut.solve(problem, family, **options)


def through_pyomo(lengths, demands, stock):
    model = pyo.ConcreteModel()
    model.made, model.cost = pyo.Var(range(len(lengths))), pyo.Var()
    model.enough = pyo.Constraint(range(len(lengths)), rule=lambda m, i: m.made[i] >= demands[i])
    model.least = pyo.Objective(expr=model.cost)
    family = projcut.PatternColumns(model.made, model.cost, lengths, stock, demands)
    pyomo_projcut.add_family(model, family)
    pyo.SolverFactory("projcut").solve(model)
    return model.cost.value


@njit(cache=True)
def _best_patterns(values, lengths, copies, stock):
    """A plain knapsack table over bundles of 1, 2, 4, ... copies; one pattern a stock length."""
    bundles = [(0, 0)][:0]
    for i in np.flatnonzero(values > 1e-12):
        left, size = min(copies[i], stock.max() // lengths[i]), 1
        while left > 0:
            bundles.append((i, min(size, left)))
            left, size = left - size, 2 * size
    best, spare = np.zeros(stock.max() + 1), np.zeros(stock.max() + 1)
    takes = np.zeros((len(bundles), len(best)), np.bool_)
    for k, (i, size) in enumerate(bundles):
        weight, worth = size * lengths[i], size * values[i]
        spare[:weight] = best[:weight]
        source, old, new, took = best[:-weight], best[weight:], spare[weight:], takes[k, weight:]
        for c in range(len(old)):
            offered = source[c] + worth
            took[c] = offered > old[c]
            new[c] = offered if offered > old[c] else old[c]
        best, spare = spare, best
    patterns = np.zeros((len(stock), len(values)))
    for s, room in enumerate(stock):
        for k in range(len(bundles) - 1, -1, -1):
            if takes[k, room]:
                patterns[s, bundles[k][0]] += bundles[k][1]
                room -= bundles[k][1] * lengths[bundles[k][0]]
    return patterns


def plain_generation(lengths, demands, stock):
    """Column generation with a compiled table and a warm master in bare HiGHS."""
    sizes, costs = map(np.array, zip(*stock, strict=True))
    master, count = highspy.Highs(), len(lengths)
    master.setOptionValue("output_flag", False)
    master.setOptionValue("simplex_strategy", 4)
    master.addRows(count, demands, np.full(count, np.inf), 0, [], [], [])
    for i in range(count):
        master.addCol(1.0, 0, np.inf, 1, [i], [min(demands[i], sizes[0] // lengths[i])])
    while True:
        master.run()
        values = np.array(master.getSolution().row_dual)
        patterns = _best_patterns(values, lengths, demands, sizes)
        gaining = np.flatnonzero(patterns @ values > costs + 1e-6)
        if not len(gaining):
            return master.getObjectiveValue()
        for s in gaining:
            items = np.flatnonzero(patterns[s])
            master.addCol(costs[s], 0, np.inf, len(items), items, patterns[s, items])


def textbook(lengths, demands, stock, limit):
    """The usual Pyomo loop with MILP pricing, both models kept warm. False if out of time."""
    start, items = perf_counter(), range(len(lengths))
    master, pricing = pyo.ConcreteModel(), pyo.ConcreteModel()
    master.use, master.dual = pyo.VarList(domain=pyo.NonNegativeReals), pyo.Suffix(direction=2)
    first = [min(demands[i], stock[0][0] // lengths[i]) * master.use.add() for i in items]
    master.cover = pyo.Constraint(items, rule=lambda m, i: first[i] >= demands[i])
    master.cost = pyo.Objective(expr=sum(master.use.values()))
    pricing.copies = pyo.Var(items, domain=pyo.Integers, bounds=lambda m, i: (0, demands[i]))
    pricing.value = pyo.Param(items, mutable=True, initialize=0)
    pricing.roll = pyo.Param(mutable=True, initialize=0)
    pricing.fits = pyo.Constraint(
        expr=pyo.sum_product(lengths, pricing.copies, index=items) <= pricing.roll
    )
    pricing.worth = pyo.Objective(expr=pyo.sum_product(pricing.value, pricing.copies), sense=-1)
    solve_master, solve_pricing = (quiet_highs().solve for _ in range(2))
    while perf_counter() - start < limit:
        solve_master(master)
        pricing.value.store_values({i: master.dual[master.cover[i]] for i in items})
        gained = False
        for pricing.roll, cost in stock:
            solve_pricing(pricing)
            if pricing.worth() > cost + 1e-6:
                gained, use = True, master.use.add()
                master.cost.expr += cost * use
                for i in items:
                    if copies := round(pricing.copies[i].value):
                        master.cover[i] = master.cover[i].body + copies * use >= demands[i]
        if not gained:
            return True
    return False


def values():
    """All listed values, as rows and as columns."""
    right = [
        close(as_rows(*order).objective, value) and close(as_columns(*order).objective, value)
        for kind in KINDS
        for _, value, order in instances(kind)
    ]
    target("values right in both forms", sum(right), at_least=90)


def speed():
    """Two stock lengths: master solves, and seconds with model building included."""
    _, _, small = next(instances("two_lengths"))
    through_pyomo(*small), as_rows(*small), plain_generation(*small), textbook(*small, 0.1)
    row("instance", "kelley", "projection", "arrays", "plain", "Pyomo", "textbook")
    solves, over_plain, over_textbook = [], [], []
    for name, value, order in instances("two_lengths"):
        rounds = [as_rows(*order, strategy=name).iterations for name in ("kelley", "projection")]
        ours, _ = timed(as_columns, *order)
        plain, plain_value = timed(plain_generation, *order)
        in_pyomo, pyomo_value = timed(through_pyomo, *order)
        assert close(plain_value, value, 1e-5) and close(pyomo_value, value)
        # Stopping the textbook loop early can only understate the speed-up.
        slow, finished = timed(textbook, *order, min(60 * in_pyomo, 10))
        solves.append(rounds[1] / rounds[0])
        over_plain.append(plain / ours)
        over_textbook.append(slow / in_pyomo)
        row(name, *rounds, ours, plain, in_pyomo, slow if finished else f">{slow:.1f}")
    target("projection's share of Kelley's master solves", geomean(solves), at_most=0.6)
    target("speed-up over plain column generation", geomean(over_plain), at_least=3)
    target("speed-up over the textbook loop, at least", geomean(over_textbook), at_least=30)


def plans():
    """Whole cutting plans for one stock length."""
    excess = []
    for name, value, order in instances("one_length"):
        report = as_columns(*order, integer=True)
        excess.append(report.objective - np.ceil(value - 1e-6))
        row(name, report.status, report.objective, report.bound, report.seconds)
    target("most rolls above the bound", max(excess), at_most=1)
    target("plans that meet the bound", sum(rolls < 0.5 for rolls in excess), at_least=27)


def scholl_memory():
    for name, _, order in instances("three_lengths"):
        if name.startswith("zhard"):
            as_rows(*order), through_pyomo(*order)
    return [peak_megabytes()]


def memory():
    """The hard Scholl instances, whose roll is 100,000 long."""
    target("megabytes in all", in_fresh_process(scholl_memory)[0], at_most=500)


def projections():
    """One projection from a point inside, by Newton steps and by the Pareto table, in seconds."""
    ratios = []
    for name, _, (lengths, demands, stock) in list(instances("two_lengths"))[:27:3]:
        family = projcut.KnapsackPatterns(range(len(lengths)), lengths, stock, demands)
        sizes, costs = map(np.array, zip(*stock, strict=True))
        optimum = as_rows(lengths, demands, stock).values
        inner = 0.5 * optimum + 0.4 * family.interior_point()
        direction = optimum * np.random.default_rng(0).uniform(0.9, 1.2, len(lengths)) - inner
        arguments = (
            inner,
            direction,
            lengths,
            np.minimum(demands, sizes[0] // lengths),
            sizes,
            costs,
        )
        if not ratios:
            pareto_step(*arguments)
        newton, step = timed(family.project, inner, direction)
        pareto, length = timed(pareto_step, *arguments)
        assert close(step.length, length)
        ratios.append(pareto / newton)
        row(name, newton, pareto)
    target("speed-up of Newton steps, which projcut uses", geomean(ratios), at_least=1)


PARTS = (values, speed, plans, memory, projections)
