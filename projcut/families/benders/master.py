"""The master's side of a decomposition, wherever the blocks come from."""

from __future__ import annotations

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Indices, Mask
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.families.benders.grouping import Groups
from projcut.families.benders.integer_oracle import IntegerRecourse
from projcut.families.benders.oracle import Recourse
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.passes import Shards


def check_groups(groups: object, family: str) -> None:
    if groups is not None and not (isinstance(groups, int | np.integer) and groups >= 1):
        raise FamilyError(f"{family} got groups={groups!r}. Give a whole number from 1, or None.")


def has_integers(program: Program, context: Context) -> bool:
    return bool(program.integer.any()) and not context.options.relax


def is_binary(first: Program) -> bool:
    """Return whether each variable has at most two values, so that a cut can single out a point."""
    spans = first.upper - first.lower
    return bool(first.integer.any() and (spans <= first.integer).all())


def grouped(costly: Mask, asked: int | None, integer: bool, width: int, rows: int = 0) -> Groups:
    count, linear = int(costly.sum()), int(np.clip(rows // BENDERS.group_rows, *BENDERS.groups))
    most = min(asked or (BENDERS.integer_groups if integer else linear), count)
    room = min(count, 2 * BENDERS.groups[1], BENDERS.slopes // (width + 1)) // max(most, 1)
    splits = 0 if asked or integer else min(max(room.bit_length() - 1, 0), BENDERS.splits)
    group = np.full(len(costly), -1)
    group[costly] = np.arange(count) * (most << splits) // max(count, 1)
    return Groups(group, splits)


def with_estimates(
    program: Program, first: Indices, shards: Shards, context: Context
) -> tuple[Program, Recourse, Indices]:
    """Return the master with an estimate for each group, and the oracle with its variables."""
    group, summary = shards.groups.of_blocks, shards.summary
    lower = np.bincount(group + 1, np.where(group >= 0, summary.lower_bounds, 0.0))[1:]
    # Estimates in about the unit of the first-stage costs keep the cuts well scaled.
    costs = np.abs(program.cost[first])
    costs = costs[costs > 0] if summary.is_large else costs  # boundary values cost nothing
    unit = 2.0 ** np.floor(np.log2(max(1.0, np.median(costs) / 16 if len(costs) else 1.0)))
    kind = IntegerRecourse if summary.is_integer else Recourse
    oracle = kind(shards, unit, program.only_variables(first), context)
    master = program.with_variables(np.full(len(lower), unit), lower / unit, np.inf)
    return master, oracle, np.concatenate([first, program.width + np.arange(len(lower))])
