"""Turns a user's point into an incumbent, where some variables are sums of columns."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.cut import Cuts
from projcut.core.status import Status, Stop
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.reduced import Reduced
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.parameters import PARAMETERS
from projcut.engine.tree.search import branch_and_price
from projcut.engine.warm import columns as warm
from projcut.engine.warm.matching import Earlier, Match
from projcut.engine.warm.rows import recalled_cuts
from projcut.runtime.monitor import Monitor


class Start(NamedTuple):
    point: Vector | None = None  # in the user's terms; NaN stands for any value
    earlier: Earlier | None = None


def start_columns(
    problem: ColumnProblem, reduced: Reduced, point: Vector | None, match: Match | None
) -> None:
    """Give the first master the columns of a start, and the bracket its solution."""
    bracket = problem.monitor.bracket
    if match is not None:
        _recall(problem, match)
    # A linear master finds an earlier solution by itself, among the columns that it has recalled.
    is_wanted = match is None or (problem.program.integer.any() and bracket.solution is None)
    if point is not None and is_wanted:
        adopt_by_columns(point, reduced, problem)
        if bracket.solution is None and match is None and _fits(point, reduced):
            problem.monitor.note(
                "The start was not used, as no columns were found that add up to it."
            )
    problem.shapes = Cuts.join([problem.shapes, problem.incumbent_columns])


def _recall(problem: ColumnProblem, match: Match) -> None:
    space, root, found = problem.space, match.memory.trail.root, match.memory.found
    problem.add_cuts(recalled_cuts(match, problem.separators, match.memory.cuts))
    if root is not None and root.is_dual:
        shapes, weights = warm.confirmed(match, space, root.cuts, root.weights)
        asked = warm.repriced(match, space, root.cuts.where(root.weights > 0))
        problem.shapes = Cuts.join([problem.shapes, shapes, asked])
        problem.centre, problem.basic = warm.centre(match, root.point), shapes.where(weights > 0)
    if found is not None and found.combination is not None and problem.program.integer.any():
        used = found.combination.weights > 0
        columns, weights = found.combination.columns.where(used), found.combination.weights[used]
        kept, incumbents = (
            match.point(found.point)[space.kept],
            Incumbents(problem, problem.monitor.bracket),
        )
        incumbents.offer(kept, *warm.confirmed(match, space, columns, weights))


def _fits(given: Vector, reduced: Reduced) -> bool:
    """Return whether the given values satisfy the bounds, and the rows that have no others."""
    model, is_open = reduced.context.original, np.isnan(given)
    if np.isinf(given).any():
        return False
    closed = np.flatnonzero(model.rows.reduce(np.add, 1.0 * is_open[model.rows.index]) == 0)
    is_integral = reduced.context.options.relax or model.is_integral(np.nan_to_num(given))
    filled = np.where(is_open, model.clipped(0 * model.cost), given)
    return bool(is_integral and model.only_rows(closed).holds(filled))


def adopt_by_columns(given: Vector, reduced: Reduced, problem: ColumnProblem) -> bool | None:
    """Look for columns that add up to a point; see `heuristics.Adopt`."""
    bracket = problem.monitor.bracket
    if not _fits(given, reduced):
        return False
    point, incumbents = reduced.embed(given), Incumbents(problem, bracket)
    cost = problem.program.cost
    if point[cost != 0] @ cost[cost != 0] + problem.program.offset >= bracket.objective:
        return None
    shapes = (
        _block_columns(reduced.block_solutions(given), problem)
        if not np.isnan(given).any()
        else None
    )
    if shapes is not None:
        kept = np.where(np.isnan(point), problem.program.clipped(0 * cost), point)
        if incumbents.offer(kept[problem.space.kept], shapes, np.ones(len(shapes))):
            return True
    return _decompose(point, problem, incumbents)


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


def _decompose(point: Vector, problem: ColumnProblem, incumbents: Incumbents) -> bool | None:
    """Generate columns with the given values fixed. A monitor of its own hides these rounds."""
    program, outer = problem.program, problem.monitor
    is_fixed = program.integer.copy()
    is_fixed[problem.space.generated] = True
    fixed = np.flatnonzero(is_fixed & ~np.isnan(point))
    values = program.clipped(np.where(program.integer, np.round(point), point))[fixed]
    options = replace(outer.options, callback=None, log=False, max_iterations=None)
    options = replace(options, max_nodes=PARAMETERS.start_nodes)
    monitor = Monitor(options, outer.clock, True, outer.factor)
    parts = problem.pricers, problem.separators, problem.strategy, problem.solver, problem.settings
    is_infeasible = False
    try:
        search = ColumnProblem(
            program.with_bounds(fixed, values, values), *parts, monitor, problem.shapes
        )
        method = branch_and_price if program.integer.any() else ColumnProblem.relax
        method(search, monitor.bracket)
    except Stop as stop:
        is_infeasible = stop.status is Status.INFEASIBLE
    if (found := monitor.bracket.solution) is None or found.combination is None:
        return False if is_infeasible else None
    shapes = problem.space.shapes_of(found.combination.columns)
    return incumbents.offer(found.point[problem.space.kept], shapes, found.combination.weights)
