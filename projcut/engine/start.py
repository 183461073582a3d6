"""Turns a user's start into an incumbent, where some variables are sums of columns."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.cut import Cuts
from projcut.core.status import Stop
from projcut.engine.columns.growing import Growing
from projcut.engine.reduced import Reduced
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.search import branch_and_price
from projcut.runtime.monitor import Monitor

_NODES = 20  # of the search for the columns behind a start, which is as hard as the model itself


def offer_start(start: Vector, reduced: Reduced, growing: Growing) -> None:
    """`start` is in the user's terms. Its columns also go into the first master."""
    model, monitor = reduced.context.original, growing.monitor
    if not model.holds(start) or not (monitor.options.relax or model.is_integral(start)):
        return
    point, incumbents = reduced.embed(start), Incumbents(growing, monitor.bracket)
    if (shapes := _block_columns(reduced.block_solutions(start), growing)) is not None:
        incumbents.offer(point[growing.space.kept], shapes, np.ones(len(shapes)))
    if monitor.bracket.solution is None:
        _decompose(point, reduced.kept < len(start), growing, incumbents)
    if monitor.bracket.solution is None:
        monitor.note("The start was not used, as no columns were found that add up to it.")
    growing.shapes = Cuts.join([growing.shapes, growing.incumbent_columns])


def _block_columns(tables: list[Vector], growing: Growing) -> Cuts | None:
    """Return the start's part in each block as a column, if every family is a block."""
    if len(tables) != len(growing.pricers):
        return None
    columns = []
    for pricer, table in zip(growing.pricers, tables, strict=True):
        assert pricer.outline is not None
        block = pricer.outline.sums
        if not all(block.is_integral(values) and block.holds(values) for values in table):
            return None
        columns.append(pricer.columns_of(np.array([block.tidied(values) for values in table])))
    return growing.space.shapes(columns)


def _decompose(point: Vector, is_given: Mask, growing: Growing, incumbents: Incumbents) -> None:
    """Generate columns for the model in which the given values are fixed. These are no rounds."""
    program, outer = growing.program, growing.monitor
    is_fixed = program.integer.copy()
    is_fixed[growing.space.generated] = True
    fixed = np.flatnonzero(is_fixed & is_given)
    values = program.tidied(point)[fixed]
    options = replace(
        outer.options, callback=None, log=False, max_iterations=None, max_nodes=_NODES
    )
    monitor = Monitor(options, outer.clock, True, outer.factor)
    with suppress(Stop):
        search = Growing(
            program.with_bounds(fixed, values, values),
            *(growing.pricers, growing.separators, growing.strategy),
            *(growing.solver, growing.settings, monitor),
        )
        (branch_and_price if program.integer.any() else Growing.relax)(search, monitor.bracket)
    if (found := monitor.bracket.solution) is not None and found.combination is not None:
        shapes = growing.space.shapes_of(found.combination.columns)
        incumbents.offer(found.point[growing.space.kept], shapes, found.combination.weights)
