"""Chooses between the ways to split a model: by its scenarios, or by periods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Mask
from projcut.core.standard_form import Program
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.periods import periods_of, work_of
from projcut.families.benders.split import second_stage_of
from projcut.families.presolve import Presolved, has_copies, presolved, without_copies
from projcut.numerics.components import labels_of

_GIVEN = "The second stage was given."
_UNCUT = "Even without its dense columns, no small set of variables cuts the model into pieces."
_PERIODS = (
    "Without its dense columns the model is a chain, which is cut where few variables link it."
)
_BUDGETS = " Each block gets a share of each dense row."


class Split(NamedTuple):
    second: Indices
    reason: str
    blocks: Indices | None = None  # of each variable, if they are not simply the connected parts
    dense_rows: Indices = NO_INDICES  # which span blocks, and so need budgets


def given_split(program: Program, second: Mask, is_integer: bool) -> tuple[Presolved, Split]:
    simple = without_copies(program, second, is_integer)
    return simple, Split(np.flatnonzero(second & ~simple.removed), _GIVEN)


def found_split(program: Program, candidates: Mask, is_integer: bool) -> tuple[Presolved, Split]:
    """Only `candidates` may be in the second stage, which is empty if the model does not split.

    A model that falls into scenarios as it is written is spared the time of presolving.
    """
    first = _by_scenarios(program, candidates, is_integer)
    if first.is_good and not has_copies(program, first.blocks >= 0):
        return Presolved.of(program), first.split
    simple = presolved(program, candidates, is_integer, first.blocks < 0 if first.is_good else None)
    program, candidates = simple.program, candidates & ~simple.removed
    found = _by_scenarios(program, candidates, is_integer) if simple.steps else first
    rows = program.rows.keep(program.has_bounds[program.rows.row])
    integer = program.integer & is_integer
    has_many_integers = integer.sum() > BENDERS.dense_share * program.width
    if found.is_good or has_many_integers or len(rows.value) < 2 * BENDERS.least_period:
        return simple, found.split
    periods = periods_of(rows, candidates & ~integer)
    is_split = len(found.split.second) > 0
    if periods is None or not periods.blocks.max():
        return simple, found.split if is_split else Split(NO_INDICES, _UNCUT)
    masters = [np.count_nonzero(~simple.removed & (x.blocks < 0)) for x in (periods, found)]
    saves_links = 2 * masters[0] < masters[1]
    is_quicker = not is_split or periods.work < work_of(rows, found.blocks, NO_INDICES)
    if not is_quicker or (found.is_fine and not saves_links):
        return simple, found.split
    reason = _PERIODS + (_BUDGETS if len(periods.dense_rows) else "")
    second = np.flatnonzero(periods.blocks >= 0)
    return simple, Split(second, reason, periods.blocks, periods.dense_rows)


class _Scenarios(NamedTuple):
    split: Split
    blocks: Indices
    is_fine: bool = False  # whether every block is small
    is_good: bool = False  # and so is the first stage


def _by_scenarios(program: Program, candidates: Mask, is_integer: bool) -> _Scenarios:
    program = program if is_integer else program.relaxed()
    split = Split(*second_stage_of(program, candidates))
    rows, blocks = program.rows, np.full(program.width, -1)
    if not len(split.second):
        return _Scenarios(split, blocks)
    blocks[split.second] = 0
    inner = rows.keep((blocks[rows.index] == 0) & program.has_bounds[rows.row])
    labels = labels_of(inner, program.width)[program.height :]
    blocks[split.second] = np.unique(labels[split.second], return_inverse=True)[1]
    largest = np.bincount(blocks[inner.index]).max(initial=0)
    is_fine = largest <= min(BENDERS.long_block, len(inner.value) / BENDERS.few_integer_blocks)
    is_lean = np.count_nonzero(candidates & (blocks < 0)) <= BENDERS.dense_share * len(split.second)
    return _Scenarios(split, blocks, bool(is_fine), bool(is_fine and is_lean))
