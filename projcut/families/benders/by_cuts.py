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
from projcut.families.benders.passes import Shards, without_stops
from projcut.families.benders.stages import Stages
from projcut.families.benders.subproblems import ShardSettings, Subproblems
from projcut.families.benders.summary import BlockSummary
from projcut.runtime.workers import shard_ranges


def by_cuts(
    program: Program, stages: Stages, given_groups: int | None, context: Context
) -> Reduction:
    first = stages.first_stage
    blocks, integer = stages.blocks(context.clock), master.has_integers(program, context)
    costly = np.array([block.cost.any() for block in blocks])
    is_large = stages.are_large
    asked = given_groups or (min(stages.count, BENDERS.large_groups) if is_large else None)
    groups = master.grouped(costly, asked, integer, first.width, len(stages.rows))
    settings = ShardSettings.of(first, len(blocks), not integer, context)
    settings = replace(settings, are_periods=stages.are_periods)
    is_cheap = settings.are_many and not is_large and not program.integer[stages.second].any()
    by_size = max(stages.size // BENDERS.shard_size, BENDERS.fewest_shards)
    ranges = shard_ranges(len(blocks), by_size if is_cheap else len(blocks))
    runs = [slice(run.start, run.stop) for run in ranges]
    recipes = [
        partial(Subproblems, blocks[r], groups.of_blocks[r], r.start, settings) for r in runs
    ]
    team = context.workers.team(recipes, light=stages.size < BENDERS.threaded_size)
    summaries = without_stops(team.run_all("summary", context.clock), context.clock)
    shards = Shards(team, BlockSummary.joined(summaries), groups, settings)
    freed = program.with_rows_freed(stages.rows)
    reduced, oracle, variables = master.with_estimates(freed, stages.first, shards, context)

    def restore(solution: Solution) -> Solution:
        point, second, x = solution.point.copy(), stages.second, solution.point[stages.first]
        point[second] = np.concatenate(oracle.second_stage(x)) * stages.factors[second]
        tolerance = context.options.feasibility_tol
        for k in stages.violated_blocks(point, tolerance):  # far quicker one at a time
            own, rows = stages.variable_sets[k], slice(*stages.row_starts[k : k + 2])
            y, scales = point[own] / stages.factors[own], stages.scales[rows]
            point[own] = blocks[k].repair(x, y, scales, tolerance)[0] * stages.factors[own]
        if solution.duals is None or solution.reduced_costs is None:
            return replace(solution, point=point)
        duals, reduced_costs = solution.duals.copy(), solution.reduced_costs.copy()
        found = stages.scales * row_duals(solution.cut_duals, oracle.source, stages.row_starts)
        duals[stages.rows] = found
        paid = stages.sub.rows.combine(found, program.width)
        reduced_costs[second] = (program.cost - paid)[second]
        return replace(solution, point=point, duals=duals, reduced_costs=reduced_costs)

    return Reduction(
        reduced, [(oracle, variables)], restore, stages.second, scaled=True, reformulates=True
    )
