"""Finds the first stage of a model: a few variables, without which it falls into many blocks."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Mask, Sparse
from projcut.core.standard_form import Program
from projcut.families.benders.parameters import BENDERS
from projcut.numerics.components import labels_of
from projcut.runtime.current_clock import checking_clock

_APART = "The model falls apart with no further variable in the master."
_BY_DEGREE = "The model falls apart without the variables that are in the most constraints."
_BY_TYPE = "The integer variables are the first stage."
_NONE = "The model does not fall apart without a small set of variables."


def second_stage_of(program: Program, candidates: Mask) -> tuple[Indices, str]:
    """Return the second stage, which is among `candidates` and may be empty, and the reason.

    A variable that all scenarios share is in many rows, so the highest degrees are tried first.
    Failing that, the integer variables are the first stage.
    """
    rows = program.rows.take(np.flatnonzero(program.has_bounds))
    degrees = np.bincount(rows.index, minlength=program.width)
    candidates = candidates & (degrees > 0)
    levels = np.unique(degrees[candidates])
    # All small degrees are tried, and of the large ones each that is well above the next.
    steps = levels[1:][(levels[1:] >= 1.2 * levels[:-1]) | (levels[1:] <= 8)][::-1]
    trials = [candidates & (degrees < level) for level in (np.inf, *steps)]
    plain = candidates & ~program.integer
    has_both = bool(plain.any() and (candidates & program.integer).any())
    best, least = np.flatnonzero(plain) if has_both else NO_INDICES, BENDERS.undivided_share
    reason = _BY_TYPE if has_both else _NONE
    for second in checking_clock([plain, *trials] if has_both else trials):
        first_share = 1 - second.sum() / max(candidates.sum(), 1)
        if first_share > min(BENDERS.first_stage_share, least):
            continue
        why = _BY_TYPE if second is plain else _BY_DEGREE if first_share else _APART
        second = _widened(rows, second, candidates) if first_share else second
        sizes = np.bincount(_labels(rows, second)[1][second])
        share = 1 - (second.sum() - sizes.max(initial=0)) / candidates.sum()
        if share < least * (BENDERS.better_share if reason in (_BY_DEGREE, _APART) else 1):
            if why is _BY_DEGREE:
                second = _with_local_variables(rows, second, candidates)
            best, least, reason = np.flatnonzero(_without_odd_blocks(rows, second)), share, why
        if least <= BENDERS.divided_share:
            break
    return best, reason


def _labels(rows: Sparse, second: Mask) -> tuple[Indices, Indices]:
    """Return the block of each row, or -1 for one of the first stage, and of each variable."""
    inner = rows.keep(second[rows.index])
    labels = labels_of(inner, len(second))
    return np.where(inner.lengths > 0, labels[: len(rows)], -1), labels[len(rows) :]


def _widened(rows: Sparse, second: Mask, candidates: Mask) -> Mask:
    """Add the variables whose rows are all in one block."""
    outside = rows.keep(~second[rows.index])
    blocks = _labels(rows, second)[0][outside.row]
    low, high = np.full(len(second), len(rows)), np.full(len(second), -1)
    np.minimum.at(low, outside.index, blocks)
    np.maximum.at(high, outside.index, blocks)
    return np.asarray(second | (candidates & (low == high) & (low >= 0)))


def _with_local_variables(rows: Sparse, second: Mask, candidates: Mask) -> Mask:
    """Add the variables that only join the parts of one scenario, as its yearly totals do.

    Each scenario has one big part, and a variable of the first stage meets a part of every one.
    """
    of_rows, labels = _labels(rows, second)
    sizes = np.bincount(labels[second])
    links = rows.keep(~second[rows.index] & (of_rows[rows.row] >= 0))
    is_big = 2 * sizes > sizes.max()
    pairs = np.unique(links.index * len(sizes) + of_rows[links.row])
    variables, blocks = np.divmod(pairs, len(sizes))
    met, big = (np.bincount(variables, weights, len(second)) for weights in (None, is_big[blocks]))
    is_local = candidates & (met > 0) & ((big == 1) | ((big == 0) & (2 * met < is_big.sum())))
    if not is_local.any():
        return second
    joined = second | is_local
    largest = np.bincount(_labels(rows, joined)[1][joined]).max()
    return joined if largest <= BENDERS.local_reach * sizes.max() else second


def _without_odd_blocks(rows: Sparse, second: Mask) -> Mask:
    """First-stage variables that no scenario uses look like blocks, but of a rare size."""
    labels = _labels(rows, second)[1]
    sizes = np.bincount(labels[second], minlength=labels.max() + 1)
    alike = np.bincount(sizes[sizes > 0])
    usual = alike[(alike * np.arange(len(alike))).argmax()]
    odd = second & (2 * alike[sizes[labels]] <= usual)
    return second & ~odd if odd.sum() <= BENDERS.odd_share * second.sum() else second
