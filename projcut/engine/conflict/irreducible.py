"""Finds an irreducible infeasible subsystem (IIS) of a linear or integer system."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projcut.contracts.backend import Goal, Outcome
from projcut.core.arrays import Indices, Sparse, distinct
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING
from projcut.engine.parameters import PARAMETERS
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.solvers import solve


class Subsystem(NamedTuple):
    members: Indices
    is_irreducible: bool


class System(NamedTuple):
    """Rows on free variables, so that bounds are rows too. A *member* is a set of rows."""

    program: Program
    member_of_row: Indices

    def rows_of(self, members: Indices) -> Program:
        program = self.program.only_rows(np.flatnonzero(np.isin(self.member_of_row, members)))
        return program.only_variables(distinct(program.rows.index))


def infeasible_subsystem(system: System, clock: Clock) -> Subsystem | None:
    """Return None unless the system is proven infeasible."""
    is_linear = not system.program.integer.any()
    for members in _vertex_supports(system, clock) if is_linear else ():
        if _outcome(system.rows_of(members), clock) is Outcome.INFEASIBLE:
            is_row_by_row = system.rows_of(members).height == len(members)
            return Subsystem(members, True) if is_row_by_row else _filtered(system, members, clock)
    if _outcome(system.program, clock) is not Outcome.INFEASIBLE:
        return None
    return _filtered(system, distinct(system.member_of_row), clock)


def _vertex_supports(system: System, clock: Clock) -> list[Indices]:
    """Return the support of a vertex of ``{y >= 0: y A = 0, y b = -1}``, without and with the
    multipliers that may be rounding errors.

    Such a support is an IIS of ``A x <= b``. See Gleeson and Ryan, *Identifying minimally
    infeasible subsystems of inequalities*.
    """
    program = Units.of(system.program).apply(system.program)
    norms = program.rows.reduce(np.maximum, np.abs(program.rows.value))
    program = program.with_rows_scaled(1 / np.where(norms > 0, norms, 1.0))
    rows, rhs = program.as_inequalities()
    is_side = np.isfinite(np.concatenate([program.row_upper, program.row_lower]))
    members = np.tile(system.member_of_row, 2)[is_side]
    equations = Sparse.stack([rows.transposed(program.width), Sparse.of_dense(rhs[None, :])])
    sides = np.append(np.zeros(program.width), -1.0)
    alternative = Program.over(np.ones(len(rhs)), 0.0, np.inf).with_rows(equations, sides, sides)
    if (multipliers := solve(alternative, clock).point) is None:
        return []
    noise = 100 * ROUNDING * multipliers.max()
    return [distinct(members[multipliers > least]) for least in (noise, 0.0)]


def _filtered(system: System, members: Indices, clock: Clock) -> Subsystem:
    """The deletion filter: drop ever shorter runs of members, while the rest stays infeasible.

    The last members go first, so that those of the model itself are the ones that stay.
    """
    length = len(members)
    while not clock.is_over:
        length, is_decided = (length + 1) // 2, True
        for end in range(len(members), 0, -length):
            rest = np.delete(members, slice(max(end - length, 0), end))
            outcome = _outcome(system.rows_of(rest), clock)
            members = rest if outcome is Outcome.INFEASIBLE else members
            is_decided &= outcome in (Outcome.INFEASIBLE, Outcome.OPTIMAL)
        if length == 1:
            return Subsystem(members, is_decided)
        length = min(length, len(members))
    return Subsystem(members, False)


def _outcome(program: Program, clock: Clock) -> Outcome:
    if clock.is_over:
        return Outcome.STOPPED
    return solve(
        _with_bounds_from_rows(program), clock, Goal(nodes=PARAMETERS.conflict_nodes)
    ).outcome


def _with_bounds_from_rows(program: Program) -> Program:
    """Solvers and scaling do better where a bound is stated as one."""
    rows, lower, upper = program.rows, program.lower.copy(), program.upper.copy()
    is_bound = (rows.lengths == 1) & (rows.reduce(np.add, rows.value) == 1)
    variables = rows.index[rows.start[:-1][is_bound]]
    np.maximum.at(lower, variables, program.row_lower[is_bound])
    np.minimum.at(upper, variables, program.row_upper[is_bound])
    program = replace(program.only_rows(np.flatnonzero(~is_bound)), lower=lower, upper=upper)
    return program.with_integral_bounds()
