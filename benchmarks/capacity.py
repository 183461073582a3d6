"""Vehicle routing and tours by capacity cuts: one model, one separation, and three ways to use it.

Node 0 is the depot. A tour is the case of one vehicle that can carry everything.
"""

import math
import re
from itertools import combinations

import numpy as np

from benchmarks import data
from benchmarks.harness import cpu_timed
from examples.helpers.savings import savings_routes

DEPTH = 0.02  # a fractional point has to violate a cut by this much
MOST = 30  # cuts a call


class Instance:
    def __init__(self, name):
        if (data.DATA / "tsp" / f"{name}.tsp").exists():
            table = data.distances(name)
            self.demand, self.capacity, self.vehicles = [1] * len(table), len(table), 1
        else:
            table, self.demand, self.capacity = data.routing(name)
            self.vehicles = int(re.search(r"k(\d+)", name)[1])
        self.count = len(table)
        self.edges = list(combinations(range(self.count), 2))
        self.cost = [float(table[edge]) for edge in self.edges]
        self.upper = [2 if i == 0 and self.vehicles > 1 else 1 for i, _ in self.edges]
        self.number = {edge: k for k, edge in enumerate(self.edges)}

    def degrees(self):
        """Yield the edges at each node, and how many are used."""
        for i in range(self.count):
            ends = (tuple(sorted((i, j))) for j in range(self.count) if j != i)
            yield [self.number[edge] for edge in ends], 2 if i else 2 * self.vehicles

    def cuts(self, values):
        """Yield the edges within some sets of customers, and how many of them may be used.

        From each customer a set grows by the neighbour most tied to it. That is exact at whole
        points, and the usual heuristic at others.
        """
        near = [{} for _ in range(self.count)]
        for k in np.flatnonzero(np.asarray(values) > 1e-6).tolist():
            i, j = self.edges[k]
            if i:
                near[i][j] = near[j][i] = values[k]
        found, covered = {}, set()
        for seed in range(1, self.count):
            if seed not in covered:
                depth, customers, most = self._grow(seed, near)
                covered.update(j for j in customers if near[seed].get(j, 0) > 0.99)
                if depth > DEPTH:
                    found[frozenset(customers)] = depth, most
        for customers in sorted(found, key=lambda s: (-found[s][0], len(s)))[:MOST]:
            yield [self.number[e] for e in combinations(sorted(customers), 2)], found[customers][1]

    def routes_from(self, values):
        """The savings heuristic of the examples."""
        distance = dict(zip(self.edges, self.cost, strict=True))
        return savings_routes(distance, values, self.demand, self.capacity, self.vehicles)

    def _grow(self, seed, near):
        order, inside, ties = [seed], {seed}, dict(near[seed])
        within, load, best = 0.0, self.demand[seed], (0.0, 1, 0)
        while ties:
            j = max(ties, key=ties.get)
            within, load = within + ties.pop(j), load + self.demand[j]
            order.append(j)
            inside.add(j)
            for k, value in near[j].items():
                if k not in inside:
                    ties[k] = ties.get(k, 0.0) + value
            most = len(order) - math.ceil(load / self.capacity)
            if within - most > best[0] + 1e-6:
                best = within - most, len(order), most
        return best[0], order[: best[1]], best[2]


def with_pyomo(instance, limit, heuristic=None, **options):
    """Return the seconds of projcut, and the optimum or None."""
    import pyomo.environ as pyo

    import projcut
    import pyomo_projcut

    model = pyo.ConcreteModel()
    bounds = dict(enumerate((0, most) for most in instance.upper))
    model.x = pyo.Var(list(bounds), domain=pyo.Integers, bounds=bounds)
    x = list(model.x.values())
    model.length = pyo.Objective(expr=sum(c * v for c, v in zip(instance.cost, x, strict=True)))
    model.degrees = pyo.ConstraintList()
    for edges, used in instance.degrees():
        model.degrees.add(sum(x[k] for k in edges) == used)

    def capacity(_):
        for edges, most in instance.cuts([v.value for v in x]):
            yield pyo.quicksum(x[k] for k in edges) <= most

    model.capacity = pyomo_projcut.LazyConstraint(rule=capacity)
    if heuristic:
        pyomo_projcut.add_family(model, projcut.Heuristic(x, heuristic))
    solver = pyo.SolverFactory("projcut", threads=1, rel_gap=0, time_limit=limit, **options)
    seconds = cpu_timed(solver.solve, model)[0]
    return seconds, solver.report.objective if solver.report.status == "optimal" else None


def with_gurobi(instance, limit):
    """The same for a callback."""
    import gurobipy
    from gurobipy import GRB

    settings = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "TimeLimit": limit}
    with gurobipy.Env(params=settings) as environment, gurobipy.Model(env=environment) as model:
        x = model.addMVar(len(instance.cost), 0, instance.upper, instance.cost, "I").tolist()
        for edges, used in instance.degrees():
            model.addLConstr(gurobipy.quicksum(x[k] for k in edges) == used)

        def callback(_, where):
            if where == GRB.Callback.MIPSOL:
                values = model.cbGetSolution(x)
            elif where == GRB.Callback.MIPNODE and model.cbGet(GRB.Callback.MIPNODE_STATUS) == 2:
                values = model.cbGetNodeRel(x)
            else:
                return
            for edges, most in instance.cuts(values):
                model.cbLazy(gurobipy.LinExpr([1] * len(edges), [x[k] for k in edges]), "<", most)

        model.Params.LazyConstraints = 1
        seconds = cpu_timed(model.optimize, callback)[0]
        return seconds, model.ObjVal if model.Status == GRB.OPTIMAL else None


def with_scip(instance, limit, heuristic=None):
    """The same for a constraint handler that adds rows. The heuristic is called ever more rarely
    while it fails, as projcut does it."""
    from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Conshdlr, Heur, Model, quicksum

    model = Model()
    pairs = zip(instance.upper, instance.cost, strict=True)
    x = [model.addVar("", "I", 0, most, cost) for most, cost in pairs]
    for edges, used in instance.degrees():
        model.addCons(quicksum(x[k] for k in edges) == used)

    class Capacity(Conshdlr):
        def consinitsol(self, _):
            self.x = [model.getTransformedVar(v) for v in x]

        def conslock(self, _, kind, positive, negative):
            for v in x:  # only a rise can violate a cut
                model.addVarLocksType(v, kind, negative, positive)

        def conscheck(self, _, solution, *rest):
            cuts = instance.cuts([model.getSolVal(solution, v) for v in x])
            return {"result": SCIP_RESULT.INFEASIBLE if any(cuts) else SCIP_RESULT.FEASIBLE}

        def consenfops(self, *_):
            return {"result": SCIP_RESULT.SOLVELP}

        def consenfolp(self, *_):
            return self.separate(True) or {"result": SCIP_RESULT.FEASIBLE}

        def conssepalp(self, *_):
            return self.separate(False) or {"result": SCIP_RESULT.DIDNOTFIND}

        def separate(self, force):
            result = None
            for edges, most in instance.cuts([v.getLPSol() for v in self.x]):
                row = model.createEmptyRowUnspec(lhs=None, rhs=most, local=False)
                model.cacheRowExtensions(row)
                for k in edges:
                    model.addVarToRow(row, self.x[k], 1.0)
                model.flushRowExtensions(row)
                model.addCut(row, forcecut=force)
                model.addPoolCut(row)
                model.releaseRow(row)
                result = {"result": SCIP_RESULT.SEPARATED}
            return result

    class Routes(Heur):
        pause = wait = 0

        def heurexec(self, *_):
            self.wait -= 1
            if self.wait >= 0 or model.getLPSolstat() != 1:
                return {"result": SCIP_RESULT.DIDNOTRUN}
            before = model.getPrimalbound()
            if (values := heuristic([model.getSolVal(None, v) for v in x])) is not None:
                solution = model.createOrigSol(self)
                for variable, value in zip(x, values, strict=True):
                    model.setSolVal(solution, variable, value)
                model.trySol(solution, printreason=False)
            is_better = model.getPrimalbound() < before
            self.wait = self.pause = 0 if is_better else self.pause + 1
            return {"result": SCIP_RESULT.FOUNDSOL if is_better else SCIP_RESULT.DIDNOTFIND}

    if heuristic:
        timing = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
        model.includeHeur(Routes(), "routes", "", "Y", timingmask=timing)
    priorities = {"sepapriority": 1, "enfopriority": -9_000_000, "chckpriority": -9_000_000}
    model.includeConshdlr(Capacity(), "capacity", "", sepafreq=1, needscons=False, **priorities)
    model.hideOutput()
    # These take the rows that SCIP sees to be all there are.
    model.setParams({"misc/usesymmetry": 0, "constraints/components/maxprerounds": 0})
    model.setParams({"constraints/components/propfreq": -1, "limits/time": limit})
    seconds = cpu_timed(model.optimize)[0]
    return seconds, model.getObjVal() if model.getStatus() == "optimal" else None
