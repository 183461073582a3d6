"""Starts a master of rows from an earlier solve."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.engine.parameters import PARAMETERS
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator
from projcut.engine.warm.matching import Match, moved
from projcut.engine.warm.memory import Oracle
from projcut.engine.warm.shift import within_rows
from projcut.runtime.trail import Root
from projcut.solvers import Basis, basis_with_rows


def start_master(match: Match, master: RowMaster, separators: Sequence[Separator]) -> bool:
    """Give a master the earlier one's cuts, forms and basis; return whether there was a basis."""
    root, width = match.memory.trail.root, match.reduced.program.width
    if root is None or root.is_dual:
        master.add(recalled_cuts(match, separators, match.memory.cuts))
        return False
    point, added = match.point(root.point), root.point[len(match.variables) :]
    cuts = recalled_cuts(match, separators, root.cuts, root.weights != 0)
    slacks = cuts.rhs - cuts.rows.dot(point)
    is_old = np.isin(_shapes(cuts), _shapes(root.cuts))
    order = np.argsort(np.where(is_old, -np.inf, slacks), kind="stable")
    master.add(cuts.take(np.sort(order[: len(root.cuts)])))
    for oracle, old, _ in match.oracles():
        for tag in old.forms if isinstance(oracle, Separator) and oracle in separators else ():
            assert isinstance(oracle, Separator)
            oracle.reformulate_again(tag, point)
    master.extend(separators)
    if root.basis is None:
        return False
    if master.program.width - width != len(added):  # the forms differ, and so do their variables
        added = np.zeros(master.program.width - width)
    master.model.start_from(_basis(match, master, root, np.append(point, added)))
    return True


def recalled_cuts(
    match: Match, separators: Sequence[Separator], held: Cuts, binding: Mask | None = None
) -> Cuts:
    """Return cuts of the present families: those of the `held` ones that they confirm, and their
    answers at the points that gave the other `binding` ones."""
    found, is_wanted = [], np.ones(len(held), dtype=bool) if binding is None else binding.copy()
    for oracle, old, places in match.oracles():
        if not isinstance(oracle, Separator) or oracle not in separators:
            continue
        mine = np.flatnonzero(held.owner == old.number)
        kept, cuts = oracle.confirmed(_own(held.take(mine), old, places, match))
        is_wanted[mine[kept]] = False
        wanted = set(held.take(mine[is_wanted[mine]]).keys())
        points, program = _points(match, old, wanted), match.reduced.program
        if not oracle.is_exhaustive:
            points = within_rows(points, program, match.reduced.context.clock)
        if oracle.integer_only:
            points = filter(program.is_integral, points)
        found += [cuts, *map(oracle.cuts_at, points)]
    # Many badly scaled cuts at once can defeat the solver. Later rounds find those that matter.
    cuts = Cuts.join(found)
    return cuts.where(_spreads(cuts) <= PARAMETERS.recalled_spread)


def _spreads(cuts: Cuts) -> Vector:
    """Return the ratio of each cut's largest coefficient to its smallest."""
    rows = cuts.rows.keep(cuts.rows.value != 0)
    largest, smallest = (rows.reduce(fold, np.abs(rows.value)) for fold in (np.maximum, np.minimum))
    spreads: Vector = np.ones(len(cuts))
    np.divide(largest, smallest, out=spreads, where=rows.lengths > 0)
    return spreads


def _basis(match: Match, master: RowMaster, root: Root, point: Vector) -> Basis:
    """A cut with the terms of an earlier one has its status. The others bind if they are tight."""
    program, cuts, old = master.program, master.pool.cuts, root.basis
    columns = np.where(np.isfinite(program.lower), Basis.LOWER, Basis.UPPER)
    own, added = np.split(old.columns, [len(match.variables)])
    columns, width = moved(own, match.variables, columns), match.reduced.program.width
    if len(added) == program.width - width:
        columns[width:] = added
    rows, of_cuts = np.split(old.rows, [len(match.rows)])
    rows = moved(rows, match.rows, np.full(program.height, Basis.BASIC))
    slacks, shapes, earlier = cuts.rhs - cuts.rows.dot(point), _shapes(cuts), _shapes(root.cuts)
    slacks[np.isin(shapes, earlier[of_cuts == Basis.BASIC])] = np.inf
    slacks[np.isin(shapes, earlier[of_cuts != Basis.BASIC])] = -np.inf
    return basis_with_rows(Basis(columns, rows), slacks)


def _shapes(cuts: Cuts) -> NDArray[np.uint64]:
    """Return hashes of which variables each cut has, and roughly in what proportions."""
    rows = cuts.rows.scale(
        1 / np.maximum(cuts.rows.reduce(np.maximum, np.abs(cuts.rows.value)), 1e-300)
    )
    coarse = Cuts.of(rows.with_values(np.round(rows.value, 9)), np.zeros(len(cuts)))
    return np.array(coarse.keys(), dtype=np.uint64)


def _own(cuts: Cuts, old: Oracle, places: Indices, match: Match) -> Cuts:
    """Return cuts as written, on the oracle's present variables and in the master's units."""
    if not len(cuts):
        return NO_CUTS
    own = np.full(len(match.variables), -1)
    own[old.variables] = places
    rows = cuts.rows.scale_columns(1 / match.factors).scale(1 / np.abs(cuts.factor)).renumber(own)
    return replace(cuts, rows=rows.keep(rows.index >= 0), rhs=cuts.rhs / np.abs(cuts.factor))


def _points(match: Match, old: Oracle, wanted: set[int]) -> Iterator[Vector]:
    left = PARAMETERS.recalled_points
    for number, point, cuts in reversed(match.memory.trail.questions):
        if not (wanted and left):
            return
        if number == old.number and isinstance(cuts, Cuts) and (keys := wanted & set(cuts.keys())):
            wanted, left = wanted - keys, left - 1
            yield match.point(point)
