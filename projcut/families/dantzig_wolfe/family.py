"""Reads which rows form which block, or finds out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.arrays import Indices
from projcut.core.errors import FamilyError, warn
from projcut.core.standard_form import Program
from projcut.core.structure import MASTER, Structure
from projcut.core.symbols import OBJECTIVE, keyed
from projcut.families.arguments import Argument
from projcut.families.dantzig_wolfe.detection import find_blocks
from projcut.families.dantzig_wolfe.prospects import (
    may_choose,
    patience_for,
    why_integer_is_hopeless,
    why_linear_is_hopeless,
)
from projcut.families.dantzig_wolfe.reduction import blocks_of, decompose

_GIVEN = "The blocks were given."
_FOUND = "Of the classes of constraints tried as the master, this one leaves the most matrix empty."
_NONE = "No class of constraints is such that useful blocks remain without it."


class DantzigWolfe(Family, Reshaping):
    """Prices groups of constraints of a monolithic model as subproblems.

    The variables of a group must be a mixture of its solutions, which keep their integrality
    even under `relax`. That gives a bound at least as strong as the linear relaxation's.

    Parameters
    ----------
    blocks
        A list or dict of groups, each a constraint, its name, or a collection of them. None finds
        the groups. A column's `tag` is its group's key or position, and its `values` are those of
        the group's variables, in the model's order.
    hand_over
        Whether the monolithic model may be solved instead, where that is the better bet.

    Examples
    --------
    >>> import projcut
    >>> rows = [[2, 0], [0, 2]]
    >>> problem = projcut.Problem([1, 1], rows, row_upper=3, integer=True, maximize=True)
    >>> projcut.solve(problem, relax=True).objective
    3.0
    >>> projcut.solve(problem, DantzigWolfe([[0], [1]]), relax=True).objective
    2.0
    """

    hand_over = True
    stage, blocks = Stage.BLOCKS, Argument()

    def __init__(self, blocks: Any = None, *, hand_over: bool = True) -> None:
        self.blocks, self.hand_over = blocks, hand_over
        self._groups()

    def _groups(self) -> list[tuple[Any, Any]] | None:
        blocks = self.blocks
        if isinstance(blocks, PathLike) or (isinstance(blocks, str) and blocks.endswith(".dec")):
            raise FamilyError(
                f"{name_of(self)!r} got a file. Pass projcut.read_dec({str(blocks)!r})."
            )
        return None if blocks is None else keyed(blocks)

    def reduce(self, program: Program, context: Context) -> Reduction:
        name, groups = name_of(self), self._groups()
        if groups is None:
            row_sets = find_blocks(program, context.symbols.constraint_name)
            keys: Sequence[Any] = range(len(row_sets))
        else:
            row_sets, keys = self._given(groups, context)
        if not (blocks := blocks_of(program, row_sets, keys)):
            reason = _NONE if groups is None else "The given blocks have no variable to choose."
            structure = context.without_blocks(name, reason)
            note = f"{name} found no useful blocks, so the monolithic model is solved."
            return Reduction(program, note=note if groups is None else "", structure=structure)
        structure = _structure(name, _FOUND if groups is None else _GIVEN, blocks, program, context)
        plain = Reduction(program, blocks=[(key, variables) for key, _, variables in blocks])

        def undivided(why: str) -> Reduction:
            reason = f"It keeps all blocks in the master, as {why}."
            return replace(plain, structure=replace(structure, reason=reason))

        is_free = self.hand_over and may_choose(program, context.options)
        may_decline = is_free and groups is None
        if may_decline and (why := why_linear_is_hopeless(program, len(blocks))):
            return undivided(why)
        reduction, pricing = decompose(program, context, row_sets, keys)
        if pricing is None:  # tightening has fixed all their variables
            return replace(reduction, structure=structure)
        if may_decline and (why := why_integer_is_hopeless(program, pricing)):
            return undivided(why)
        tables = sum(oracle.knapsack is not None for oracle in pricing.oracles)
        kinds = f"Blocks: {len(pricing.oracles)} distinct, {tables} priced as knapsacks."
        described = replace(structure, reason=f"{structure.reason} {kinds}")
        patience = (
            patience_for(program, pricing, is_given=groups is not None) if is_free else np.inf
        )
        return replace(reduction, structure=described, patience=patience, blocks=plain.blocks)

    def _given(
        self, groups: list[tuple[Any, Any]], context: Context
    ) -> tuple[list[Indices], list[Any]]:
        row_sets = [context.symbols.constraint_numbers(group, name_of(self)) for _, group in groups]
        keys = [key for key, _ in groups]
        for key, rows in zip(keys, row_sets, strict=True):
            if OBJECTIVE in rows:
                raise FamilyError(
                    f"Block {key!r} of {name_of(self)!r} names the objective. Remove it."
                )
        if len(row_sets) == 1 and len(row_sets[0]) > 1:
            warn(
                f"{name_of(self)!r} got one block of {len(row_sets[0])} rows, which is seldom "
                "faster than the monolithic model. To make each member of an indexed constraint "
                "a block, pass it without brackets; DantzigWolfe() finds the blocks itself."
            )
        return row_sets, keys


def _structure(
    name: str,
    reason: str,
    blocks: Sequence[tuple[Any, Indices, Indices]],
    program: Program,
    context: Context,
) -> Structure:
    of_rows, of_variables = np.full(program.height, MASTER), np.full(program.width, MASTER)
    uses = np.zeros(program.width, dtype=np.int64)
    for number, (_, rows, variables) in enumerate(blocks):
        of_rows[rows], of_variables[variables] = number, number
        uses[variables] += 1
    of_variables[uses > 1] = MASTER
    is_linking = (of_rows == MASTER) & program.rows.reduce(
        np.logical_or, uses[program.rows.index] > 0
    )
    height, width = context.original.height, context.original.width
    links = np.flatnonzero(uses[:width] > 1), np.flatnonzero(is_linking[:height])
    labels = of_rows[:height], of_variables[:width]
    return Structure(name, reason, *labels, context.original.rows, context.symbols, *links)
