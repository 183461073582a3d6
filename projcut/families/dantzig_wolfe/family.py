"""Reads which rows form which block, or finds out."""

from __future__ import annotations

from os import PathLike
from typing import Any

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.errors import FamilyError, warn
from projcut.core.standard_form import Program
from projcut.core.symbols import OBJECTIVE, keyed
from projcut.families.arguments import Argument
from projcut.families.dantzig_wolfe.detection import find_blocks
from projcut.families.dantzig_wolfe.reduction import decompose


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

    stage, blocks = Stage.BLOCKS, Argument()

    def __init__(self, blocks: Any = None) -> None:
        self.blocks = blocks
        self._groups()

    def _groups(self) -> list[tuple[Any, Any]] | None:
        blocks = self.blocks
        if isinstance(blocks, PathLike) or (isinstance(blocks, str) and blocks.endswith(".dec")):
            raise FamilyError(
                f"{name_of(self)!r} got a file. Pass projcut.read_dec({str(blocks)!r})."
            )
        return None if blocks is None else keyed(blocks)

    def reduce(self, program: Program, context: Context) -> Reduction:
        if (groups := self._groups()) is None:
            found = find_blocks(program, context.symbols.constraint_name)
            if found:
                return decompose(program, context, found, range(len(found)))
            note = "DantzigWolfe found no useful blocks, so the monolithic model is solved."
            context.say(note)
            return Reduction(program, note=note)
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
        return decompose(program, context, row_sets, keys)
