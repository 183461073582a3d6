"""Splits a program into the independent blocks that decompositions work on."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from projcut.core.arrays import Indices, Sparse, starts_of


def components(rows: Sparse, width: int) -> tuple[list[Indices], list[Indices]]:
    """Return the rows and the variables of each part that shares none with the others.

    No row may be empty. Variables that are in no row make up one part together, the last.
    """
    height, labels = len(rows), labels_of(rows, width)
    # Labels go by first appearance, so the parts that have rows come first.
    count = int(labels[:height].max(initial=-1)) + 1
    of_variables = np.minimum(labels[height:], count)
    count += bool((of_variables == count).any())
    return _grouped(labels[:height], count), _grouped(of_variables, count)


def labels_of(rows: Sparse, width: int) -> Indices:
    """Number the connected parts by first appearance; return each row's, then each variable's."""
    height = len(rows)
    start = np.concatenate([rows.start, np.full(width, rows.start[-1])])
    links = np.ones(len(rows.index), dtype=np.int8), rows.index + height, start
    labels = connected_components(csr_array(links, (height + width,) * 2), directed=False)[1]
    return np.asarray(labels, dtype=np.int64)


def _grouped(labels: Indices, count: int) -> list[Indices]:
    ends = starts_of(np.bincount(labels, minlength=count))[1:-1]
    return np.split(np.argsort(labels, kind="stable"), ends)[:count]
