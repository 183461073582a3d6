"""Joins the scenarios to the master for one solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts.reduction import Context, Reduction, Submodels
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector, starts_of
from projcut.core.cut import Cuts
from projcut.core.errors import warn
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Failure
from projcut.core.symbols import Symbols, describe
from projcut.core.tolerances import GRAIN
from projcut.families.benders import master
from projcut.families.benders.block import Block
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.passes import Shards, without_stops
from projcut.families.benders.priced import by_prices
from projcut.families.benders.prospects import may_choose, why_monolithic
from projcut.families.benders.subproblems import ShardSettings
from projcut.families.benders.summary import BlockSummary
from projcut.families.risk import CVaR, risk_weights
from projcut.families.scenarios.builder import Builder
from projcut.families.scenarios.scenario import MasterData, ScenarioResult
from projcut.families.scenarios.shard import ScenarioShard, together
from projcut.families.scenarios.tail import threshold_unit
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.runtime.workers import shard_ranges


class SolvedScenarios(NamedTuple):
    """A certified solution, in the user's units."""

    builder: Builder
    keys: list[Any]
    values: list[Vector]  # of each scenario's variables
    first: Vector
    cost: float  # of the main model, as a minimisation
    sense: float
    relax: bool


@dataclass
class ScenarioReducer:
    _builder: Builder
    _weighted: Sequence[tuple[Any, float]]
    _variables: Indices
    _risk: CVaR | None
    _context: Context
    _deliver: Callable[[SolvedScenarios], None]
    _threshold: Vector = field(default_factory=lambda: np.empty(0))  # under a risk; see `tail`
    _given: list[Vector] | None = None  # the second stage, where the master holds it
    _last: tuple[bytes, list[ScenarioResult]] | None = None

    def reduction(self, program: Program, groups: int | None) -> Reduction:
        context, first, count = self._context, self._variables, len(self._weighted)
        self._units = Units(context.units.variables[first], context.units.objective)
        if self._risk is not None:
            first, (unit, cost) = np.append(first, program.width), threshold_unit(program, context)
            program = program.with_variables(np.array([self._risk.weight * cost]), -np.inf, np.inf)
            self._units = replace(self._units, variables=np.append(self._units.variables, unit))
        self._first = first
        options, own = context.options, program.only_rows(NO_INDICES).only_variables(first)
        self._runs = [slice(run.start, run.stop) for run in shard_ranges(count)]
        mean = max(sum(weight for _, weight in self._weighted), 1.0) / count
        unlikely = BENDERS.unlikely_share * mean
        data = MasterData(
            own,
            self._units,
            context.sense,
            options.relax,
            options.feasibility_tol,
            unlikely,
            self._risk,
        )
        integer = master.has_integers(program, context)
        grouped = master.grouped(np.ones(count, bool), groups, integer, own.width)
        settings = ShardSettings.of(own, count, False, context)
        shard = partial(ScenarioShard, self._builder, data, settings)
        recipes = [
            partial(shard, self._weighted[r], grouped.of_blocks[r], r.start) for r in self._runs
        ]
        self._team = context.workers.team(recipes)
        parts = without_stops(self._team.run_all("prepare", context.clock), context.clock)
        summaries, shared, warnings = zip(*parts, strict=True)
        if any(warnings):
            warn(next(filter(None, warnings)))
        summary, program = BlockSummary.joined(summaries), _with(program, together(shared), first)
        context.say(f"Scenarios: {count} models with {summary.size} nonzeros in all.")
        own = program.only_rows(NO_INDICES).only_variables(first).with_integral_bounds()
        if summary.is_integer and not master.is_binary(own):
            reduction = self._extensive_form(program, summary.size, groups)
        else:
            program = program if options.relax else program.with_integral_bounds()
            shards = Shards(self._team, summary, grouped, settings)
            program, oracle, variables = master.with_estimates(program, first, shards, context)
            oracle.name = "Scenarios"
            reduction = Reduction(program, [(oracle, variables)], scaled=True)
        keys, read = [key for key, _ in self._weighted], partial(_submodel, self._builder)
        submodels = Submodels(keys, self._variables, read, _infeasible_block)
        reduction = replace(reduction, worst_rows=self._worst_rows, surcharge=self._surcharge)
        restore = partial(self._restore, reduction.restore)
        return replace(reduction, restore=restore, reformulates=True, submodels=submodels)

    def _restore(self, undo: Callable[[Solution], Solution] | None, found: Solution) -> Solution:
        solution = undo(found) if undo else found
        self._threshold = solution.point[self._first[len(self._variables) :]]
        return solution

    def _extensive_form(self, program: Program, size: int, groups: int | None) -> Reduction:
        """No cut can single out a general first stage, so the blocks have to come here."""
        blocks: list[Block] = [block for part in self._team.run_all("blocks") for block in part]
        columns = program.width + starts_of([len(block.cost) for block in blocks])
        rows = program.height + starts_of([len(block.matrix) for block in blocks])

        def joined(name: str) -> Any:
            return np.concatenate([getattr(block, name) for block in blocks])

        inner = Sparse.stack([b.matrix.shifted(j) for b, j in zip(blocks, columns, strict=False)])
        links = Sparse.stack([block.links for block in blocks]).renumber(self._first)
        matrix = inner.extended(links.row, links.index, links.value).merged(columns[-1])
        second = Program.over(joined("cost"), joined("lower"), joined("upper"))
        extensive = program.with_variables_of(replace(second, integer=joined("integer")))
        extensive = extensive.with_rows(matrix, joined("row_lower"), joined("row_upper"))
        context = self._context
        reason = why_monolithic(len(blocks), size, integer=True, integer_blocks=True, priced=True)
        if self._risk is not None:  # prices cannot make copies of an unbounded threshold agree
            reduction = Reduction(extensive)
        elif reason and may_choose(context.options, groups):
            context.say(f"Scenarios puts all its models in the master, as {reason}.")
            reduction = Reduction(extensive)
        else:
            sets = [list(map(np.arange, starts[:-1], starts[1:])) for starts in (rows, columns)]
            reduction = by_prices(extensive, sets[0], sets[1], context)

        def restore(solution: Solution) -> Solution:
            solution = reduction.restore(solution) if reduction.restore else solution
            self._given, self._last = np.split(solution.point, columns)[1:-1], None
            return solution

        return replace(reduction, restore=restore)

    def _results(self, point: Vector) -> list[ScenarioResult]:
        own = self._variables
        x = np.append(point[own] / self._units.variables[: len(own)], self._threshold) + 0.0
        given = self._given
        if self._last is None or self._last[0] != x.tobytes():
            clock = self._context.clock
            if clock.is_over:  # the certificate needs the other half
                clock = Clock(clock.overtime().remaining / 2)
            jobs = [("results", (x, given and given[run], clock)) for run in self._runs]
            parts = without_stops(self._team.run(jobs))
            self._last = x.tobytes(), [result for part in parts for result in part]
        return self._last[1]

    def _worst_rows(self, point: Vector) -> Cuts:
        """The workers check the scenarios' rows. An empty row stands for the worst of them."""
        violations = np.array([result.violation for result in self._results(point)])
        if not violations.max() <= self._context.options.feasibility_tol:
            key = describe(self._weighted[int(violations.argmax())][0])
            raise Failure(
                f"The incumbent violates a row of scenario {key} by a relative "
                f"{violations.max():.2g}, and could not be repaired."
            )
        return Cuts.of(Sparse.empty(1), np.array([-GRAIN * violations.max()]))

    def _surcharge(self, point: Vector) -> float:
        results = self._results(point)
        context, (keys, chances) = self._context, zip(*self._weighted, strict=True)
        self._deliver(
            SolvedScenarios(
                *(self._builder, list(keys), [result.values for result in results]),
                *(point[self._variables], context.original.value(point)),
                *(context.sense, context.options.relax),
            )
        )
        if self._risk is None:
            return sum(result.cost for result in results)
        costs = np.array([result.cost for result in results])
        row = Sparse.of_lists([np.arange(len(costs))], [np.array(chances)])
        return float(risk_weights(self._risk, row, costs) @ costs)


def _submodel(builder: Builder, key: Any) -> tuple[Program, Symbols, Indices]:
    built = builder(key)
    return built.program, built.read.symbols, built.copies


def _infeasible_block(tag: Any) -> int | None:
    return tag[1] if isinstance(tag, tuple) and tag[0] == "feasibility" else None


def _with(program: Program, shared: Program, first: Indices) -> Program:
    """Add what the scenarios say of the first stage alone."""
    cost = program.cost.copy()
    cost[first] += shared.cost
    lower = np.maximum(program.lower[first], shared.lower)
    upper = np.minimum(program.upper[first], shared.upper)
    program = replace(program, cost=cost, offset=program.offset + shared.offset)
    program = program.with_bounds(first, lower, upper)
    return program.with_rows(shared.rows.renumber(first), shared.row_lower, shared.row_upper)
