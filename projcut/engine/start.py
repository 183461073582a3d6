"""Turns a user's start into an incumbent, where some variables are sums of columns."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.cut import Cuts
from projcut.core.status import Stop
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.reduced import Reduced
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.parameters import PARAMETERS
from projcut.engine.tree.search import branch_and_price
from projcut.runtime.monitor import Monitor


def offer_start(start: Vector, reduced: Reduced, problem: ColumnProblem) -> None:
    """`start` is in the user's terms. Its columns also go into the first master."""
    model, monitor = reduced.context.original, problem.monitor
    is_integral = monitor.options.relax or model.is_integral(start)
    if not (is_integral and model.holds(start)):
        return
    point, incumbents = reduced.embed(start), Incumbents(problem, monitor.bracket)
    if (shapes := _block_columns(reduced.block_solutions(start), problem)) is not None:
        incumbents.offer(point[problem.space.kept], shapes, np.ones(len(shapes)))
    if monitor.bracket.solution is None:
        _decompose(point, reduced.kept < len(start), problem, incumbents)
    if monitor.bracket.solution is None:
        monitor.note("The start was not used, as no columns were found that add up to it.")
    problem.shapes = Cuts.join([problem.shapes, problem.incumbent_columns])


def _block_columns(tables: list[Vector], problem: ColumnProblem) -> Cuts | None:
    """Return the start's part in each block as a column, if every family is a block."""
    if len(tables) != len(problem.pricers):
        return None
    columns = []
    for pricer, table in zip(problem.pricers, tables, strict=True):
        block = pricer.block
        if not all(block.is_integral(values) and block.holds(values) for values in table):
            return None
        columns.append(pricer.columns_of(np.array([block.tidied(values) for values in table])))
    return problem.space.shapes(columns)


def _decompose(
    point: Vector, is_given: Mask, problem: ColumnProblem, incumbents: Incumbents
) -> None:
    """Generate columns with the given values fixed. A monitor of its own hides these rounds."""
    program, outer = problem.program, problem.monitor
    is_fixed = program.integer.copy()
    is_fixed[problem.space.generated] = True
    fixed = np.flatnonzero(is_fixed & is_given)
    values = program.tidied(point)[fixed]
    options = replace(outer.options, callback=None, log=False, max_iterations=None)
    options = replace(options, max_nodes=PARAMETERS.start_nodes)
    monitor = Monitor(options, outer.clock, True, outer.factor)
    parts = problem.pricers, problem.separators, problem.strategy, problem.solver, problem.settings
    with suppress(Stop):
        search = ColumnProblem(program.with_bounds(fixed, values, values), *parts, monitor)
        method = branch_and_price if program.integer.any() else ColumnProblem.relax
        method(search, monitor.bracket)
    if (found := monitor.bracket.solution) is not None and found.combination is not None:
        shapes = problem.space.shapes_of(found.combination.columns)
        incumbents.offer(found.point[problem.space.kept], shapes, found.combination.weights)
