"""Splits a two-stage model into a master and blocks, and puts it together again."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of, named_variables
from projcut.core.arrays import Mask
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.symbols import members
from projcut.families.arguments import Variables
from projcut.families.benders import master
from projcut.families.benders.budgets import Budgets
from projcut.families.benders.by_cuts import by_cuts
from projcut.families.benders.detection import found_split, given_split
from projcut.families.benders.partition import Partition
from projcut.families.benders.priced import by_prices
from projcut.families.benders.prospects import may_choose, patience_for, why_undivided
from projcut.families.benders.structure import structure_of
from projcut.numerics.tightening import tightened


class Benders(Family, Reshaping):
    """Projects the second stage out of a monolithic model.

    The rows that it touches form the subproblem, which falls into independent blocks by itself.
    Its values and duals come back in the solution.

    Parameters
    ----------
    variables
        The second-stage variables, which may be integer. None finds them.
    groups
        How many optimality cuts a round may add; each is the sum over a group of blocks. 1 gives
        a single cut, and a large number one for each block. None chooses.
    first_stage
        In place of `variables`: those that stay in the master, such as investments. The search for
        blocks may add further ones, such as storage levels at the ends of periods.
    hand_over
        Whether the monolithic model may be solved instead, where that is the better bet.

    Examples
    --------
    Build capacity x at 3 a unit, to sell y <= min(x, 5) at 4:

    >>> import projcut
    >>> problem = projcut.Problem([-3, 4], [[-1, 1]], row_upper=0, upper=[9, 5], maximize=True)
    >>> projcut.solve(problem, Benders([1])).values
    array([5., 5.])
    """

    hand_over = True
    stage, variables, first_stage = Stage.VARIABLES, Variables(), Variables()

    def __init__(
        self,
        variables: Any = None,
        *,
        groups: int | None = None,
        first_stage: Any = None,
        hand_over: bool = True,
    ) -> None:
        self.variables, self.groups, self.first_stage = variables, groups, first_stage
        self.hand_over = hand_over
        self._check()

    def _check(self) -> None:
        master.check_groups(self.groups, "Benders")
        if self.variables.source is not None and self.first_stage.source is not None:
            raise FamilyError(
                "Benders got both second-stage variables and first_stage. Give one of the two."
            )

    def reduce(self, program: Program, context: Context) -> Reduction:
        self._check()
        name, is_given = name_of(self), self.variables.source is not None
        integer = master.has_integers(program, context)
        find = given_split if is_given else found_split
        simple, split = find(program, self._candidates(program, context), integer)
        context.clock.check()
        if not len(split.second):
            structure = context.without_blocks(name, split.reason)
            note = f"{name} found no second stage, so the monolithic model was solved."
            return Reduction(program, note="" if is_given else note, structure=structure)
        budgets = Budgets(simple.program, split.dense_rows, split.blocks)
        own = tightened(budgets.program.with_integral_bounds()) if integer else budgets.program
        units = context.units.padded(own.width).variables
        partition = Partition(own if integer else own.relaxed(), units, split.second, split.blocks)
        structure = structure_of(name, split, partition, simple, context)
        is_free = self.hand_over and may_choose(context.options, self.groups)
        if is_free and (why := why_undivided(partition, integer)):
            reason = f"It keeps all blocks in the master, as {why}."
            return Reduction(program, structure=replace(structure, reason=reason))
        if partition.need_prices:
            reduction = by_prices(own, partition.row_sets, partition.variable_sets, context)
        else:
            reduction = by_cuts(own, partition, self.groups, context)
        patience = patience_for(partition, integer, is_given) if is_free else np.inf
        reduction = simple.before(budgets.before(reduction))
        return replace(reduction, structure=structure, patience=patience)

    def _candidates(self, program: Program, context: Context) -> Mask:
        """Return which variables may leave the master."""
        free = np.zeros(program.width, dtype=bool)
        if self.variables.source is not None:
            free[context.variables_of(self)] = True
            return free
        free[: context.original.width] = True
        free[context.removed] = free[context.watched] = False
        for other in (family for family in context.families if len(named_variables(family))):
            free[context.variables_of(other)] = False
        symbols = context.symbols
        named = members(self.first_stage)
        for text in (x for x in named if isinstance(x, str)):
            raise FamilyError(f"first_stage has the text {text!r}. Give the variable itself.")
        named = [
            x for x in named if symbols.find_variable(x) is not None or not symbols.is_unused(x)
        ]
        free[symbols.variable_numbers(named, name_of(self))] = False
        return free
