"""Leaves the blocks to an oracle of cuts, and brings their solutions and duals back."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from projcut.contracts.reduction import Context, Reduction
from projcut.core.standard_form import Program, Solution
from projcut.families.benders import master
from projcut.families.benders.origin import row_duals
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.partition import Partition
from projcut.families.benders.passes import Shards, without_stops
from projcut.families.benders.subproblems import ShardSettings, Subproblems
from projcut.families.benders.summary import BlockSummary
from projcut.runtime.workers import shard_ranges


def by_cuts(
    program: Program, partition: Partition, given_groups: int | None, context: Context
) -> Reduction:
    first = partition.first_stage
    blocks, integer = partition.blocks(context.clock), master.has_integers(program, context)
    costly = np.array([block.cost.any() for block in blocks])
    is_large = partition.are_large
    asked = given_groups or (min(partition.count, BENDERS.large_groups) if is_large else None)
    groups = master.grouped(costly, asked, integer, first.width, len(partition.rows))
    settings = ShardSettings.of(first, len(blocks), not integer, context)
    settings = replace(settings, are_periods=partition.are_periods)
    is_cheap = settings.are_many and not is_large and not program.integer[partition.second].any()
    by_size = max(partition.size // BENDERS.shard_size, BENDERS.fewest_shards)
    ranges = shard_ranges(len(blocks), by_size if is_cheap else len(blocks))
    runs = [slice(run.start, run.stop) for run in ranges]
    recipes = [
        partial(Subproblems, blocks[r], groups.of_blocks[r], r.start, settings) for r in runs
    ]
    team = context.workers.team(recipes, light=partition.size < BENDERS.threaded_size)
    summaries = without_stops(team.run_all("summary", context.clock), context.clock)
    shards = Shards(team, BlockSummary.joined(summaries), groups, settings)
    freed = program.with_rows_freed(partition.rows)
    reduced, oracle, variables = master.with_estimates(freed, partition.first, shards, context)

    def restore(solution: Solution) -> Solution:
        point, second, x = solution.point.copy(), partition.second, solution.point[partition.first]
        point[second] = np.concatenate(oracle.second_stage(x)) * partition.factors[second]
        tolerance = context.options.feasibility_tol
        for k in partition.violated_blocks(point, tolerance):  # far quicker one at a time
            own, rows = partition.variable_sets[k], slice(*partition.row_starts[k : k + 2])
            y, scales = point[own] / partition.factors[own], partition.scales[rows]
            point[own] = blocks[k].repair(x, y, scales, tolerance)[0] * partition.factors[own]
        if solution.duals is None or solution.reduced_costs is None:
            return replace(solution, point=point)
        duals, reduced_costs = solution.duals.copy(), solution.reduced_costs.copy()
        found = partition.scales * row_duals(
            solution.cut_duals, oracle.source, partition.row_starts
        )
        duals[partition.rows] = found
        paid = partition.sub.rows.combine(found, program.width)
        reduced_costs[second] = (program.cost - paid)[second]
        return replace(solution, point=point, duals=duals, reduced_costs=reduced_costs)

    return Reduction(
        reduced, [(oracle, variables)], restore, partition.second, scaled=True, reformulates=True
    )
