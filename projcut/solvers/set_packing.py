"""The heaviest choice of items with at most one from each row: the set packing problem."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from importlib import import_module

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.runtime.background import Background
from projcut.runtime.clock import Clock
from projcut.solvers.model import require_optimum, solve


def heaviest_packing(rows: Sparse, weights: Vector, clock: Clock) -> tuple[Mask, float]:
    """Return the items, and a bound on the weight of any choice. CP-SAT is the quicker here."""
    return (by_cp_sat if _has_cp_sat() else by_milp)(rows, weights, clock)


@cache
def _has_cp_sat() -> bool:
    """OR-Tools may be installed and still fail to load, as 9.14 and 9.15 do beside highspy 1.15."""
    try:
        import_module("ortools.sat.python.cp_model")
    except (ImportError, OSError):
        return False
    return True


def by_milp(rows: Sparse, weights: Vector, clock: Clock) -> tuple[Mask, float]:
    scale = 1e4 / weights.max()  # makes the solver's absolute tolerances negligible
    program = Program.over(-scale * weights, 0.0, weights > 0).with_rows(rows, -np.inf, 1.0)
    result = solve(replace(program, integer=np.ones(len(weights), dtype=bool)), clock)
    return require_optimum(result, clock, "A set packing problem") > 0.5, -result.bound / scale


def by_cp_sat(rows: Sparse, weights: Vector, clock: Clock) -> tuple[Mask, float]:
    from ortools.sat.python import cp_model

    scale = 2.0**40 / weights.max()
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in weights]
    for clique in np.split(rows.index, rows.start[1:-1]):
        model.add_at_most_one(chosen[v] for v in clique)
    rounded = np.ceil(scale * weights).astype(np.int64)  # rounding up keeps the bound valid
    model.maximize(cp_model.LinearExpr.weighted_sum(chosen, rounded.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # more would make the path depend on timing
    solver.parameters.linearization_level = 2
    solver.parameters.max_time_in_seconds = clock.remaining
    solver.parameters.catch_sigint_signal = False  # it would never give the handler back
    status = Background(clock, solver.stop_search).run(lambda: solver.solve(model))
    if status != cp_model.OPTIMAL:
        raise clock.stop()
    is_chosen = np.array([solver.value(x) for x in chosen], dtype=bool)
    return is_chosen & (rounded > 0), solver.objective_value / scale
