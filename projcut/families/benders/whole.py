"""The models that get no Benders cuts."""

from __future__ import annotations

from collections.abc import Sequence

from projcut.contracts.reduction import Context, Reduction
from projcut.core.arrays import Indices
from projcut.core.standard_form import Program
from projcut.families.benders.stages import Stages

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


def by_prices(program: Program, row_sets: Sequence[Indices], context: Context) -> Reduction:
    return Reduction(program)
