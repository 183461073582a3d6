"""Finds identical blocks, and hands a solution for their sum back to each of them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.standard_form import Combination, Program, Solution
from projcut.families.dantzig_wolfe.oracle import BlockTag
from projcut.numerics.components import grouped
from projcut.numerics.tightening import implied_bounds
from projcut.runtime.current_clock import checking_clock


@dataclass(frozen=True)
class Kind:
    """Identical blocks. The first one's variables stand for the sums of all."""

    keys: list[Any]
    variables: Indices  # one row a block, with counterparts in one column


def kinds_of(
    master: Program, blocks: Sequence[Program], variables: Sequence[Indices], units: Vector
) -> list[list[tuple[int, Indices]]]:
    """Group the blocks. Each comes with its variables, in the order of its group's first."""
    rows = master.only_rows(np.flatnonzero(master.has_bounds)).rows
    columns = rows.transposed(master.width)
    ends = columns.start.tolist()
    uses = np.bincount(np.concatenate(variables), minlength=master.width)
    groups: dict[Hashable, list[tuple[int, Indices]]] = {}
    orders: dict[Hashable, Indices] = {}
    for number, (block, own) in enumerate(checking_clock(zip(blocks, variables, strict=True))):
        # Rays of integer variables cannot be shared out, nor can variables that link blocks.
        endless = np.isinf(block.upper - block.lower)[block.integer].any()
        endless = endless and np.isinf(np.subtract(*implied_bounds(block)))[block.integer].any()
        has_master_bounds = np.isfinite([master.lower[own], master.upper[own]]).any()
        if endless or has_master_bounds or uses[own].max() > 1:
            groups[number] = [(number, own)]
            continue
        facts = np.column_stack([block.cost, block.lower, block.upper, block.integer, units[own]])
        facts += 0.0  # -0.0 has other bytes than 0.0
        inner = block.rows.transposed(block.width)
        marks = [
            (
                columns.index[ends[j] : ends[j + 1]].tobytes(),
                columns.value[ends[j] : ends[j + 1]].tobytes(),
                fact.tobytes(),
                np.sort(inner.value[inner.start[k] : inner.start[k + 1]]).tobytes(),
            )
            for k, (j, fact) in enumerate(checking_clock(zip(own.tolist(), facts, strict=True)))
        ]
        order = np.array(sorted(range(len(own)), key=marks.__getitem__))
        key: Any = (*(marks[k] for k in order), _content(block.only_variables(order)))
        first = orders.setdefault(key, order)
        groups.setdefault(key, []).append((number, own[order[np.argsort(first)]]))
    return list(groups.values())


def _content(block: Program) -> frozenset[bytes]:
    rows = block.rows.merged(block.width)
    sides = np.column_stack([block.row_lower, block.row_upper]) + 0.0
    return frozenset(
        np.concatenate([rows.index[a:b], rows.value[a:b], ends]).tobytes()
        for (a, b), ends in zip(pairwise(rows.start), sides, strict=True)
    )


def disaggregated(
    solution: Solution, kinds: Sequence[Kind], token: object, integer: Mask, units: Vector
) -> Solution:
    """Give each block its own solution and its own columns."""
    combination, point = solution.combination, solution.point.copy()
    if combination is None:
        return solution
    used = combination.weights > 0
    columns, weights = combination.columns.where(used), combination.weights[used]
    origins = [t.kind if isinstance(t, BlockTag) and t.team is token else -1 for t in columns.tags]
    foreign, *of_kinds = grouped(np.array(origins, np.int64) + 1, len(kinds) + 1)
    parts = [(columns.take(foreign), weights[foreign])]
    places = np.full(len(point), -1)
    places[combination.variables] = np.arange(len(combination.variables))
    for number, (kind, members) in enumerate(zip(kinds, of_kinds, strict=True)):
        mine, shares = columns.take(members), weights[members]
        if len(kind.keys) == 1:
            parts.append((replace(mine, tags=objects(kind.keys * len(mine))), shares))
            continue
        slots = np.sort(places[kind.variables[0]])
        rows = mine.rows.keep(mine.rows.index < len(combination.variables))
        table = np.zeros((len(rows), len(slots)))
        table[rows.row, slots.searchsorted(rows.index)] = rows.value
        # Blocks are merged only where they are the one family, so the counts come in their order.
        is_count = mine.rows.index == len(combination.variables) + number
        is_point = mine.rows.reduce(np.logical_or, is_count)
        first = kind.variables[0]
        solutions = _shared_out(table, shares, is_point, integer[first], len(kind.keys))
        point[kind.variables] = solutions
        order = np.argsort(kind.variables, axis=1)
        in_order = np.take_along_axis(solutions * units[kind.variables], order, axis=1)
        own = Cuts.of(
            Sparse.of_dense(in_order / units[first]).renumber(slots),
            np.zeros(len(solutions)),
            tags=objects(kind.keys),
            owner=mine.owner[:1].repeat(len(solutions)),
        )
        parts.append((own, np.ones(len(own))))
    columns, weights = Cuts.join([c for c, _ in parts]), np.concatenate([w for _, w in parts])
    combination = Combination(combination.variables, columns, weights)
    return replace(solution, point=point, combination=combination)


def _shared_out(
    table: Vector, weights: Vector, is_point: Mask, integer: Mask, count: int
) -> Vector:
    """Columns with the same integer values go to as many blocks as they weigh, each their mean."""
    rays, table, weights = weights[~is_point] @ table[~is_point], table[is_point], weights[is_point]
    group = np.unique(table * integer, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(group, weights)
    sums = np.zeros((len(totals), table.shape[1]))
    np.add.at(sums, group, weights[:, None] * table)
    blocks = np.diff(np.round(np.cumsum(totals) * count / totals.sum()), prepend=0).astype(np.int64)
    return np.asarray((sums / totals[:, None]).repeat(blocks, axis=0) + rays / count)
