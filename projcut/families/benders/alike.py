"""Arranges blocks so that those with one matrix show it, as batches and averages need equal arrays.

A file may list each scenario in another order, and scaling may give each one other units.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Sparse, Vector, starts_of
from projcut.core.standard_form import Program
from projcut.families.benders.parameters import BENDERS
from projcut.numerics.components import grouped
from projcut.runtime.current_clock import check_clock

_ODD = np.uint64(0x9E3779B97F4A7C15)
Hashes = NDArray[np.uint64]


class Parts(NamedTuple):
    rows: list[Indices]
    variables: list[Indices]


def arranged(parts: Parts, program: Program, is_second: Mask, units: Vector) -> Parts:
    """Return the parts each in a canonical order, and tiny ones in bundles, where that helps."""
    own = is_second[program.rows.index]
    inner, links = program.rows.keep(own).scale_columns(1 / units), program.rows.keep(~own)
    if _are_alike_in_disorder(parts, inner, links):
        colours = _colours(program, inner, links)
        parts = _interleaved(Parts(*map(_ordered, parts, colours)))
    return _bundled(parts, inner, links) if len(parts.rows) > BENDERS.unbundled else parts


def as_in_twins(factors: Vector, starts: Indices, shapes: Indices) -> Vector:
    """Give each block the factors of the first one with its shape, unless they are far from its
    own. The factors of block k begin at ``starts[k]``."""
    _, firsts, kinds = np.unique(shapes, return_index=True, return_inverse=True)
    blocks = Sparse(starts, np.arange(len(factors)), factors)
    theirs = factors[blocks.entries(firsts[kinds])]
    distances = blocks.reduce(np.maximum, np.maximum(theirs / factors, factors / theirs))
    return np.where(distances[blocks.row] <= BENDERS.twin_ratio, theirs, factors)


def _are_alike_in_disorder(parts: Parts, inner: Sparse, links: Sparse) -> bool:
    """Return whether, among the first few, two blocks of one shape differ in their pattern."""
    seen: dict[tuple[int, ...], bytes] = {}
    for rows, variables in list(zip(*parts, strict=True))[: BENDERS.compared_blocks]:
        own, shared = inner.take(rows), links.take(rows).index
        pattern = own.start.tobytes() + variables.searchsorted(own.index).tobytes()
        shape = len(rows), len(variables), len(own.value), int(shared.sum())
        if seen.setdefault(shape, pattern) != pattern:
            return True
    return False


def _colours(program: Program, inner: Sparse, links: Sparse) -> tuple[Hashes, Hashes]:
    """Return a number for each row and each variable that no order changes, by colour refinement.

    Sides, bounds, costs and the coefficients of links vary between scenarios, so it only counts
    which of them exist.
    """
    sides = np.isfinite(program.row_lower) + 2 * np.isfinite(program.row_upper)
    of_rows = links.reduce(np.add, _hashed(links.index + 4.0)) + _hashed(sides + 0.5)
    bounds = np.isfinite(program.lower) + 2 * program.integer + 4 * np.sign(program.cost)
    of_variables, columns = _hashed(bounds + 0.25), inner.transposed(program.width)
    in_rows, in_columns, known = _hashed(inner.value), _hashed(columns.value), 0
    for _ in range(BENDERS.colour_sweeps):
        check_clock()
        of_rows += inner.reduce(np.add, _hashed(in_rows + of_variables[inner.index]))
        of_variables += columns.reduce(np.add, _hashed(in_columns + of_rows[columns.index]))
        count = int(np.count_nonzero(np.diff(np.sort(of_variables))))
        if count == known:
            break
        known = count
    return of_rows, of_variables


def _hashed(numbers: Vector | Hashes) -> Hashes:
    bits = np.ascontiguousarray(numbers).view(np.uint64)
    bits = (bits ^ (bits >> np.uint64(31))) * _ODD
    return np.asarray((bits ^ (bits >> np.uint64(29))) * _ODD)


def _ordered(sets: list[Indices], keys: Hashes) -> list[Indices]:
    return [members[keys[members].argsort(kind="stable")] for members in sets]


def _interleaved(parts: Parts) -> Parts:
    """Spread the parts of each size evenly, as neighbours share a cut. In a shuffled model the
    large ones all come first."""
    _, kinds, counts = np.unique(
        list(map(len, parts.rows)), return_inverse=True, return_counts=True
    )
    ranks = kinds.argsort(kind="stable").argsort() - starts_of(counts)[kinds]
    order = ((ranks + 0.5) / counts[kinds]).argsort(kind="stable").tolist()
    return Parts(*([sets[k] for k in order] for sets in parts))


def _bundled(parts: Parts, inner: Sparse, links: Sparse) -> Parts:
    """Join tiny parts that have the same size and links, as each block costs time in Python."""
    rows = np.concatenate(parts.rows)
    of_parts = Sparse(starts_of([len(members) for members in parts.rows]), rows, np.empty(0))
    sizes = of_parts.reduce(np.add, inner.lengths[rows])
    keys = of_parts.reduce(np.add, links.reduce(np.add, _hashed(links.index + 1.0))[rows])
    kinds, labels = np.unique(keys + _hashed(sizes + 0.5), return_inverse=True)
    bundles: list[list[int]] = []
    for kind in grouped(labels, len(kinds)):
        step, members = max(BENDERS.bundle_size // max(sizes[kind[0]], 1), 1), kind.tolist()
        bundles += [members[k : k + step] for k in range(0, len(members), step)]
    if 2 * len(bundles) > len(sizes):
        return parts
    return Parts(*([np.concatenate([x[k] for k in bundle]) for bundle in bundles] for x in parts))
