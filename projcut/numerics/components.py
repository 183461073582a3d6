"""Splits a program into the independent blocks that decompositions work on."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from projcut.core.arrays import Indices, Sparse, starts_of
from projcut.core.standard_form import Program


def components(rows: Sparse, width: int) -> tuple[list[Indices], list[Indices]]:
    """Return the rows and the variables of each part that shares none with the others.

    No row may be empty. Variables that are in no row make up one part together, the last.
    """
    height, labels = len(rows), labels_of(rows, width)
    # Labels go by first appearance, so the parts that have rows come first.
    count = int(labels[:height].max(initial=-1)) + 1
    of_variables = np.minimum(labels[height:], count)
    count += bool((of_variables == count).any())
    return grouped(labels[:height], count), grouped(of_variables, count)


def part_of(program: Program, rows: Indices, variables: Indices) -> Program:
    """Return some rows on some variables, which are in rising order, without the other terms and
    the constant. Unlike `only_variables`, this takes no time for the rest of the program."""
    matrix = program.rows.take(rows)
    places = variables.searchsorted(matrix.index)
    is_own = np.append(variables, -1)[places] == matrix.index
    return Program(
        program.cost[variables],
        program.lower[variables],
        program.upper[variables],
        program.integer[variables],
        Sparse(matrix.start, places, matrix.value).keep(is_own),
        program.row_lower[rows],
        program.row_upper[rows],
    )


def labels_of(rows: Sparse, width: int) -> Indices:
    """Number the connected parts by first appearance; return each row's, then each variable's."""
    height = len(rows)
    start = np.concatenate([rows.start, np.full(width, rows.start[-1])])
    links = np.ones(len(rows.index), dtype=np.int8), rows.index + height, start
    labels = connected_components(csr_array(links, (height + width,) * 2), directed=False)[1]
    return np.asarray(labels, dtype=np.int64)


def grouped(labels: Indices, count: int) -> list[Indices]:
    """Return the positions of each label from 0 to `count` - 1, in rising order."""
    ends, order = starts_of(np.bincount(labels, minlength=count)), np.argsort(labels, kind="stable")
    return [order[first:last] for first, last in pairwise(ends[: count + 1].tolist())]
