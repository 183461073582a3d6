"""Splits a model over time into periods, from its matrix alone.

Dense columns, such as capacities, go to the first stage. Dense rows, such as a yearly cap, are set
aside to become budgets. What remains is a chain, as storage and ramping tie each hour to the next,
and is cut where few variables link it. See Jacobson, Pecci, Sepulveda, Xu and Jenkins, *A
computationally efficient Benders decomposition for energy systems planning problems with detailed
operations and time-coupling constraints*.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.work import benders_work
from projcut.numerics.components import labels_of
from projcut.numerics.separators import Chains
from projcut.runtime.current_clock import check_clock, checking_clock


class Periods(NamedTuple):
    blocks: Indices  # of each variable, or -1 for the first stage
    dense_rows: Indices
    work: float


class _Trial(NamedTuple):
    work: float
    size: float  # nonzeros in a block
    second: Mask
    is_dense: Mask  # rows
    chains: Chains


def periods_of(rows: Sparse, candidates: Mask) -> Periods | None:
    """Return the split of least estimated work. Only `candidates` may be in blocks."""
    degrees = np.bincount(rows.index, minlength=len(candidates))
    limits = product(_limits(degrees[candidates]), _limits(rows.lengths))
    trials = [
        _trial(rows, candidates & (degrees < most), rows.lengths >= longest)
        for most, longest in checking_clock(limits)
    ]
    if not (trials := [trial for trial in trials if trial.work < np.inf]):
        return None
    _, size, second, is_dense, chains = min(trials, key=lambda trial: trial.work)
    second = second & ~chains.separators(_pieces(chains, size))
    check_clock()
    inner = _inner(rows, second, is_dense)
    blocks = _gathered(inner, second, size)
    if blocks.max() < 0:
        return None
    of_entries = blocks[rows.index]
    lowest = rows.reduce(np.minimum, np.where(of_entries < 0, len(blocks), of_entries))
    dense = np.flatnonzero(is_dense & (lowest < rows.reduce(np.maximum, of_entries)))
    return Periods(blocks, dense, work_of(rows, blocks, dense))


def work_of(rows: Sparse, blocks: Indices, dense: Indices) -> float:
    """Estimate the work of a split, from its blocks' nonzeros and the variables that link them."""
    of_entries, count = blocks[rows.index], int(blocks.max()) + 1
    of_rows = rows.reduce(np.maximum, of_entries + 1) - 1
    of_rows[dense] = -1
    is_link = (of_entries < 0) & (of_rows[rows.row] >= 0)
    links = np.unique(of_rows[rows.row[is_link]] * len(blocks) + rows.index[is_link])
    spanning = rows.take(dense)
    budgets = np.unique(
        (spanning.row * count + blocks[spanning.index])[blocks[spanning.index] >= 0]
    )
    sizes = np.bincount(of_entries + 1, minlength=count + 1)
    kept = float(rows.lengths[of_rows < 0].sum() - len(spanning.value))
    return benders_work(sizes[1:], (len(links) + len(budgets)) / count, kept)


def _limits(counts: Indices) -> list[float]:
    """Return the numbers of entries from which a column, or a row, may count as dense.

    Each is at a gap among the counts, with few above it.
    """
    levels, numbers = np.unique(counts[counts > 0], return_counts=True)
    above = np.cumsum(numbers[::-1])[::-1]
    is_gap = (levels[1:] >= 2 * levels[:-1]) & (levels[1:] >= BENDERS.least_dense)
    is_gap &= (above[1:] <= BENDERS.dense_share * len(counts)) & (levels[1:] < BENDERS.surely_dense)
    return [BENDERS.surely_dense, *levels[1:][is_gap][:2].tolist()]


def _inner(rows: Sparse, second: Mask, is_dense: Mask) -> Sparse:
    return rows.keep(second[rows.index] & ~is_dense[rows.row])


def _trial(rows: Sparse, second: Mask, is_dense: Mask) -> _Trial:
    """Halve the long parts, which opens a cycle such as a storage that ends as it began. Then
    choose a size of block, for which a sample cut shows how many variables a separator has."""
    inner = _inner(rows, second, is_dense)
    second, total = np.bincount(inner.index, minlength=len(second)) > 0, len(inner.value)
    in_blocks = (inner.lengths > 0)[rows.row] & ~second[rows.index]
    shared = np.count_nonzero(np.bincount(rows.index[in_blocks])) + int(is_dense.sum())
    chains = Chains(inner, len(second))
    halving = chains.separators(np.minimum(_pieces(chains, BENDERS.least_period), 2))
    second &= ~halving
    check_clock()
    chains = Chains(_inner(rows, second, is_dense), len(second))
    halves = np.minimum(_pieces(chains, BENDERS.least_period), 2)
    of_variables = chains.parts[len(rows) :]
    widths = np.bincount(of_variables[chains.separators(halves)], minlength=len(halves))
    best, size = _Trial(np.inf, total, second, is_dense, chains), float(BENDERS.least_period)
    while size < 2 * total:
        pieces = np.where(widths > 0, _pieces(chains, size), 1)
        is_small = chains.sizes < size / 2
        sizes: Vector = (chains.sizes / pieces)[~is_small].repeat(pieces[~is_small])
        bins = np.ceil((rest := chains.sizes[is_small].sum()) / size)
        sizes = np.append(sizes, np.full(int(bins), rest / max(bins, 1)))
        boundary = halving.sum() + widths @ (pieces - 1)
        work = benders_work(sizes, shared + 2 * boundary / max(len(sizes), 1), 0.0)
        best = best._replace(work=work, size=size) if work < best.work else best
        size *= 1.5
    return best


def _pieces(chains: Chains, size: float) -> Indices:
    """Return into how many pieces of about that size each part goes. Each needs a few levels."""
    return np.clip(np.round(chains.sizes / size), 1, chains.lengths // 8 + 1).astype(np.int64)


def _gathered(inner: Sparse, second: Mask, size: float) -> Indices:
    """Number the blocks. Small parts share one, or if they are very few join the first stage."""
    labels = labels_of(inner, len(second))
    of_rows, parts = labels[: len(inner)], labels[len(inner) :]
    sizes = np.bincount(of_rows, inner.lengths, labels.max() + 1)
    is_small = (sizes > 0) & (sizes < size / 4)
    numbers = np.where(sizes >= size / 4, np.cumsum(sizes >= size / 4) - 1, -1)
    is_tiny = is_small & (sizes <= BENDERS.boundary_rows)
    if sizes[is_tiny].sum() <= BENDERS.stray_share * sizes.sum():
        is_small &= ~is_tiny
    bins = np.unique(np.cumsum(sizes[is_small]) // size, return_inverse=True)[1]
    numbers[is_small] = numbers.max() + 1 + bins
    return np.where(second, numbers[parts], -1)
