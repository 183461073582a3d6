"""The heaviest stable set as an integer program over cliques, for large sparse graphs."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from projcut.backends.highs import Highs
from projcut.contracts.backend import Outcome, Settings
from projcut.core.arrays import Mask, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Status, Stop
from projcut.families.packing import MARGIN
from projcut.families.stable_sets.graph import Graph
from projcut.runtime.background import Background
from projcut.runtime.clock import Clock


def heaviest_by_solver(
    graph: Graph, weights: Vector, goal: float, clock: Clock
) -> tuple[Mask, float]:
    """Return the heaviest set if it beats `goal`, and a bound on the weight of any set."""
    solve = by_cp_sat if find_spec("ortools") else by_highs
    chosen, ceiling = solve(graph, weights, clock)
    return chosen[None, :], max(ceiling, goal)


def by_highs(graph: Graph, weights: Vector, clock: Clock) -> tuple[Mask, float]:
    scale = 1e4 / weights.max()  # makes HiGHS's absolute tolerances negligible
    program = Program.over(-scale * weights, 0.0, weights > 0).with_rows(
        graph.cliques, -np.inf, 1.0
    )
    program = replace(program, integer=np.ones(len(weights), dtype=bool))
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": scale * MARGIN / 2}
    result = Highs(program, Settings(clock, options)).solve()
    if result.outcome is not Outcome.OPTIMAL or result.point is None:
        raise _failure(clock, result.message)
    return result.point > 0.5, -result.bound / scale


def by_cp_sat(graph: Graph, weights: Vector, clock: Clock) -> tuple[Mask, float]:
    from ortools.sat.python import cp_model

    scale = 2.0**40 / weights.max()
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in weights]
    for clique in np.split(graph.cliques.index, graph.cliques.start[1:-1]):
        model.add_at_most_one(chosen[v] for v in clique)
    whole = np.ceil(scale * weights).astype(np.int64)  # rounding up keeps the bound valid
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, whole.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # more would make the path depend on timing
    solver.parameters.linearization_level = 2
    solver.parameters.max_time_in_seconds = clock.remaining
    solver.parameters.catch_sigint_signal = False  # it would never give the handler back
    status = Background(clock, solver.stop_search).run(lambda: solver.solve(model))
    if status != cp_model.OPTIMAL:
        raise clock.stop()
    return np.array([solver.value(x) for x in chosen]) * whole > 0, solver.objective_value / scale


def _failure(clock: Clock, message: str) -> Stop:
    clock.check()
    return Stop(Status.STALLED, f"The search for a stable set failed ({message}).")
