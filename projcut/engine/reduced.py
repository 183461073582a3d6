"""From the user's program to the one that the loop solves, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage, reduction_of
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Context, Family, OracleFamily, Reduction, name_of
from projcut.contracts.separation import ConstraintFamily
from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector, distinct
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.powers import row_scales
from projcut.core.standard_form import Combination, Program, Solution
from projcut.core.symbols import describe
from projcut.core.tolerances import NOISE
from projcut.engine.certificate import Demand
from projcut.engine.columns.pricer import Pricer
from projcut.engine.rows.separator import Separator
from projcut.numerics.units import Units
from projcut.runtime.monitor import Monitor


class Applied(NamedTuple):
    family: Family
    reduction: Reduction
    added: Program  # the rows that it appended


class Reduced:
    """Scales the program, applies every family's reduction, and drops the rows that they freed."""

    def __init__(self, families: Sequence[Family], context: Context, monitor: Monitor) -> None:
        self.context, self._monitor = context, monitor
        self._original, program = context.original, context.units.apply(context.original)
        scaled: list[bool] = []
        self.steps: list[Applied] = []
        units = context.units
        self.origins: list[tuple[Family, Indices]] = []  # of each oracle, with its variables
        oracles: list[tuple[OracleFamily, Indices]] = []
        numbers, summed = [], set[int]()
        for family in sorted(families, key=_stage):
            reduction = reduction_of(family, program, context)
            height, program = program.height, reduction.program
            if len(reduction.removed):
                removed = distinct(np.concatenate([context.removed, reduction.removed]))
                context = replace(context, removed=removed)
            if reduction.note:
                monitor.note(reduction.note)
            monitor.restricted |= reduction.restricts
            if reduction.structure is not None:
                monitor.structure = reduction.structure
                monitor.log.say(reduction.structure.headline)
            program, units, placed = _unshared(program, units, reduction.oracles, summed)
            for oracle, variables in placed:
                scaled.append(reduction.scaled)
                oracles.append((oracle, variables))
                numbers.append(len(self.origins))
                self.origins += reduction.covered or [(family, variables)]
            if placed:
                watched = np.concatenate([context.watched, *(variables for _, variables in placed)])
                context = replace(context, watched=watched)
            added = program.only_rows(np.arange(height, program.height))
            self.steps.append(Applied(family, reduction, added))
            if reduction.restricts and context.clock.is_over:  # as when it was abandoned
                break
        self.unpriced = [(f, r.blocks) for f, r, _ in self.steps if r.blocks and not r.oracles]
        self.domains = program.only_rows(NO_INDICES)  # of all variables, removed ones too

        self._height, self._width = program.height, program.width
        self.kept_rows = np.flatnonzero(program.has_bounds)
        self.kept = np.delete(np.arange(program.width), context.removed)
        self.all_units = units.padded(program.width).variables
        self.units = replace(units, variables=self.all_units[self.kept])
        program = program.only_rows(self.kept_rows)
        if len(context.removed):
            program = program.only_variables(self.kept)
            places = np.full(self._width, -1)
            places[self.kept] = np.arange(len(self.kept))
            oracles = [(oracle, self._renumbered(oracle, v, places)) for oracle, v in oracles]
        self.scales = row_scales(program.rows, program.integer)
        program = program.with_rows_scaled(self.scales)
        self.program = program.relaxed() if context.options.relax else program
        self.separators: list[Separator] = []
        self.pricers: list[Pricer] = []
        self._asked: list[Separator] = []  # those that know the user's own variables
        self._summed = np.zeros(self._width, dtype=bool)  # by columns in the user's own terms
        for number, (oracle, variables), as_is in zip(numbers, oracles, scaled, strict=True):
            seen = np.ones(len(variables)) if as_is else self.units.variables[variables]
            if isinstance(oracle, ColumnFamily):
                self.pricers.append(Pricer(oracle, variables, number, seen, monitor))
                self._summed[self.kept[variables]] = not as_is
            elif isinstance(oracle, ConstraintFamily):
                self.separators.append(Separator(oracle, variables, number, program, seen, monitor))
                if not as_is:
                    self._asked.append(self.separators[-1])
        for separator in self.separators:
            separator.extensions.are_wanted = not self.pricers
        if context.options.relax:
            for separator in (s for s in self.separators if s.integer_only):
                monitor.note(f"The relaxation omits {separator.name!r}, which is integer_only.")
            self.separators = [s for s in self.separators if not s.integer_only]
            self._asked = [s for s in self._asked if not s.integer_only]
        monitor.bracket.on_solution = self._announce
        for known in filter(None, (step.reduction.known for step in self.steps)):
            point = np.pad(known.point, (0, self._width - len(known.point)))[self.kept]
            monitor.bracket.offer(replace(known, point=point))

    def _announce(self, best: Solution) -> None:
        for separator in self.separators:
            separator.keep(best.point)

    def in_own_units(self) -> Program:
        """Return the loop's program with all scaling undone."""
        return self.units.inverse().apply(self.program.with_rows_scaled(1 / self.scales))

    def embed(self, point: Vector) -> Vector:
        """Return a point of the user's program in the loop's, with NaN for new variables."""
        scaled = self._scaled(point)
        for copies in self._copies:  # the first copy stands for the sum of all
            scaled[copies[0]] = scaled[copies].sum(axis=0)
        for variables, terms in filter(None, (step.reduction.sums for step in self.steps)):
            scaled[variables] = terms.dot(scaled)
        return scaled[self.kept]

    def shown(self, point: Vector) -> Vector:
        """Return a point of the loop in the user's terms. Identical blocks get equal shares."""
        spread = self._spread(point)
        for copies in self._copies:
            spread[copies] = spread[copies[0]] / len(copies)
        return (spread * self.all_units)[: self._original.width]

    def require_in_master(self, name: str, variables: Indices) -> None:
        present = np.concatenate([self.kept, *(copies.ravel() for copies in self._copies)])
        for j in variables[~np.isin(variables, present)]:
            raise self._removed(name, j)

    def block_solutions(self, point: Vector) -> list[Vector]:
        """Return the values that a point of the user's program gives to each block's copies."""
        scaled = self._scaled(point)
        return [scaled[copies] for copies in self._copies]

    @property
    def _copies(self) -> list[Indices]:
        return [copies for step in self.steps for copies in step.reduction.copies]

    def _scaled(self, point: Vector) -> Vector:
        return np.pad(point, (0, self._width - len(point)), constant_values=np.nan) / self.all_units

    def _renumbered(self, oracle: OracleFamily, variables: Indices, places: Indices) -> Indices:
        for j in variables[places[variables] < 0]:
            raise self._removed(name_of(oracle), j)
        return places[variables]

    def _removed(self, name: str, variable: int) -> FamilyError:
        return FamilyError(
            f"{name!r} uses {self.context.symbols.variable_name(variable)!r}, which a "
            "decomposition takes out of the master. Restrict it to the first stage."
        )

    def _spread(self, values: Vector) -> Vector:
        spread = np.zeros(self._width)
        spread[self.kept] = values[: len(self.kept)]
        return spread

    def restore(self, solution: Solution, cuts: Cuts) -> Solution:
        """Undo the reductions. The solution's duals are of the program's rows, then of `cuts`."""
        solution = replace(solution, point=self._spread(solution.point))
        if (combination := solution.combination) is not None:
            solution = replace(
                solution,
                combination=replace(combination, variables=self.kept[combination.variables]),
            )
        if solution.reduced_costs is not None:
            solution = replace(solution, reduced_costs=self._spread(solution.reduced_costs))
        if solution.duals is not None:
            own, of_cuts = np.split(solution.duals, [self.program.height])
            duals = np.zeros(self._height)
            duals[self.kept_rows] = own * self.scales
            adopted = cuts.parent >= 0
            np.add.at(duals, cuts.parent[adopted], (of_cuts * cuts.factor)[adopted])
            used = of_cuts.nonzero()[0]
            cut_duals = list(zip(cuts.tags[used], (of_cuts * cuts.factor)[used], strict=True))
            solution = replace(solution, duals=duals, cut_duals=cut_duals)
            if self.pricers:
                rows = Sparse.stack([self.program.rows, cuts.rows])
                paid = rows.combine(np.concatenate([own, of_cuts]), self.program.width)
                net = self.program.cost - paid[: self.program.width]
                solution = replace(solution, net_costs=self._spread(net))
        for _, reduction, _ in reversed(self.steps):
            if reduction.restore is not None:
                solution = reduction.restore(solution)
        width, height = self._original.width, self._original.height
        units, gain = self.context.units.variables, self.units.objective
        of_rows, reduced_costs = solution.duals, solution.reduced_costs
        return Solution(
            solution.point[:width] * units,
            solution.objective / gain,
            None if of_rows is None else of_rows[:height] / gain,
            None if reduced_costs is None else reduced_costs[:width] / units / gain,
            solution.combination,
        )

    def objective(self, point: Vector) -> float:
        """Return the objective of a restored point."""
        extra = (r.surcharge(point) for _, r, _ in self.steps if r.surcharge is not None)
        return self._original.value(point) + sum(extra)

    def demands(self, point: Vector, combination: Combination | None) -> list[Demand]:
        """Return the rows that the families hold against a restored point."""
        demands = [
            _demand(
                name_of(family), r.worst_rows(point), r.row_sides(point) if r.row_sides else None
            )
            for family, r, _ in self.steps
            if r.worst_rows
        ]
        for separator in self._asked:
            variables = self.kept[separator.variables]
            cuts = separator.worst_cuts(point[variables], self._monitor.tolerances[-1])
            rows = cuts.rows.renumber(variables).merged(len(point))
            demands.append(_demand(separator.name, replace(cuts, rows=rows)))
        return demands if combination is None else [*demands, self._sums(combination)]

    def _sums(self, combination: Combination) -> Demand:
        """Return that each variable of a column family is the sum of its weighted columns."""
        columns, slots = combination.columns.rows, len(combination.variables)
        columns = columns.keep(columns.index < slots)
        variables, units = combination.variables, self.all_units[combination.variables]
        sums = columns.combine(combination.weights, slots) * units
        sizes = (
            columns.with_values(np.abs(columns.value)).combine(combination.weights, slots) * units
        )
        own = (variables < self._original.width) & self._summed[variables]
        variables, sums, room = variables[own], sums[own], NOISE * np.maximum(sizes, units)[own]
        name = self.context.symbols.variable_name
        return Demand(
            Sparse.identity(len(variables)).renumber(variables),
            *(sums - room, sums + room),
            lambda k: f"the sum of columns that makes up {name(variables[k])!r}",
        )


def _stage(family: Family) -> Stage:
    return family.stage if isinstance(family, Reshaping) else Stage.ORACLES


def _demand(family: str, cuts: Cuts, sides: Vector | None = None) -> Demand:
    lower = np.full(len(cuts), -np.inf)
    return Demand(cuts.rows, lower, cuts.rhs, partial(_cut_name, family, cuts), sides)


def _cut_name(family: str, cuts: Cuts, number: int) -> str:
    tag = cuts.tags[number]
    return f"a cut of {family!r}" + ("" if tag is None else f" tagged {describe(tag)}")


def _unshared(
    program: Program,
    units: Units,
    oracles: Sequence[tuple[OracleFamily, Indices]],
    summed: set[int],  # the variables of the column families so far, which these join
) -> tuple[Program, Units, list[tuple[OracleFamily, Indices]]]:
    """Give each column family its own copy of any variable that is already a sum of columns."""
    placed, originals = [], list[int]()
    for oracle, variables in oracles:
        if isinstance(oracle, ColumnFamily):
            variables = variables.copy()
            for k, j in enumerate(variables.tolist()):
                if j in summed:
                    variables[k] = program.width + len(originals)
                    originals.append(j)
                summed.add(j)
        placed.append((oracle, variables))
    if not originals:
        return program, units, placed
    shared, copies = np.array(originals), program.width + np.arange(len(originals))
    known = units.padded(program.width).variables
    program = replace(
        program.with_variables(np.zeros(len(shared)), -np.inf, np.inf),
        integer=np.append(program.integer, program.integer[shared]),
    ).with_rows(Sparse.of_terms((shared, 1.0), (copies, -1.0)), 0.0, 0.0)
    return program, replace(units, variables=np.append(known, known[shared])), placed
