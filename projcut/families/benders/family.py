"""Splits a two-stage model into a master and blocks, and puts it together again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of, named_variables
from projcut.core.arrays import Mask
from projcut.core.errors import FamilyError
from projcut.core.standard_form import Program, Solution
from projcut.core.structure import MASTER, PRESOLVED, Structure
from projcut.core.symbols import members
from projcut.families.arguments import Variables
from projcut.families.benders import master
from projcut.families.benders.budgets import with_budgets
from projcut.families.benders.detection import Split, found_split, given_split
from projcut.families.benders.origin import row_duals
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.passes import Shards, without_stops
from projcut.families.benders.priced import by_prices
from projcut.families.benders.stages import Stages
from projcut.families.benders.subproblems import ShardSettings, Subproblems
from projcut.families.benders.summary import BlockSummary
from projcut.families.benders.work import patience_for
from projcut.families.presolve import Presolved
from projcut.numerics.tightening import tightened
from projcut.runtime.workers import shard_ranges
from projcut.solvers import LARGE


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
    first_stage
        In place of `variables`: those that stay in the master, such as investments. The search for
        blocks may add further ones, such as storage levels at the ends of periods.

    Examples
    --------
    Build capacity x at 3 a unit, to sell y <= min(x, 5) at 4:

    >>> import projcut
    >>> problem = projcut.Problem([-3, 4], [[-1, 1]], row_upper=0, upper=[9, 5], maximize=True)
    >>> projcut.solve(problem, Benders([1])).values
    array([5., 5.])
    """

    stage, variables, first_stage = Stage.VARIABLES, Variables(), Variables()

    def __init__(
        self, variables: Any = None, *, groups: int | None = None, first_stage: Any = None
    ) -> None:
        self.variables, self.groups, self.first_stage = variables, groups, first_stage
        self._check()

    def _check(self) -> None:
        master.check_groups(self.groups, "Benders")
        if self.variables.source is not None and self.first_stage.source is not None:
            raise FamilyError(
                "Benders got both second-stage variables and first_stage. Give one of the two."
            )

    def reduce(self, program: Program, context: Context) -> Reduction:
        self._check()
        name, is_given = name_of(self), self.variables.source is not None
        integer, candidates = (
            master.has_integers(program, context),
            self._candidates(program, context),
        )
        if is_given:
            simple, split = given_split(program, candidates, integer)
        else:
            simple, split = found_split(program, candidates, integer, context.clock)
        own = simple.program
        context.clock.check()
        if not len(split.second):
            original = context.original
            parts = original.rows, original.width, context.symbols
            structure = Structure.without_blocks(name, split.reason, *parts)
            context.say(structure.headline)
            note = f"{name} found no second stage, so the monolithic model was solved."
            return Reduction(program, note="" if is_given else note, structure=structure)
        if split.blocks is not None:
            own = with_budgets(own, split.dense_rows, split.blocks)
        checked = tightened(own.with_integral_bounds()) if integer else own.relaxed()
        stages = Stages(
            checked, context.units.padded(own.width).variables, split.second, split.blocks
        )
        first = checked.only_rows(stages.rows[:0]).only_variables(stages.first)
        mixed = bool(checked.integer[split.second].any())
        priced = mixed and not master.is_binary(first)
        structure = _structure(name, split, stages, simple, context)
        reason = master.why_monolithic(
            stages.count, stages.size, integer=integer, integer_blocks=mixed, priced=priced
        )
        if reason and split.blocks is None and master.may_choose(context.options, self.groups):
            context.say(f"{structure.headline} It keeps all blocks in the master, as {reason}.")
            why = f"{split.reason} All blocks stayed in the master, as {reason}."
            return Reduction(program, structure=replace(structure, reason=why))
        context.say(structure.headline)
        if priced:
            reduction = by_prices(checked, stages.row_sets, stages.variable_sets, context)
        else:
            reduction = self._by_cuts(checked if integer else own, stages, first, context)
        patience = np.inf
        if master.may_choose(context.options, self.groups):
            height, is_mixed = len(stages.rows) / stages.count, mixed and not priced
            patience = patience_for(stages.size, height, integer=integer, integer_blocks=is_mixed)
            patience *= BENDERS.given_patience if is_given else 1
        return replace(simple.before(reduction), structure=structure, patience=patience)

    def _candidates(self, program: Program, context: Context) -> Mask:
        """Return which variables may leave the master."""
        free = np.zeros(program.width, dtype=bool)
        if self.variables.source is not None:
            free[context.variables_of(self)] = True
            return free
        free[: context.original.width] = True
        free[context.removed] = free[context.watched] = False
        for other in (family for family in context.families if len(named_variables(family))):
            free[context.variables_of(other)] = False
        symbols = context.symbols
        named = [x for x in members(self.first_stage) if not symbols.is_unused(x)]
        free[symbols.variable_numbers(named, name_of(self))] = False
        return free

    def _by_cuts(
        self, program: Program, stages: Stages, first: Program, context: Context
    ) -> Reduction:
        blocks, integer = stages.blocks(context.clock), master.has_integers(program, context)
        costly = np.array([block.cost.any() for block in blocks])
        is_large = (
            stages.count * LARGE < len(stages.rows) and not program.integer[stages.second].any()
        )
        asked = self.groups or (stages.count if is_large else None)
        groups = master.grouped(costly, asked, integer, first.width, len(stages.rows))
        settings = ShardSettings.of(first, len(blocks), not integer, context)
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


def _structure(
    name: str, split: Split, stages: Stages, simple: Presolved, context: Context
) -> Structure:
    original, own = context.original, simple.program
    of_rows = np.where(own.has_bounds, MASTER, PRESOLVED)
    of_rows = np.append(of_rows, np.zeros(stages.rows.max(initial=0) + 1, dtype=np.int64))
    of_variables, numbers = np.where(simple.removed, PRESOLVED, MASTER), np.arange(stages.count)
    of_rows[stages.rows] = numbers.repeat(np.diff(stages.row_starts))
    of_variables[stages.second] = numbers.repeat([len(x) for x in stages.variable_sets])
    labels = of_rows[: original.height], of_variables[: original.width]
    linking = stages.first[stages.first < original.width]
    spanning = split.dense_rows[split.dense_rows < original.height]
    return Structure(name, split.reason, *labels, original.rows, context.symbols, linking, spanning)
