"""Brings all stages into units in which their variables and costs are about 1.

A stage alone may say nothing of its scale, as when it only reinvests the wealth that it receives.
So the units come from one program, in which the states join all stages.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.powers import power_below, row_scales
from projcut.core.standard_form import Program
from projcut.core.tolerances import NOISE
from projcut.families.risk import CVaR
from projcut.families.stages.reading import Distinct, Pattern, ReadStage, ReadStages
from projcut.families.stages.stage import OutcomeArrays, OutcomeTable, ScaledStage
from projcut.numerics.units import Units
from projcut.runtime.current_clock import checking_clock


@dataclass(frozen=True)
class ScaledStages:
    stages: Sequence[ScaledStage]
    units: Sequence[Vector]  # of the state before each stage, and after the last
    gain: float  # the scaled cost over the user's, which is a minimisation too
    unit: float  # of the variable for the future cost: about that of the other costs
    risk: CVaR | None


def units_with(main: Program, state: Indices, read: ReadStages) -> Units:
    """Return units for the main model that suit the stages as well."""
    units = Units.of(_joined(main, state, read.stages)[0])
    return Units(units.variables[: main.width], units.objective)


def scaled(read: ReadStages, reference: Vector) -> ScaledStages:
    """`reference` is the usual size of the first state. Nothing else of the main model counts, so
    that a policy from a file is scaled as it was in its solve."""
    first = np.arange(len(reference))
    main = Program.over(0 * reference, -np.inf, np.inf)
    main = main.with_rows(Sparse.identity(len(first)), reference, reference)
    joined, states, variables = _joined(main, first, read.stages)
    units = Units.of(joined)
    costs = np.abs(joined.cost * units.variables * units.objective)
    costs = costs[costs > 0] if costs.any() else np.ones(1)
    usual = np.sort(costs)[(len(costs) - 1) // 2]  # the mean of two could be half a penalty
    unit, noise = power_below(max(float(usual) / 16, 1.0)), 10 * NOISE * costs.min()
    stages = []
    for t, (branching, patterns) in enumerate(checking_clock(read.stages)):
        is_last = t + 1 == len(read.stages)
        nodes = np.zeros(len(branching.keys), dtype=np.int64)
        nodes = nodes if is_last else read.stages[t + 1].branching.entered_by
        tables = [
            _table(pattern, Units(units.variables[own], units.objective), nodes[pattern.outcomes])
            for pattern, own in zip(patterns, variables[t], strict=True)
        ]
        stages.append(ScaledStage(branching, nodes, tables, unit, float(noise)))
    of_states = [units.variables[state] for state in states]
    return ScaledStages(stages, of_states, units.objective, unit, read.risk)


def _joined(
    main: Program, state: Indices, stages: Sequence[ReadStage]
) -> tuple[Program, list[Indices], list[list[Indices]]]:
    """Return the main model with a typical program of each pattern, of which those of a stage
    share their states. Also return the variables of each state, and those of each pattern."""
    states, variables, parts = [state], list[list[Indices]](), [main]
    width = main.width
    for _, patterns in checking_clock(stages):
        states.append(width + np.arange(len(patterns[0].after)))
        variables.append([])
        width += len(states[-1])
        for pattern in patterns:
            own = np.full(pattern.width, -1)
            own[pattern.before], own[pattern.after] = states[-2:]
            count = np.count_nonzero(own < 0)
            own[own < 0], width = width + np.arange(count), width + int(count)
            variables[-1].append(own)
            parts.append(_typical(pattern))
    numbers = [np.arange(main.width), *(own for stage in variables for own in stage)]
    joined = Program.over(np.zeros(width), -np.inf, np.inf)
    for part, own in zip(parts, numbers, strict=True):
        joined.cost[own] = np.maximum(joined.cost[own], np.abs(part.cost))
        joined.lower[own] = np.where(np.isinf(part.lower), joined.lower[own], part.lower)
        joined.upper[own] = np.where(np.isinf(part.upper), joined.upper[own], part.upper)
    joined.integer[: main.width] = main.integer
    joined = joined.with_rows(
        Sparse.stack([part.rows.renumber(own) for part, own in zip(parts, numbers, strict=True)]),
        np.concatenate([part.row_lower for part in parts]),
        np.concatenate([part.row_upper for part in parts]),
    )
    return joined, states, variables


def _typical(pattern: Pattern) -> Program:
    """Return a program whose numbers have the usual sizes, though it may mean nothing."""
    tables = pattern.values, pattern.costs, pattern.bounds, pattern.sides
    values, cost, bounds, sides = (_middle(numbers.table) for numbers in tables)
    program = Program.over(cost, bounds[: len(cost)], bounds[len(cost) :])
    return program.with_rows(pattern.rows.with_values(values), *np.split(sides, 2))


def _middle(table: Vector) -> Vector:
    """Return each column's entry of the median size, among those that are not zero."""
    if len(table) == 1:
        return np.asarray(table[0])
    order, zeros = np.abs(table).argsort(axis=0), (table == 0).sum(axis=0)
    columns = np.arange(table.shape[1])
    return np.asarray(table[order[(len(table) - 1 + zeros) // 2, columns], columns])


def _table(pattern: Pattern, units: Units, nodes: Indices) -> OutcomeTable:
    before, width = pattern.before, pattern.width
    numbers, is_own = np.zeros(width, dtype=np.int64), np.ones(width, dtype=bool)
    is_own[before] = False
    numbers[is_own], numbers[before] = np.arange(is_own.sum()), np.arange(len(before))
    rows = pattern.rows.with_values(_middle(pattern.values.table)).scale_columns(units.variables)
    scales, are_own = row_scales(rows, ~is_own), is_own[rows.index]
    values = pattern.values.table * scales[rows.row] * units.variables[rows.index]
    costs = pattern.costs.table * units.variables * units.objective
    bounds = pattern.bounds.table.reshape(len(pattern.bounds.table), 2, width) / units.variables
    matrices, of_matrices = _distinct(values[:, are_own], pattern.values.picks)
    links, of_links = _distinct(values[:, ~are_own], pattern.values.picks)
    own_costs, of_costs = _distinct(costs[:, is_own], pattern.costs.picks)
    kinds = np.column_stack([of_matrices, of_costs, nodes])
    starts = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    picks = np.column_stack([kinds, starts, of_links, pattern.bounds.picks])
    offsets = units.objective * np.array(pattern.offsets)
    link_rows = rows.keep(~are_own).renumber(numbers)
    arrays = OutcomeArrays(
        *map(
            np.ascontiguousarray,
            (
                *(picks, matrices, own_costs, links, bounds[:, :, is_own]),
                pattern.sides.table[pattern.sides.picks].reshape(len(picks), 2, len(rows)) * scales,
                np.column_stack([costs[:, before][pattern.costs.picks], offsets]),
                *(link_rows.row, link_rows.index, numbers[pattern.after]),
            ),
        )
    )
    matrix = rows.keep(are_own)
    return OutcomeTable(np.array(pattern.outcomes), matrix.renumber(numbers), link_rows, arrays)


def _distinct(table: Vector, picks: Sequence[int]) -> tuple[Vector, Indices]:
    distinct = Distinct()
    for row in table:
        distinct.add(row)
    return distinct.table.copy(), np.array(distinct.picks)[picks]
