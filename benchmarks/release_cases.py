"""Solves that any release can run, as they use the public interface only.

As a program, this reads the name of a case from each line of its input, and answers with a line of
the CPU seconds, the status and the objective.
"""

import json
import sys
from functools import partial

import networkx as nx
import pyomo.environ as pyo

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks import applications, data, hulls, instances, stochastic_models, two_stage_robust
from benchmarks.capacity import Instance, with_pyomo
from benchmarks.corpus import by_scenarios
from benchmarks.corpus_models import read
from benchmarks.harness import cpu_timed
from benchmarks.integer import tour_model
from benchmarks.models import to_pulp

LIMIT = 60
ANSWER = "answer "  # starts a line, as a solver may print lines too


def _timed(solve, *arguments, **options):
    seconds, report = cpu_timed(solve, *arguments, **options)
    return seconds, str(report.status), report.objective


def arrays(build, *arguments, **options):
    return _timed(projcut.solve, *build(*arguments), threads=1, time_limit=LIMIT, **options)


def ellipsoid(name):
    return data.netlib(name), projcut.EllipsoidalRobust(radius=2, deviation=0.01)


def blocks(file, given):
    path = f"decomposed/{file}"
    return data.mps(path), projcut.DantzigWolfe(data.blocks(path) if given else None)


def robust_milp(name):
    return data.mps(f"corpus/miplib/{name}.mps.gz"), projcut.GammaRobust(gamma=2, deviation=0.01)


def facility(name):
    problem, second = stochastic_models.or_library_facility(name)
    return problem, projcut.Benders(second, groups=1)


def defective_colouring(name):
    count, edges = data.graph(name)
    graph = nx.empty_graph(count)
    graph.add_edges_from(edges)
    return projcut.Problem([1] * count, maximize=True), hulls.defective_sets(graph, 1)


def scenarios(name):
    return _timed(lambda instance: by_scenarios(instance, LIMIT)[0], read(f"smps/{name}.cor"))


def robust_in_pulp(name):
    prob, solver = to_pulp(data.netlib(name))[0], pulp_projcut.PROJCUT(msg=False, threads=1)
    pulp_projcut.add_family(prob, projcut.GammaRobust(gamma=10, deviation=0.01))
    return cpu_timed(prob.solve, solver)[0], str(solver.report.status), solver.report.objective


def tour_in_pyomo(name):
    model, solver = tour_model(name), pyo.SolverFactory("projcut", threads=1)
    pyomo_projcut.add_family(model, projcut.Subtours(model.x))
    return cpu_timed(solver.solve, model)[0], str(solver.report.status), solver.report.objective


def rule_in_pyomo(name):
    seconds, optimum = with_pyomo(Instance(name), LIMIT)
    return seconds, "unsolved" if optimum is None else "optimal", optimum


def location():
    return _timed(two_stage_robust.declared, two_stage_robust.instance(8, 3, seed=1))


relaxed = partial(arrays, relax=True)

# The data has no instance for BilinearCovering or TwoStageRobust, so theirs are generated.
CASES = {
    "GammaRobust stocfor3": partial(arrays, instances.robust, "stocfor3"),
    "GammaRobust 25fv47, PuLP": partial(robust_in_pulp, "25fv47"),
    "GammaRobust p0282": partial(arrays, robust_milp, "p0282"),
    "EllipsoidalRobust czprob": partial(arrays, ellipsoid, "czprob"),
    "TwoStageRobust location": location,
    "ForAll myciel4": partial(arrays, defective_colouring, "myciel4"),
    "Benders ssn": partial(arrays, instances.stochastic, "ssn"),
    "Benders 4node-256": partial(arrays, instances.stochastic, "4node-256"),
    "Benders sslp_5_25_50": partial(arrays, instances.stochastic, "sslp_5_25_50"),
    "Benders cap44": partial(arrays, facility, "cap44"),
    "Scenarios storm": partial(scenarios, "storm"),
    "DantzigWolfe gap8_4": partial(arrays, blocks, "gap8_4.lp", True),
    "DantzigWolfe N1C1W4_M": partial(arrays, blocks, "N1C1W4_M.lp", False),
    "DantzigWolfe c05100": partial(relaxed, data.assignment, "c05100"),
    "PatternColumns zhard-sch": partial(arrays, instances.cutting, "zhard-sch", 1),
    "KnapsackPatterns wascher": partial(arrays, instances.patterns, "wascher.txt", 2),
    "StableSetColumns queen9_9": partial(arrays, instances.colouring, "queen9_9"),
    "StableSets DSJC125.5": partial(arrays, instances.stable_sets, "DSJC125.5"),
    "Subtours kroA100, Pyomo": partial(tour_in_pyomo, "kroA100"),
    "BilinearCovering 25 items": partial(relaxed, hulls.trim_loss, 25),
    "own rows E-n33-k4, Pyomo": partial(rule_in_pyomo, "E-n33-k4"),
    "own columns X11119A": partial(arrays, applications.lot_sizing, "X11119A"),
    "own columns wt50": partial(arrays, applications.scheduling, 50, 31, 2),
    "own columns R105": partial(arrays, applications.routing, "R105", 75),
}

if __name__ == "__main__":
    print(ANSWER + json.dumps(projcut.__file__), flush=True)
    for line in sys.stdin:
        print(f"\n{ANSWER}{json.dumps(CASES[line.strip()]())}", flush=True)
