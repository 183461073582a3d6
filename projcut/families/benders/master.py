"""The master's side of a decomposition, wherever the blocks come from."""

from __future__ import annotations

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Indices, Mask
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program
from projcut.core.tolerances import clear_of
from projcut.families.benders.grouping import SPLITS, Groups
from projcut.families.benders.integer_oracle import IntegerRecourse
from projcut.families.benders.oracle import Recourse
from projcut.families.benders.subproblems import Terms
from projcut.families.benders.survey import Survey
from projcut.runtime.team import Team

_GROUPS, _MOST_GROUPS = 100, 500
_GROUP_ROWS = 1000  # more cuts a round pay where they save passes over so many rows each
_SLOPES = 500_000  # numbers in the planes of all groups, which are dense
_INTEGER_GROUPS = 10  # every row of the master is paid for in every node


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
    count, linear = int(costly.sum()), min(max(rows // _GROUP_ROWS, _GROUPS), _MOST_GROUPS)
    most = min(asked or (_INTEGER_GROUPS if integer else linear), count)
    room = min(count, 2 * _MOST_GROUPS, _SLOPES // (width + 1)) // max(most, 1)
    splits = 0 if asked or integer else min(max(room.bit_length() - 1, 0), SPLITS)
    group = np.full(len(costly), -1)
    group[costly] = np.arange(count) * (most << splits) // max(count, 1)
    return Groups(group, splits)


def terms_for(first: Program, blocks: int, is_priced: bool, context: Context) -> Terms:
    clear = clear_of(context.options.feasibility_tol)
    return Terms(np.abs(first.cost), clear, is_priced, blocks)


def with_estimates(
    program: Program,
    first: Indices,
    team: Team,
    survey: Survey,
    groups: Groups,
    terms: Terms,
    context: Context,
) -> tuple[Program, Recourse, Indices]:
    """Return the master with an estimate for each group, and the oracle with its variables."""
    group = groups.of_blocks
    floors = np.bincount(group + 1, np.where(group >= 0, survey.floors, 0.0))[1:]
    # Estimates in about the unit of the first-stage costs keep the cuts well scaled.
    costs = np.abs(program.cost[first])
    unit = 2.0 ** np.floor(np.log2(max(1.0, np.median(costs) / 16 if len(costs) else 1.0)))
    kind = IntegerRecourse if survey.is_integer else Recourse
    oracle = kind(team, survey, groups, unit, program.only_variables(first), terms, context)
    master = program.with_variables(np.full(len(floors), unit), floors / unit, np.inf)
    return master, oracle, np.concatenate([first, program.width + np.arange(len(floors))])
