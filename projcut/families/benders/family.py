"""Splits a two-stage model into a master and blocks, and puts it together again."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.arrays import Indices, Sparse, distinct
from projcut.core.errors import FamilyError
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program, Solution
from projcut.core.symbols import members
from projcut.families.benders.block import Block
from projcut.families.benders.oracle import Recourse
from projcut.numerics.components import components
from projcut.numerics.duality import box_minimum
from projcut.numerics.tightening import tightened

_GROUPS = 100
_INTEGER_GROUPS = 10  # every row of the master is paid for in every node


class Benders(Family, Reshaping):
    """Projects continuous variables out of a model that is written whole.

    The rows that they touch form the subproblem, which falls into independent blocks by itself.
    Their values come back in the solution.

    Parameters
    ----------
    variables
        The second-stage variables.
    groups
        How many optimality cuts a round may add; each is the sum over a group of blocks. 1 gives
        a single cut, and a large number one for each block. None chooses.

    Examples
    --------
    Build capacity x at 3 a unit, to sell y <= min(x, 5) at 4:

    >>> import projcut
    >>> problem = projcut.Problem([-3, 4], [[-1, 1]], row_upper=0, upper=[9, 5], maximize=True)
    >>> projcut.solve(problem, Benders([1])).values
    array([5., 5.])
    """

    stage = Stage.VARIABLES

    def __init__(self, variables: Any, *, groups: int | None = None) -> None:
        if groups is not None and not (isinstance(groups, int | np.integer) and groups >= 1):
            raise FamilyError(
                f"Benders got groups={groups!r}. Give a whole number from 1, or None."
            )
        self.variables = members(variables)
        self.groups = groups

    def reduce(self, program: Program, context: Context) -> Reduction:
        second = distinct(context.variables_of(self))
        for j in () if context.options.relax else second[program.integer[second]]:
            raise FamilyError(
                f"{name_of(self)!r} names {context.symbols.variable_name(j)!r}, which is integer. "
                "Only continuous variables can be projected out; leave it in the first stage."
            )
        if not len(second):
            return Reduction(program)
        if not context.options.relax:
            program = tightened(program.with_whole_bounds())
        is_second = np.zeros(program.width, dtype=bool)
        is_second[second] = True
        touched = program.rows.reduce(np.logical_or, is_second[program.rows.index])
        rows = np.flatnonzero(touched & program.has_bounds)
        sub = program.only_rows(rows)
        sub = sub.with_rows_scaled(row_scales(sub.rows, ~is_second))
        links = sub.rows.keep(~is_second[sub.rows.index])
        first, index = np.unique(links.index, return_inverse=True)
        blocks, order = _blocks(
            sub.only_variables(second).relaxed(), Sparse(links.start, index, links.value)
        )

        integer = program.integer.any() and not context.options.relax
        group = _groups(blocks, self.groups or (_INTEGER_GROUPS if integer else _GROUPS))
        least = [
            box_minimum(b.cost, b.lower, b.upper, 0.0) if g >= 0 else 0.0
            for b, g in zip(blocks, group, strict=True)
        ]
        floors = np.bincount(group + 1, least)[1:]
        # Estimates in about the unit of the first-stage costs keep the cuts well scaled.
        costs = np.abs(program.cost[first])
        unit = 2.0 ** np.floor(np.log2(max(1.0, np.median(costs) / 16 if len(costs) else 1.0)))
        estimates = program.width + np.arange(len(floors))
        oracle = Recourse(blocks, group, unit, program.only_variables(first), context)

        def restore(solution: Solution) -> Solution:
            point = solution.point.copy()
            point[second[order]] = oracle.second_stage(point[first])
            solution = replace(solution, point=point)
            return solution.without_prices(rows, second)

        master = program.with_rows_freed(rows).with_variables(
            np.full(len(floors), unit), floors / unit, np.inf
        )
        return Reduction(
            master, [(oracle, np.concatenate([first, estimates]))], restore, second, scaled=True
        )


def _blocks(sub: Program, links: Sparse) -> tuple[list[Block], Indices]:
    """Return the blocks, and the subproblem's variables in the order in which they hold them."""
    row_sets, variable_sets = components(sub.rows, sub.width)
    numbers = np.empty(sub.width, dtype=np.int64)
    shared: dict[tuple[Any, ...], Any] = {}

    def once(item: Any) -> Any:
        """Return the first array or matrix with this content, so that blocks share it."""
        arrays = (item.start, item.index, item.value) if isinstance(item, Sparse) else (item,)
        return shared.setdefault(tuple(array.tobytes() for array in arrays), item)

    blocks = []
    for rows, variables in zip(row_sets, variable_sets, strict=True):
        numbers[variables] = np.arange(len(variables))
        blocks.append(
            Block(
                once(sub.rows.take(rows).renumber(numbers)),
                once(links.take(rows)),
                *(once(side[rows]) for side in (sub.row_lower, sub.row_upper)),
                *(once(data[variables]) for data in (sub.cost, sub.lower, sub.upper)),
            )
        )
    return blocks, np.concatenate(variable_sets)


def _groups(blocks: list[Block], most: int) -> Indices:
    """Return each block's group, or -1 for a block without costs, which needs none."""
    costly = np.flatnonzero([block.cost.any() for block in blocks])
    group = np.full(len(blocks), -1)
    group[costly] = np.arange(len(costly)) * min(most, len(costly)) // max(len(costly), 1)
    return group
