"""Keeps one of several rows that are multiples of each other, and makes bounds of single terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from projcut.core.arrays import Mask
from projcut.core.standard_form import Program, Solution
from projcut.numerics.parallel import ParallelRows


def without_duplicates(
    program: Program, integer: Mask
) -> tuple[Program, Callable[[Solution], Solution]] | None:
    """Return the program with such rows freed, and the way back; or None if it has none."""
    rows, width = program.rows, program.width
    is_void = (rows.lengths == 0) & (program.row_lower <= 0) & (program.row_upper >= 0)
    active = np.flatnonzero(program.has_bounds & ~is_void)
    own = program.only_rows(active)
    apart = np.zeros(len(active), dtype=bool)
    while True:
        parallel = ParallelRows(own.rows, width, apart)
        ends = parallel.ends(own.row_lower, own.row_upper)
        low, high = parallel.bounds(program.lower, program.upper, ends)
        # Bounds that cross may do so by rounding, and a fractional bound on an integer variable
        # may be one by rounding. Such rows remain, for a solver to judge within its tolerance.
        is_fractional = (ends[0] != np.round(ends[0])) | (ends[1] != np.round(ends[1]))
        is_integer = np.append(integer, np.zeros(len(parallel.heads), bool))[parallel.forms]
        doubtful = ((low > high)[parallel.forms] | (is_integer & is_fractional)) & ~apart
        if not doubtful.any():
            break
        apart |= doubtful
    heads = active[parallel.heads]
    if len(heads) == program.has_bounds.sum():
        return None
    merged = program.with_rows_freed(np.arange(program.height))
    merged = merged.with_row_bounds(heads, low[width:], high[width:])

    def undo(solution: Solution) -> Solution:
        if solution.duals is None or solution.reduced_costs is None:
            return solution
        duals, reduced_costs = solution.duals.copy(), solution.reduced_costs.copy()
        prices = np.concatenate([reduced_costs[:width], duals[heads]])
        found = parallel.duals(prices, (low, high), ends)
        duals[heads] = 0.0
        duals[active] += found
        reduced_costs[parallel.forms[(parallel.forms < width) & (found != 0)]] = 0.0
        return replace(solution, duals=duals, reduced_costs=reduced_costs)

    return replace(merged, lower=low[:width], upper=high[:width]), undo
