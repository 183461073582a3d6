"""Gives each block a budget in the rows that span several, such as a yearly cap on emissions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.reduction import Reduction
from projcut.core.arrays import Indices, Sparse
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program, Solution
from projcut.numerics.tightening import activity_range


class Budgets:
    """Each block's terms in a `dense` row give way to a new variable, which a new row ties to those
    terms. The dense row keeps its number, and so its dual."""

    def __init__(self, program: Program, dense: Indices, blocks: Indices | None) -> None:
        """`blocks` has each variable's block, or -1."""
        self.program, self._width, self._terms = program, program.width, Sparse.empty(0)
        if blocks is None or not len(dense):
            return
        rows, count = program.rows, int(blocks.max()) + 1
        moves = np.isin(rows.row, dense) & (blocks[rows.index] >= 0)
        keys = rows.row[moves] * count + blocks[rows.index[moves]]
        order = keys.argsort(kind="stable")
        keys, starts = np.unique(keys[order], return_index=True)
        entries = rows.index[moves][order], rows.value[moves][order]
        terms = Sparse(np.append(starts, len(order)), *entries)
        # A budget counts in units of its terms, so that it is scaled as the variables are.
        scales, parents, own = row_scales(terms), keys // count, np.arange(len(keys))
        self._terms = terms = terms.scale(scales)
        budgets = program.width + own
        grown = program.with_variables(np.zeros(len(own)), *activity_range(terms, program))
        grown = replace(grown, rows=rows.keep(~moves).extended(parents, budgets, 1 / scales))
        lower = np.where(np.isinf(program.row_lower[parents]), -np.inf, 0.0)
        upper = np.where(np.isinf(program.row_upper[parents]), np.inf, 0.0)
        self.program = grown.with_rows(
            terms.extended(own, budgets, -np.ones(len(own))), lower, upper
        )

    def before(self, later: Reduction) -> Reduction:
        """Return the reduction that makes budgets, and then does what `later` does."""
        terms, budgets = self._terms, self._width + np.arange(len(self._terms))

        def restore(solution: Solution) -> Solution:
            """A budget's bounds are those of its terms, which therefore get its reduced cost."""
            solution = later.restore(solution) if later.restore else solution
            if (costs := solution.reduced_costs) is None:
                return solution
            return replace(
                solution, reduced_costs=costs + terms.combine(costs[budgets], len(costs))
            )

        return replace(later, restore=restore, sums=(budgets, terms)) if len(terms) else later
