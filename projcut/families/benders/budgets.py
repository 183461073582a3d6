"""Gives each block a budget in the rows that span several, such as a yearly cap on emissions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.core.arrays import Indices, Sparse
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program


def with_budgets(program: Program, dense: Indices, blocks: Indices) -> Program:
    """Replace each block's terms in the `dense` rows by a new variable, which a new row ties to
    those terms. `blocks` has each variable's block, or -1.

    A dense row keeps its number, and so its dual.
    """
    rows, count = program.rows, int(blocks.max()) + 1
    is_dense = np.zeros(program.height, dtype=bool)
    is_dense[dense] = True
    moves = is_dense[rows.row] & (blocks[rows.index] >= 0)
    keys = rows.row[moves] * count + blocks[rows.index[moves]]
    order = keys.argsort(kind="stable")
    keys, starts = np.unique(keys[order], return_index=True)
    terms = Sparse(
        np.append(starts, len(order)), rows.index[moves][order], rows.value[moves][order]
    )
    # A budget counts in units of its largest term, so that it is scaled as the variables are.
    scales, parents, own = row_scales(terms), keys // count, np.arange(len(keys))
    terms = terms.scale(scales)
    ends = terms.value * np.array([program.lower[terms.index], program.upper[terms.index]])
    least, most = terms.reduce(np.add, ends.min(axis=0)), terms.reduce(np.add, ends.max(axis=0))
    budgets = program.width + own
    grown = program.with_variables(np.zeros(len(own)), least, most)
    grown = replace(grown, rows=rows.keep(~moves).extended(parents, budgets, 1 / scales))
    lower = np.where(np.isinf(program.row_lower[parents]), -np.inf, 0.0)
    upper = np.where(np.isinf(program.row_upper[parents]), np.inf, 0.0)
    return grown.with_rows(terms.extended(own, budgets, -np.ones(len(own))), lower, upper)
