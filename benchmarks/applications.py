"""Lot sizing, scheduling and routing on public instances, with the families of the examples."""

import numpy as np
from scipy.sparse import coo_array, eye_array, hstack

import projcut
from benchmarks.data import DATA
from examples.lot_sizing import Plans
from examples.routing import Routes
from examples.scheduling import Schedules

LOT_SIZING_NAMES = ["G30", "G53", "G57", "G62", "G69", "G72", "X11117A", "X11119A"]


def read_lot_sizing(name):
    """Return the demands and the figures of `Plans`, both with a row an item, and the capacity."""
    file = DATA / "lotsizing" / (f"{name}.DAT" if name.startswith("G") else name)
    numbers = np.array(file.read_text().split("Bi")[0].split(), dtype=float)
    items, periods = numbers[:2].astype(int)
    figures, rest = np.split(numbers[4:], [4 * items])
    blocks = np.split(rest, range(15 * periods, items * periods, 15 * periods))
    demand = np.hstack([block.reshape(periods, -1) for block in blocks]).T
    return demand, figures.reshape(items, 4), numbers[3]


def lot_sizing_model(demand, figures, capacity):
    items, periods = demand.shape
    variables = np.arange(items * (1 + periods)).reshape(items, -1)
    matrix = hstack([eye_array(periods, 1 + periods, k=1)] * items)
    problem = projcut.Problem(np.tile([1] + [0] * periods, items), matrix, row_upper=capacity)
    return problem, [Plans(variables[i].tolist(), demand[i], *figures[i]) for i in range(items)]


def facility_location_model(demand, figures, capacity):
    """Return the LP in set-ups and in the share of period k's demand that is made in period t."""
    items, periods = demand.shape
    unit_time, holding_cost, setup_time, setup_cost = figures.T
    cost = list(np.repeat(setup_cost, periods))
    entries = [(t, i * periods + t, setup_time[i]) for i in range(items) for t in range(periods)]
    sides = [(-np.inf, capacity)] * periods
    for i, k in np.argwhere(demand > 0):
        met = len(sides)
        sides.append((1, 1))
        for t in range(k + 1):
            share, link = len(cost), len(sides)
            cost.append(holding_cost[i] * (k - t) * demand[i, k])
            sides.append((-np.inf, 0))
            entries += [(t, share, unit_time[i] * demand[i, k]), (met, share, 1)]
            entries += [(link, share, 1), (link, i * periods + t, -1)]
    row, column, value = zip(*entries, strict=True)
    matrix = coo_array((value, (row, column)), shape=(len(sides), len(cost)))
    return projcut.Problem(cost, matrix, *np.transpose(sides), upper=1)


def lot_sizing(name):
    return lot_sizing_model(*read_lot_sizing(name))


def lot_sizing_reference(name):
    """Return the facility-location LP, which has the same optimum as `lot_sizing`."""
    return facility_location_model(*read_lot_sizing(name))


def covering(count, at_most):
    """Return the problem of minimising a cost, with `count` more variables from 1 to `at_most`."""
    return projcut.Problem([1] + [0] * count, eye_array(count, 1 + count, k=1), 1, at_most)


def scheduling_model(length, weight, due, machines):
    family = Schedules(range(1 + len(length)), length, weight, due, machines)
    return covering(len(length), at_most=1), [family]


def scheduling(jobs, number, machines):
    """Return an instance, counted from 1, with due dates divided by `machines` and rounded down."""
    if not 1 <= number <= 125:
        raise ValueError(f"There is no instance {number}. They are numbered from 1 to 125.")
    words = (DATA / "scheduling" / f"wt{jobs}.txt").read_text().split()
    table = np.array(words[3 * jobs * (number - 1) : 3 * jobs * number], dtype=int)
    length, weight, due = table.reshape(3, jobs)
    return scheduling_model(length, weight, due // machines, machines)


def routing_model(places, capacity, most=50, neighbours=8):
    family = Routes(range(len(places)), places, capacity, most, neighbours)
    return covering(len(places) - 1, at_most=np.inf), [family]


def routing_plan(name, customers):
    """Return a Solomon instance in which each customer is on one whole route."""
    problem, families = routing(name, customers)
    problem.row_upper[:], problem.integer[1:] = 1, True
    return problem, families


def routing(name, customers=100, most=50, neighbours=8):
    """Return a Solomon instance on its first customers, with any number of vehicles."""
    lines = [line.split() for line in (DATA / "vrptw" / f"{name}.txt").read_text().splitlines()]
    (_, capacity), *places = (line for line in lines if line and line[0].isdigit())
    places = np.array(places[: 1 + customers], dtype=float)[:, 1:]
    return routing_model(places, float(capacity), most, neighbours)
