"""Linear relaxations of every kind, as a problem and its families.

Of each two in a class, `auto` was tuned on the first. The second is for the report.
"""

from functools import partial

import numpy as np
from scipy.sparse import coo_array

import projcut
from benchmarks import applications, data, stochastic_models
from benchmarks.capacity import Instance


def robust(name):
    return data.netlib(name), [projcut.GammaRobust(gamma=10, deviation=0.01)]


def benders(problem, second):
    return problem, [projcut.Benders(second)]


def stochastic(name, sample=100):
    return benders(*stochastic_models.smps(name, sample))


def cutting(file, number):
    lengths, demands, roll = data.cutting_stock(file, number)
    count = len(lengths)
    family = projcut.PatternColumns(range(count), count, lengths, roll, demands)
    return projcut.Problem([0] * count + [1], lower=[*demands, 0]), [family]


def patterns(file, number):
    lengths, demands, roll = data.cutting_stock(file, number)
    family = projcut.KnapsackPatterns(range(len(lengths)), lengths, roll, demands)
    return projcut.Problem(demands, maximize=True), [family]


def triplets(items):
    return cutting("34Unifm3triplets", (items + 15) // 30)


def colouring(name):
    count, edges = data.graph(name)
    family = projcut.StableSetColumns(range(count), count, edges)
    return projcut.Problem([0] * count + [1], lower=[1] * count + [0]), [family]


def stable_sets(name):
    count, edges = data.graph(name)
    return projcut.Problem([1] * count, maximize=True), [projcut.StableSets(range(count), edges)]


class Capacities(projcut.ConstraintFamily):
    def __init__(self, instance):
        super().__init__(range(len(instance.cost)))
        self.instance = instance

    def separate(self, x):
        for edges, most in self.instance.cuts(x.tolist()):
            yield projcut.Cut.at_most(np.ones(len(edges)), most, edges)


def _degrees(instance):
    ends = np.ravel(instance.edges)
    matrix = coo_array((np.ones(len(ends)), (ends, np.arange(len(ends)) // 2)))
    used = [count for _, count in instance.degrees()]
    return projcut.Problem(instance.cost, matrix, used, used, upper=instance.upper)


def capacities(name):
    """Its separation is a heuristic, so strategies end at different bounds."""
    return _degrees(instance := Instance(name)), [Capacities(instance)]


def subtours(name):
    return _degrees(instance := Instance(name)), [projcut.Subtours(instance.number)]


class Ellipsoid(projcut.ConstraintFamily):
    def __init__(self, shape):
        super().__init__(range(len(shape)))
        self.shape = shape

    def separate(self, x):
        if (radius := np.sqrt(x @ self.shape @ x)) > 1:
            yield projcut.Cut.at_most(self.shape @ x / radius, 1)


def convex(size):
    random = np.random.default_rng(size)
    root = random.normal(size=(2 * size, size))
    problem = projcut.Problem(random.uniform(0, 1, size), upper=1, maximize=True)
    return problem, [Ellipsoid(root.T @ root)]


def each(build, *cases):
    return [partial(build, *(case if isinstance(case, tuple) else [case])) for case in cases]


CLASSES = {
    "robust": each(robust, "scfxm3", "sctap2", "czprob", "maros"),
    "Benders": each(stochastic, "ssn", "20term", "stormg2-125", "4node-256"),
    "cutting": [
        *each(cutting, ("wascher.txt", 1), ("wascher.txt", 4), ("zhard-sch", 1), ("vb50c3.dat", 1)),
        *each(triplets, 285, 345),
    ],
    "patterns": each(patterns, ("wascher.txt", 2), ("zhard-sch", 2)),
    "colouring": each(colouring, "DSJC125.5", "queen9_9", "DSJC250.9", "r250.5"),
    "stable sets": each(stable_sets, "myciel6", "DSJC125.5"),
    "assignment": each(data.assignment, "c05100", "e05100", "d10200", "c10200", "e20200", "d20100"),
    "lot sizing": each(applications.lot_sizing, "G57", "G72", "X11119A", "X12429A"),
    "scheduling": each(applications.scheduling, (50, 6, 1), (50, 31, 2), (100, 31, 4), (100, 6, 4)),
    "routing": each(applications.routing, "R105", "RC102", "C101", "R109"),
    "tours": [*each(subtours, "ch150", "a280"), *each(capacities, "A-n45-k6", "E-n51-k5")],
    "convex": each(convex, 20, 25),
}
