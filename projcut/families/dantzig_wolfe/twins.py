"""Finds identical blocks, and hands a plan for their sum back to each of them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.standard_form import Combination, Program, Solution
from projcut.families.dantzig_wolfe.oracle import Origin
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
        if (
            endless
            or uses[own].max() > 1
            or np.isfinite([master.lower[own], master.upper[own]]).any()
        ):
            groups[number] = [(number, own)]
            continue
        facts = (
            np.column_stack([block.cost, block.lower, block.upper, block.integer, units[own]]) + 0.0
        )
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
    return frozenset(
        np.concatenate([rows.index[a:b], rows.value[a:b], [lower, upper]]).tobytes()
        for (a, b), lower, upper in zip(
            pairwise(rows.start), block.row_lower + 0.0, block.row_upper + 0.0, strict=True
        )
    )


def handed_back(
    solution: Solution, kinds: Sequence[Kind], token: object, whole: Mask, units: Vector
) -> Solution:
    """Give each block its own solution and its own columns. `whole` marks the integer variables."""
    combination, point = solution.combination, solution.point.copy()
    if combination is None:
        return solution
    columns, weights = (
        combination.columns.where(combination.weights > 0),
        combination.weights[combination.weights > 0],
    )
    origins = np.array(
        [t.kind if isinstance(t, Origin) and t.team is token else -1 for t in columns.tags],
        np.int64,
    )
    foreign, *of_kinds = grouped(origins + 1, len(kinds) + 1)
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
        is_point = mine.rows.reduce(
            np.logical_or, mine.rows.index == len(combination.variables) + number
        )
        solutions = _shared_out(table, shares, is_point, whole[kind.variables[0]], len(kind.keys))
        point[kind.variables] = solutions
        in_order = np.take_along_axis(
            solutions * units[kind.variables], np.argsort(kind.variables, axis=1), axis=1
        )
        own = Cuts.of(
            Sparse.of_dense(in_order / units[kind.variables[0]]).renumber(slots),
            np.zeros(len(solutions)),
            tags=objects(kind.keys),
            owner=mine.owner[:1].repeat(len(solutions)),
        )
        parts.append((own, np.ones(len(own))))
    combination = Combination(
        combination.variables,
        Cuts.join([c for c, _ in parts]),
        np.concatenate([w for _, w in parts]),
    )
    return replace(solution, point=point, combination=combination)


def _shared_out(table: Vector, weights: Vector, is_point: Mask, whole: Mask, count: int) -> Vector:
    """Columns with the same integer values go to as many blocks as they weigh, each their mean."""
    rays, table, weights = weights[~is_point] @ table[~is_point], table[is_point], weights[is_point]
    group = np.unique(table * whole, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(group, weights)
    sums = np.zeros((len(totals), table.shape[1]))
    np.add.at(sums, group, weights[:, None] * table)
    blocks = np.diff(np.round(np.cumsum(totals) * count / totals.sum()), prepend=0).astype(np.int64)
    return np.asarray((sums / totals[:, None]).repeat(blocks, axis=0) + rays / count)
