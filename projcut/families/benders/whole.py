"""The models that get no Benders cuts."""

from __future__ import annotations

from collections.abc import Sequence

from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices
from projcut.core.standard_form import Program
from projcut.families.benders.stages import Stages
from projcut.families.dantzig_wolfe.reduction import decompose

_TRIFLE = 500  # nonzeros, for which neither way takes any time
_FEW = 8  # blocks
_SMALL = 20_000  # nonzeros in all blocks
_TINY = 12  # nonzeros a block


def why_whole(stages: Stages, integer: bool) -> str:
    """Return why the master would solve the blocks sooner than cuts would, or nothing."""
    if stages.size < _TRIFLE:
        return ""
    if stages.count < _FEW:
        return "there are few"
    if not integer and (stages.size < _SMALL or stages.size < _TINY * stages.count):
        return "they are small"
    return ""


def by_prices(
    program: Program, row_sets: Sequence[Indices], size: int, context: Context
) -> Reduction:
    """Give each integer block its own copy of a general first stage, and price their agreement.

    See Carøe and Schultz, *Dual decomposition in stochastic integer programming*.
    """
    if size < _TRIFLE and context.options.strategy == "auto":
        context.say("All blocks stay in the master, as they are small.")
        return Reduction(program)
    row_sets = [rows for rows in row_sets if len(rows)]
    return decompose(program, context, row_sets, range(len(row_sets)))
