"""Joins the scenarios to the master for one solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from projcut.contracts.reduction import Context, Reduction, Submodels, abandoned
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector, starts_of
from projcut.core.cut import Cuts
from projcut.core.errors import warn
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Failure, Stop
from projcut.core.symbols import Symbols, describe
from projcut.core.tolerances import GRAIN
from projcut.families.benders import master
from projcut.families.benders.block import Block
from projcut.families.benders.monolithic import may_choose, why_monolithic
from projcut.families.benders.priced import by_prices
from projcut.families.benders.survey import Survey
from projcut.families.scenarios.builder import Builder
from projcut.families.scenarios.run import Run, together
from projcut.families.scenarios.scenario import Outcome, Setting
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.runtime.workers import shard_ranges

# Below this share of the mean probability, the master's tolerances can hide a scenario's costs.
_UNLIKELY = 0.01


class Joint:
    """`deliver` gets each scenario's values once a point is certified."""

    def __init__(
        self,
        builder: Builder,
        weighted: Sequence[tuple[Any, float]],
        first: Indices,
        context: Context,
        deliver: Callable[[list[Vector]], None],
    ) -> None:
        self._builder, self._weighted, self._first = builder, weighted, first
        self._context, self._deliver = context, deliver
        self._units = Units(context.units.variables[first], context.units.objective)
        self._runs = [slice(run.start, run.stop) for run in shard_ranges(len(weighted))]
        self._given: list[Vector] | None = None  # the second stage, where the master holds it
        self._last: tuple[bytes, list[Outcome]] | None = None

    def reduction(self, program: Program, groups: int | None) -> Reduction:
        context, first, count = self._context, self._first, len(self._weighted)
        options, own = context.options, program.only_rows(NO_INDICES).only_variables(first)
        unlikely = _UNLIKELY * max(sum(weight for _, weight in self._weighted), 1.0) / count
        setting = Setting(
            own, self._units, context.sense, options.relax, options.feasibility_tol, unlikely
        )
        grouped = master.grouped(
            np.ones(count, bool), groups, master.has_integers(program, context), own.width
        )
        terms = master.terms_for(own, count, False, context)
        recipes = [
            partial(
                Run, self._builder, self._weighted[r], grouped.of_blocks[r], r.start, setting, terms
            )
            for r in self._runs
        ]
        self._team = context.workers.team(recipes)
        parts = self._team.run_all("prepare", context.clock)
        if any(part is None for part in parts):
            return abandoned(program, context)
        surveys, shared, warnings = zip(*parts, strict=True)
        if any(warnings):
            warn(next(filter(None, warnings)))
        survey, program = Survey.joined(surveys), _with(program, together(shared), first)
        context.say(f"Scenarios: {count} models with {survey.size} nonzeros in all.")
        own = program.only_rows(NO_INDICES).only_variables(first).with_integral_bounds()
        if survey.is_integer and not master.is_binary(own):
            reduction = self._written_out(program, survey, groups)
        else:
            program = program if options.relax else program.with_integral_bounds()
            program, oracle, variables = master.with_estimates(
                program, first, self._team, survey, grouped, terms, context
            )
            oracle.name = "Scenarios"
            reduction = Reduction(program, [(oracle, variables)], scaled=True)
        keys, read = [key for key, _ in self._weighted], partial(_submodel, self._builder)
        reduction = replace(reduction, worst_rows=self._worst_rows, surcharge=self._surcharge)
        return replace(
            reduction, reformulates=True, submodels=Submodels(keys, first, read, _infeasible_block)
        )

    def _written_out(self, program: Program, survey: Survey, groups: int | None) -> Reduction:
        """No cut can single out a general first stage, so the blocks have to come here."""
        blocks: list[Block] = [block for part in self._team.run_all("blocks") for block in part]
        columns = program.width + starts_of([len(block.cost) for block in blocks])
        rows = program.height + starts_of([len(block.matrix) for block in blocks])

        def joined(name: str) -> Any:
            return np.concatenate([getattr(block, name) for block in blocks])

        inner = Sparse.stack([b.matrix.shifted(j) for b, j in zip(blocks, columns, strict=False)])
        links = Sparse.stack([block.links for block in blocks]).renumber(self._first)
        whole = replace(
            program.with_variables(joined("cost"), joined("lower"), joined("upper")),
            integer=np.concatenate([program.integer, joined("integer")]),
        ).with_rows(
            inner.extended(links.row, links.index, links.value).merged(columns[-1]),
            *(joined("row_lower"), joined("row_upper")),
        )
        context = self._context
        reason = why_monolithic(
            len(blocks), survey.size, integer=True, integer_blocks=True, priced=True
        )
        if reason and may_choose(context.options, groups):
            context.say(f"Scenarios puts all its models in the master, as {reason}.")
            reduction = Reduction(whole, is_monolithic=True)
        else:
            sets = [list(map(np.arange, starts[:-1], starts[1:])) for starts in (rows, columns)]
            reduction = by_prices(whole, sets[0], sets[1], context)

        def restore(solution: Solution) -> Solution:
            solution = reduction.restore(solution) if reduction.restore else solution
            self._given, self._last = np.split(solution.point, columns)[1:-1], None
            return solution

        return replace(reduction, restore=restore)

    def _outcomes(self, point: Vector) -> list[Outcome]:
        x, given = point[self._first] / self._units.variables + 0.0, self._given
        if self._last is None or self._last[0] != x.tobytes():
            clock = self._context.clock
            if clock.is_over:  # the certificate needs the other half
                clock = Clock(clock.overtime().remaining / 2)
            jobs = [("outcomes", (x, given and given[run], clock)) for run in self._runs]
            parts = self._team.run(jobs)
            for stop in (part for part in parts if isinstance(part, Stop)):
                raise stop
            self._last = x.tobytes(), [outcome for part in parts for outcome in part]
        return self._last[1]

    def _worst_rows(self, point: Vector) -> Cuts:
        """The workers check the scenarios' rows. An empty row stands for the worst of them."""
        violations = np.array([outcome.violation for outcome in self._outcomes(point)])
        if not violations.max() <= self._context.options.feasibility_tol:
            key = describe(self._weighted[int(violations.argmax())][0])
            raise Failure(
                f"The best point violates a row of scenario {key} by {violations.max():.2g} "
                "of its size, and could not be mended.",
            )
        return Cuts.of(Sparse.empty(1), np.array([-GRAIN * violations.max()]))

    def _surcharge(self, point: Vector) -> float:
        outcomes = self._outcomes(point)
        self._deliver([outcome.values for outcome in outcomes])
        return sum(outcome.cost for outcome in outcomes)


def _submodel(builder: Builder, key: Any) -> tuple[Program, Symbols, Indices]:
    built = builder(key)
    return built.program, built.read.symbols, built.copies


def _infeasible_block(tag: Any) -> int | None:
    return tag[1] if isinstance(tag, tuple) and tag[0] == "feasibility" else None


def _with(program: Program, shared: Program, first: Indices) -> Program:
    """Add what the scenarios say of the first stage alone."""
    cost = program.cost.copy()
    cost[first] += shared.cost
    lower, upper = program.lower[first], program.upper[first]
    return (
        replace(program, cost=cost, offset=program.offset + shared.offset)
        .with_bounds(first, np.maximum(lower, shared.lower), np.minimum(upper, shared.upper))
        .with_rows(shared.rows.renumber(first), shared.row_lower, shared.row_upper)
    )
