"""The average of like blocks, as rows for the master.

If blocks have one matrix and one cost, the sum of their solutions solves the block whose bounds
and links are the sums of theirs. So that one block's cost bounds their total from below (Jensen's
inequality), which gives the master most of what hundreds of cuts would.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from projcut.families.benders.block import Block
from projcut.families.benders.evaluation import Multipliers
from projcut.families.benders.origin import Origin
from projcut.families.benders.parameters import BENDERS
from projcut.runtime.current_clock import checking_clock


class Sum(NamedTuple):
    """The sum of some blocks, each with the factors that make it like the first."""

    block: Block
    numbers: Indices
    factors: Vector  # a line for each block; it is empty if no duals are wanted

    @classmethod
    def of(cls, block: Block, number: int, is_priced: bool) -> Sum:
        return cls(block, np.array([number]), np.ones((1, len(block.matrix) if is_priced else 0)))


def summed(parts: Sequence[Sum], width: int) -> list[Sum] | None:
    """Add up those that are alike up to the scale of their rows and variables."""
    kinds: list[list[tuple[Sum, Vector, Vector]]] = []
    known: dict[tuple[int, int], tuple[int, Vector, Vector]] = {}
    for part in checking_clock(parts):
        block = part.block
        if (key := (id(block.matrix), id(block.cost))) not in known:
            for k, kind in enumerate(kinds):
                if (scales := _scales(block, kind[0][0].block)) is not None:
                    known[key] = k, *scales
                    break
            else:
                if len(kinds) == BENDERS.averaged_kinds:
                    return None
                known[key] = len(kinds), np.ones(len(block.matrix)), np.ones(len(block.cost))
                kinds.append([])
        k, of_rows, of_variables = known[key]
        kinds[k].append((part, of_rows, of_variables))
    return [_sum(kind, width) for kind in kinds]


def average_rows(
    sums: Sequence[Sum], size: int, width: int, estimates: int, unit: float, source: object
) -> ExtendedForm | None:
    """Return the average blocks, if they are small beside the `size` of all blocks."""
    blocks = [total.block for total in sums]
    terms = sum(len(block.matrix.value) for block in blocks)
    if not size or BENDERS.averaged_blocks * terms > size:
        return None
    if not estimates or not all(np.isfinite(block.lower).all() for block in blocks):
        return None  # the new variables are nonnegative
    first, found, costs, least = width + estimates, [], [], 0.0
    for block, numbers, factors in sums:
        share, own = 1 / len(numbers), np.arange(len(block.cost))
        shift, links = block.matrix.dot(block.lower), block.links
        rows = block.matrix.shifted(first).extended(links.row, links.index, share * links.value)
        for sign, side in ((1.0, block.row_upper), (-1.0, block.row_lower)):
            parts = [Multipliers(numbers, factors[:, i : i + 1], i) for i in range(len(rows))]
            tags = [Origin.of("average", p.row, source, [p], -sign * share) for p in parts]
            rhs = sign * share * (side - shift)
            found.append(Cuts.of(rows.with_values(sign * rows.value), rhs, tags=objects(tags)))
        limits = Sparse.identity(len(own)).shifted(first)
        found.append(Cuts.of(limits, share * (block.upper - block.lower)))
        costs.append(block.cost / share / unit)
        first, least = first + len(own), least + float(block.cost @ block.lower) / unit
    total = np.concatenate([np.zeros(width), -np.ones(estimates), *costs])
    cuts = Cuts.join([*found, Cuts.of(Sparse.of_dense(total[None, :]), np.array([-least]))])
    return ExtendedForm.optional(first - width - estimates, cuts.where(np.isfinite(cuts.rhs)))


def _sum(kind: Sequence[tuple[Sum, Vector, Vector]], width: int) -> Sum:
    parts, blocks = [part for part, *_ in kind], [part.block for part, *_ in kind]
    of_rows, of_variables = np.array([k[1] for k in kind]), np.array([k[2] for k in kind])

    def total(name: str, scales: Vector) -> Vector:
        return np.asarray((np.array([getattr(b, name) for b in blocks]) * scales).sum(axis=0))

    links = Sparse.stack([block.links for block in blocks]).scale(of_rows.ravel())
    rows = links.row % max(height := of_rows.shape[1], 1)
    order = rows.argsort(kind="stable")
    start = rows[order].searchsorted(np.arange(height + 1))
    block = replace(
        blocks[0],
        links=Sparse(start, links.index[order], links.value[order]).merged(width),
        row_lower=total("row_lower", of_rows),
        row_upper=total("row_upper", of_rows),
        lower=total("lower", of_variables),
        upper=total("upper", of_variables),
    )
    factors = [part.factors * scales[: part.factors.shape[1]] for part, scales, _ in kind]
    return Sum(block, np.concatenate([part.numbers for part in parts]), np.concatenate(factors))


def _scales(block: Block, model: Block) -> tuple[Vector, Vector] | None:
    """Return positive factors on the block's rows and variables that make it like `model`."""
    matrix, other = block.matrix, model.matrix
    same = np.array_equal(matrix.start, other.start) and np.array_equal(matrix.index, other.index)
    if not same or not np.array_equal(np.sign(block.cost), np.sign(model.cost)):
        return None
    costly = model.cost != 0
    of_variables = np.divide(block.cost, model.cost, out=np.ones(len(costly)), where=costly)
    of_variables[~costly] = of_variables[costly.argmax()]
    values = matrix.value / of_variables[matrix.index]
    of_rows = (other.value / values)[matrix.start[:-1]]
    error = np.abs(values * of_rows[matrix.row] - other.value)
    alike = (error <= 1e-13 * np.abs(other.value)).all()
    return (of_rows, of_variables) if alike and (of_rows > 0).all() else None
