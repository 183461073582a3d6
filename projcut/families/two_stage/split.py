"""A whole model as a first stage, and second stages that each have an uncertainty set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projcut.backends.safe.careful import farkas_multipliers, improving_ray
from projcut.contracts.reduction import Context
from projcut.core.arrays import Indices, Mask, Sparse
from projcut.core.errors import FamilyError
from projcut.core.powers import power_below, row_scales
from projcut.core.standard_form import Program
from projcut.families.minimiser import Minimiser
from projcut.families.two_stage.linear import Linear
from projcut.families.two_stage.sets import UncertaintySet
from projcut.families.two_stage.stage import SecondStage
from projcut.numerics.components import components


class Part(NamedTuple):
    stage: SecondStage
    recourse: Indices
    uncertain: Indices
    unit: float  # of its cost


class Split:
    """`rows` are those that leave the master. `first` are the other variables in them, and all
    integer ones, by which the oracle tells a plan from a point of the relaxation."""

    def __init__(
        self, program: Program, recourse: Indices, uncertain: Indices, context: Context, name: str
    ) -> None:
        self._context, self._name = context, name
        self._is_recourse, self._is_uncertain = (
            np.isin(np.arange(program.width), variables) for variables in (recourse, uncertain)
        )
        later = self._is_recourse | self._is_uncertain
        self.rows = np.flatnonzero(_holds(program.rows, later) & program.has_bounds)
        # A fixed variable, such as a budget, is a constant even among the rows of the set.
        own = program.only_rows(self.rows)
        constants = np.where((own.lower == own.upper) & ~later, own.lower, 0.0)
        shift, rows = (
            own.rows.dot(constants),
            own.rows.keep((later | (own.lower != own.upper))[own.rows.index]),
        )
        own = replace(
            own, rows=rows, row_lower=own.row_lower - shift, row_upper=own.row_upper - shift
        )
        self._own = own.with_rows_scaled(row_scales(rows, ~later | own.integer))
        is_first = program.integer & (not context.options.relax)
        is_first[rows.index], is_first[context.removed] = True, False
        self.first = np.flatnonzero(is_first & ~later)
        self.later = np.flatnonzero(later)

    def parts(self) -> Iterator[Part]:
        inner = self._own.only_variables(self.later).rows
        for rows, variables in zip(*components(inner, len(self.later)), strict=True):
            self._context.clock.check()
            yield self._part(rows, self.later[variables])

    def _part(self, numbers: Indices, variables: Indices) -> Part:
        recourse, uncertain = (
            variables[kind[variables]] for kind in (self._is_recourse, self._is_uncertain)
        )
        both = self._own.only_rows(numbers)
        binds = _holds(both.rows, ~self._is_uncertain)
        region = both.only_rows(np.flatnonzero(~binds)).only_variables(uncertain)
        cases = self._cases(replace(region, offset=0.0), self.rows[numbers[~binds]], uncertain)
        both = both.only_rows(np.flatnonzero(binds))
        own, given = both.only_variables(recourse), both.only_variables(uncertain)
        terms, shift = given.matrix @ cases.spread, given.rows.dot(cases.base)
        program = replace(own, row_lower=own.row_lower - shift, row_upper=own.row_upper - shift)
        program = program.with_columns(
            Sparse.of_dense(terms.T), given.cost @ cases.spread, 0.0, 0.0
        )
        is_bounded = improving_ray(program, self._context.clock) is None
        costs = np.abs(program.cost[program.cost != 0])
        unit = power_below(float(np.median(costs))) if len(costs) else 1.0
        cost, offset = program.cost / unit, float(given.cost @ cases.base) / unit
        program = replace(program, cost=cost * is_bounded, offset=offset * is_bounded)
        stage = SecondStage(program, both.only_variables(self.first).rows, cases, is_bounded)
        return Part(stage, recourse, uncertain, unit)

    def _cases(self, region: Program, rows: Indices, variables: Indices) -> UncertaintySet:
        symbols, clock, region = (
            self._context.symbols,
            self._context.clock,
            region.with_whole_bounds(),
        )
        if region.width and not len(Minimiser(region).minimise(0 * region.cost, clock)):
            duals = (
                None if region.has_crossed_bounds else farkas_multipliers(region.relaxed(), clock)
            )
            blamed = rows if duals is None else rows[duals != 0]
            names = [symbols.variable_name(j) for j in variables[region.lower > region.upper]]
            names = names or [symbols.constraint_name(i) for i in blamed]
            raise FamilyError(
                f"The uncertainty set of {self._name!r} is empty: no values satisfy "
                f"{', '.join(map(repr, names[:4]))}{', ...' * (len(names) > 4)} within their bounds"
                f"{' and as whole numbers' * bool(region.integer.any())}. Check those."
            )
        model = Linear(region, clock)
        ends = np.array([[s * model.extent(j, s) for j in range(region.width)] for s in (-1, 1)])
        for side, j in zip(*np.isinf(ends).nonzero(), strict=True):
            raise FamilyError(
                f"The uncertainty set of {self._name!r} is unbounded: "
                f"{symbols.variable_name(variables[j])!r} can {('fall', 'rise')[side]} without "
                "end. Give it a bound, or limit it by a row that holds only uncertain variables."
            )
        return UncertaintySet.of(region, *np.clip(ends, region.lower, region.upper))


def _holds(rows: Sparse, chosen: Mask) -> Mask:
    return np.asarray(rows.reduce(np.logical_or, chosen[rows.index]), dtype=bool)
