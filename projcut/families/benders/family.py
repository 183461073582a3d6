"""Splits a two-stage model into a master and blocks, and puts it together again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of, named_variables
from projcut.core.arrays import Indices, distinct
from projcut.core.standard_form import Program, Solution
from projcut.families.arguments import Variables
from projcut.families.benders import master
from projcut.families.benders.origin import row_duals
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.passes import Shards, without_stops
from projcut.families.benders.priced import by_prices
from projcut.families.benders.split import second_stage_of
from projcut.families.benders.stages import Stages
from projcut.families.benders.subproblems import ShardSettings, Subproblems
from projcut.families.benders.summary import BlockSummary
from projcut.numerics.tightening import tightened
from projcut.runtime.workers import shard_ranges


class Benders(Family, Reshaping):
    """Projects the second stage out of a monolithic model.

    The rows that it touches form the subproblem, which falls into independent blocks by itself.
    Its values and duals come back in the solution.

    Parameters
    ----------
    variables
        The second-stage variables, which may be integer. None finds them.
    groups
        How many optimality cuts a round may add; each is the sum over a group of blocks. 1 gives
        a single cut, and a large number one for each block. None chooses.

    Examples
    --------
    Build capacity x at 3 a unit, to sell y <= min(x, 5) at 4:

    >>> import projcut
    >>> problem = projcut.Problem([-3, 4], [[-1, 1]], row_upper=0, upper=[9, 5], maximize=True)
    >>> projcut.solve(problem, Benders([1])).values
    array([5., 5.])
    """

    stage, variables = Stage.VARIABLES, Variables()

    def __init__(self, variables: Any = None, *, groups: int | None = None) -> None:
        master.check_groups(groups, "Benders")
        self.variables, self.groups = variables, groups

    def reduce(self, program: Program, context: Context) -> Reduction:
        master.check_groups(self.groups, "Benders")
        options, integer = context.options, master.has_integers(program, context)
        second = self._second_stage(program if integer else program.relaxed(), context)
        context.clock.check()
        if not len(second):
            note = f"{name_of(self)} found no second stage, so the monolithic model was solved."
            return Reduction(program, note=note if self.variables.source is None else "")
        own = tightened(program.with_integral_bounds()) if integer else program.relaxed()
        stages = Stages(own, second)
        first = own.only_rows(stages.rows[:0]).only_variables(stages.first)
        mixed = bool(own.integer[second].any())
        priced = mixed and not master.is_binary(first)
        reason = master.why_monolithic(
            stages.count, stages.size, integer=integer, integer_blocks=mixed, priced=priced
        )
        if reason and master.may_choose(options, self.groups):
            context.say(f"{name_of(self)} keeps all blocks in the master, as {reason}.")
            return Reduction(program, is_monolithic=True)
        context.say(
            f"{name_of(self)}: {len(second)} variables in {stages.count} block(s), "
            f"linked by {len(stages.first)} first-stage variable(s)."
        )
        if priced:
            return by_prices(own, stages.row_sets, stages.variable_sets, context)
        return self._by_cuts(own if integer else program, stages, first, context)

    def _second_stage(self, program: Program, context: Context) -> Indices:
        if self.variables.source is not None:
            return distinct(context.variables_of(self))
        free = np.arange(program.width) < context.original.width
        free[context.removed] = False
        for other in (family for family in context.families if len(named_variables(family))):
            free[context.variables_of(other)] = False
        return second_stage_of(program, free, context.clock)

    def _by_cuts(
        self, program: Program, stages: Stages, first: Program, context: Context
    ) -> Reduction:
        blocks, integer = stages.blocks(context.clock), master.has_integers(program, context)
        costly = np.array([block.cost.any() for block in blocks])
        groups = master.grouped(costly, self.groups, integer, first.width, len(stages.rows))
        settings = ShardSettings.of(first, len(blocks), not integer, context)
        is_cheap = settings.are_many and not program.integer[stages.second].any()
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
            point[second] = np.concatenate(oracle.second_stage(x))
            tolerance = context.options.feasibility_tol
            for k in stages.violated_blocks(point, tolerance):  # far quicker one at a time
                own, rows = stages.variable_sets[k], slice(*stages.row_starts[k : k + 2])
                point[own] = blocks[k].repair(x, point[own], stages.scales[rows], tolerance)[0]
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
