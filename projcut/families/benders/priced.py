"""Integer blocks under a general first stage, which no cut can single out.

Each block gets its own copy of the first stage, and prices make the copies agree. See Carøe and
Schultz, *Dual decomposition in stochastic integer programming*.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Goal, Outcome
from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices, Vector
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Stop
from projcut.families.benders.parameters import BENDERS
from projcut.families.dantzig_wolfe.reduction import decompose
from projcut.runtime.clock import Clock
from projcut.solvers import solve

Sets = Sequence[Indices]  # one for each block


def by_prices(program: Program, rows: Sets, variables: Sets, context: Context) -> Reduction:
    filled = [own for own in rows if len(own)]
    reduction = decompose(program, context, filled, range(len(filled))).reduction
    if len(context.families) > 1:  # another family might refuse the solution
        return reduction
    point = None
    with suppress(Stop, KeyboardInterrupt):  # the search will end for the same reason
        point = _first_solution(program, rows, variables, context.clock)
    if point is None:
        return reduction
    first = Solution(point, program.value(point))

    def restore(solution: Solution) -> Solution:
        if solution.combination is None and solution.objective == first.objective:
            return first
        return reduction.restore(solution) if reduction.restore else solution

    return replace(reduction, restore=restore, known=first)


def _first_solution(
    program: Program, row_sets: Sets, variable_sets: Sets, clock: Clock
) -> Vector | None:
    """Choose the first stage for a sample of the blocks, and then solve each block for it."""
    rows = np.delete(np.arange(program.height), np.concatenate(row_sets))
    first = np.delete(np.arange(program.width), np.concatenate(variable_sets))
    sample = np.random.default_rng(0).permutation(len(row_sets))[: BENDERS.sample]
    small = program.only_rows(np.concatenate([rows, *(row_sets[k] for k in sample)]))
    small = small.only_variables(np.concatenate([first, *(variable_sets[k] for k in sample)]))
    weights = np.where(np.arange(small.width) < len(first), 1.0, len(row_sets) / len(sample))
    if (found := _solve(replace(small, cost=weights * small.cost), clock)) is None:
        return None
    point, numbers = np.zeros(program.width), np.full(program.width, -1)
    point[first] = found[: len(first)]
    shift = program.rows.dot(point)
    for own, variables in zip(row_sets, variable_sets, strict=True):
        numbers[variables] = np.arange(len(variables))
        matrix = program.rows.take(own).renumber(numbers)
        block = Program(
            *(program.cost[variables], program.lower[variables], program.upper[variables]),
            *(program.integer[variables], matrix.keep(matrix.index >= 0)),
            *(program.row_lower[own] - shift[own], program.row_upper[own] - shift[own]),
        )
        if (found := _solve(block, clock)) is None:
            return None
        point[variables] = found
    return point if program.holds(point) else None


def _solve(program: Program, clock: Clock) -> Vector | None:
    clock.check()
    result = solve(program, clock, Goal(BENDERS.sample_gap))
    return result.point if result.outcome is Outcome.OPTIMAL else None
