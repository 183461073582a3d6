"""Looks for rows without which a model falls into blocks that pay to be priced."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Mask
from projcut.core.standard_form import Program
from projcut.families.dantzig_wolfe.communities import groupings
from projcut.families.dantzig_wolfe.parameters import PARAMETERS
from projcut.numerics.components import grouped, labels_of
from projcut.runtime.current_clock import checking_clock

_INDEX = re.compile(r"\d+|\[.*")  # what tells the rows of one family apart in their names


def find_blocks(program: Program, names: Callable[[int], str]) -> list[Indices]:
    """Return the rows of each block; none if the monolithic model is the better choice.

    Modellers write rows in families, which show in their names, their types and their lengths. So
    the master is looked for among the unions of such classes, and between communities of variables.
    """
    numbers = np.flatnonzero(program.has_bounds)
    program = program.only_rows(numbers).without_fixed_terms()
    filled = np.flatnonzero(program.rows.lengths > 0)
    program, numbers = program.only_rows(filled), numbers[filled]
    if program.height < 2:
        return []
    counts = _counts(program)
    best, found, tried = PARAMETERS.least_score, NO_INDICES, set()
    most = max(PARAMETERS.scored_nonzeros // len(program.rows.value), PARAMETERS.least_trials)

    def stems() -> list[str]:
        return [_INDEX.sub("", names(i)) for i in checking_clock(numbers.tolist())]

    for master in checking_clock(_masters(program, counts, stems)):
        if (key := np.packbits(master).tobytes()) not in tried and not master.all():
            tried.add(key)
            score, blocks = _score(program, counts, master)
            if score > best:
                best, found = score, blocks
            if len(tried) >= most:
                break
    return [numbers[rows] for rows in grouped(found + 1, int(found.max(initial=-1)) + 2)[1:]]


def _counts(program: Program) -> Mask:
    """Return which rows only count: their coefficients are all alike."""
    rows = program.rows
    return np.asarray(rows.reduce(np.maximum, rows.value) == rows.reduce(np.minimum, rows.value))


def _masters(program: Program, counts: Mask, stems: Callable[[], list[str]]) -> Iterator[Mask]:
    rows, most = program.rows, PARAMETERS.classes
    yield np.zeros(program.height, dtype=bool)
    yield counts & (rows.lengths > 1)
    sense = np.isfinite(program.row_lower) + 2 * np.isfinite(program.row_upper)
    integer = program.integer[rows.index]
    kind = rows.reduce(np.logical_or, integer) + 2 * rows.reduce(np.logical_and, integer)
    shape = sense + 4 * kind + 16 * counts
    named = stems()
    ranks = {stem: rank for rank, stem in enumerate(sorted(set(named)))}
    for labels in (np.array([ranks[stem] for stem in named]), shape, shape + 32 * rows.lengths):
        classes = np.unique(labels, return_inverse=True)[1]
        sizes = np.bincount(classes)
        # Rows that link blocks are long, so the longest classes are the candidates.
        longest = np.argsort(-np.bincount(classes, rows.lengths) / sizes, kind="stable")
        for size in range(1, most + 1):
            yield from (np.isin(classes, c) for c in combinations(longest[:most], size))
        yield from (np.isin(classes, longest[:k]) for k in range(most, min(len(sizes), 40)))
    for groups in groupings(rows, program.width, PARAMETERS.pairs, PARAMETERS.sweeps):
        of_entries = groups[rows.index]
        yield rows.reduce(np.minimum, of_entries) < rows.reduce(np.maximum, of_entries)


def _score(program: Program, counts: Mask, master: Mask) -> tuple[float, Indices]:
    """Score a master by the share of the matrix that it and its blocks leave empty. Also return
    each row's block, which is -1 for the master.

    Rows that only count are cheap to keep in a master, and a block that is one such row, or has no
    integer variable in an integer model, does nothing for the bound.
    """
    inner = np.flatnonzero(~master)
    rows = program.rows.take(inner)
    labels = labels_of(rows, program.width)
    of_rows, of_variables = labels[: len(inner)], labels[len(inner) :]
    parts = int(of_rows.max()) + 1
    heights, widths = np.bincount(of_rows), np.bincount(of_variables, minlength=parts)[:parts]
    useful = (np.bincount(of_rows, ~counts[inner]) > 0) | (heights > 1)
    useful &= widths > 1
    if program.integer.any():
        useful &= np.bincount(of_variables, program.integer, minlength=parts)[:parts] > 0
    if useful.sum() < 2:
        return -np.inf, NO_INDICES
    blocks = np.full(program.height, -1)
    blocks[inner] = np.where(useful, np.cumsum(useful) - 1, -1)[of_rows]
    burden = np.where(counts, 0.25, 1.0)
    border = burden[blocks < 0].sum() / burden.sum()
    shares = widths[useful] / program.width
    score = (1 - border) * shares.sum() * (1 - (shares**2).sum())
    return float(score), blocks
