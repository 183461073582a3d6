"""Opens Gurobi models with the user's licence and options."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from projcut.backends.wrapped.dialects import GUROBI
from projcut.backends.wrapped.natives import NativeGurobi
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Goal, Settings
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program


class Refused(Exception):
    """Gurobi does not take one of the user's options."""


@dataclass(frozen=True)
class Access:
    parameters: Mapping[str, Any]
    environment: Any  # the user's own, or None
    settings: Settings

    def open(self, stack: ExitStack, program: Program) -> tuple[Any, Any]:
        """Return a model without the program's rows, and its variables."""
        import gurobipy

        # Licence parameters have to be set before the environment starts.
        environment = self.environment or stack.enter_context(gurobipy.Env(empty=True))
        if self.environment is None:
            _set(environment, {"OutputFlag": 0, **self.parameters})
            environment.start()
        model = stack.enter_context(gurobipy.Model(env=environment))
        model.ObjCon, kinds = program.offset, np.where(program.integer, "I", "C")
        x = model.addMVar(program.width, program.lower, program.upper, program.cost, kinds)
        return model, x

    def run(self, model: Any, program: Program, goal: Goal, ours: Mapping[str, Any]) -> SolverRun:
        """Set the options for one solve. Those that the user has set prevail over `ours`."""
        given = {**NativeGurobi(model).changed(), **self.parameters}
        run = SolverRun(GUROBI, given.items(), program, self.settings, goal, with_offset=True)
        chosen = set(map(GUROBI.fold, given))
        ours = {name: value for name, value in ours.items() if GUROBI.fold(name) not in chosen}
        _set(model, {**ours, **({} if self.environment is None else run.foreign), **run.known})
        return run


def add_rows(model: Any, x: Any, rows: Sparse, lower: Vector, upper: Vector) -> Indices:
    """Add a constraint for each equality and each other finite side; return the row of each."""
    equal = lower == upper
    kinds = equal, np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    which = np.concatenate([np.flatnonzero(kind) for kind in kinds])
    if len(which):
        senses = np.repeat(list("=><"), [kind.sum() for kind in kinds])
        sides = np.where(senses == "<", upper[which], lower[which])
        model.addMConstr(rows.take(which).to_matrix(x.size), x, senses, sides)
    return which


def _set(owner: Any, options: Mapping[str, Any]) -> None:
    try:
        for name, value in options.items():
            NativeGurobi(owner).set(name, value)
    except (TypeError, ValueError) as error:
        raise Refused(f"Gurobi refuses an option: {error}") from error
