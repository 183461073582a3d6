"""Starts a master of columns from an earlier solve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.column import NO_COLUMNS, Columns
from projcut.core.cut import NO_CUTS, Cuts
from projcut.engine.columns.pricer import Pricer
from projcut.engine.columns.space import DualSpace, Portable
from projcut.engine.parameters import PARAMETERS
from projcut.engine.warm.matching import Match, moved
from projcut.engine.warm.memory import Oracle


class Recalled(NamedTuple):
    shapes: Cuts
    weights: Vector  # that they had in the earlier solve; zero for a column found anew


def confirmed(match: Match, space: DualSpace, shapes: Cuts, weights: Vector) -> Recalled:
    """Return those of some earlier columns that the present families confirm."""
    found, kept = dict[int, Columns](), dict[int, Vector]()
    for pricer, old, places, mine, values in _by_family(match, shapes):
        if (answer := pricer.confirmed(_own(values, old, places, match))) is not None:
            kept[pricer.number], found[pricer.number] = weights[mine][answer[0]], answer[1]
    own = [kept.get(pricer.number, np.empty(0)) for pricer in space.pricers]
    return Recalled(_shapes(space, found), np.concatenate(own))


def repriced(match: Match, space: DualSpace, shapes: Cuts) -> Cuts:
    """Ask the families that cannot confirm a column again, at the prices that gave these."""
    asked: dict[int, list[tuple[Vector, Sparse]]] = {}
    for number, prices, values in reversed(match.memory.trail.questions):
        if isinstance(values, Sparse):
            asked.setdefault(number, []).append((prices, values))
    found = []
    for pricer, old, places, _, values in _by_family(match, shapes):
        if pricer.can_confirm:
            continue
        wanted, left = set(_keys(values)), PARAMETERS.recalled_points
        for prices, answer in asked.get(old.number, ()):
            if left and (keys := wanted.intersection(_keys(answer))):
                wanted, left = wanted - keys, left - 1
                own = moved(prices / match.factors[old.variables], places, 0.0 * pricer.variables)
                columns = pricer.priced_again(
                    own * match.reduced.units.objective / match.memory.gain
                )
                found.append(_shapes(space, {pricer.number: columns}))
    return Cuts.join(found)


def centre(match: Match, duals: Vector) -> Portable:
    """Return the earlier dual values, which are those of the variables and then of the rows."""
    reduced, memory = match.reduced, match.memory
    of_variables, of_rows = np.split(
        duals[: len(memory.kept) + len(memory.kept_rows)], [len(memory.kept)]
    )
    gain, program = reduced.units.objective, reduced.program
    of_variables = of_variables / match.factors * gain / memory.gain
    of_rows = moved(of_rows * memory.row_units, match.rows, np.zeros(program.height))
    return Portable(
        moved(of_variables, match.variables, np.zeros(program.width)),
        np.zeros(len(reduced.pricers)),
        of_rows * gain / reduced.scales,
    )


def _by_family(
    match: Match, shapes: Cuts
) -> Iterator[tuple[Pricer, Oracle, Indices, Indices, Sparse]]:
    """Yield each pricer with its match, and the positions and values of its earlier columns."""
    starts, first = {}, 0
    for (_, prices, _), old in match.memory.oracles.items():
        starts[old.number], first = first, first + prices * len(old.variables)
    order = np.argsort(shapes.owner, kind="stable")
    for pricer, old, places in match.oracles():
        if isinstance(pricer, Pricer):
            mine = order[slice(*shapes.owner[order].searchsorted([old.number, old.number + 1]))]
            values = shapes.rows.take(mine).shifted(-starts[old.number])
            values = values.keep((values.index >= 0) & (values.index < len(old.variables)))
            yield pricer, old, places, mine, values


def _own(values: Sparse, old: Oracle, places: Indices, match: Match) -> Sparse:
    values = values.scale_columns(match.factors[old.variables]).renumber(places)
    return values.keep(values.index >= 0)


def _shapes(space: DualSpace, found: dict[int, Columns]) -> Cuts:
    return (
        space.shapes([found.get(p.number, NO_COLUMNS) for p in space.pricers]) if found else NO_CUTS
    )


def _keys(values: Sparse) -> list[int]:
    return Cuts.of(values, np.zeros(len(values))).keys() if len(values) else []
