"""A monolithic model as a first stage, and second stages that each have an uncertainty set."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.arrays import Indices, Mask, Sparse
from projcut.core.errors import FamilyError
from projcut.core.powers import power_below, row_scales
from projcut.core.standard_form import Program
from projcut.core.symbols import describe
from projcut.families.minimiser import Minimiser
from projcut.families.two_stage_robust.linear import WarmLp
from projcut.families.two_stage_robust.sets import UncertaintySet
from projcut.families.two_stage_robust.stage import SecondStage, shifted
from projcut.numerics.components import components
from projcut.runtime.current_clock import checking_clock
from projcut.solvers import require_optimum, solve


class Component(NamedTuple):
    stage: SecondStage
    recourse: Indices
    uncertain: Indices
    unit: float  # of its cost


class Split:
    """`rows` are those that leave the master. `first` are the other variables in them, and all
    integer ones, by which the oracle tells a solution from a point of the relaxation.

    A row describes the set if it names only uncertain variables. Any other must hold in every case,
    also while its other variables are fixed or have a zero coefficient; `note` then says so.
    """

    def __init__(
        self, program: Program, recourse: Indices, uncertain: Indices, context: Context, name: str
    ) -> None:
        self._context, self._name = context, name
        self._is_recourse = np.isin(np.arange(program.width), recourse)
        self._is_uncertain = np.isin(np.arange(program.width), uncertain)
        later = self._is_recourse | self._is_uncertain
        self.rows = np.flatnonzero(_holds(program.rows, later) & program.has_bounds)
        own = program.only_rows(self.rows)
        constants = np.where((own.lower == own.upper) & ~later, own.lower, 0.0)
        rows = own.rows.keep((later | (own.lower != own.upper))[own.rows.index])
        own = shifted(replace(own, rows=rows), own.rows.dot(constants))
        self._binds, self.note = _holds(rows, ~self._is_uncertain), ""
        for k in np.flatnonzero(~self._binds).tolist():
            self._binds[k] = self._names_a_decision(int(self.rows[k]), program)
        self._check_constant_rows()
        self._own = own.with_rows_scaled(row_scales(rows, ~later | own.integer))
        is_first = (program.relaxed() if context.options.relax else program).integer.copy()
        is_first[rows.index], is_first[context.removed] = True, False
        self.first = np.flatnonzero(is_first & ~later)
        self.later = np.flatnonzero(later)

    def _names_a_decision(self, row: int, program: Program) -> bool:
        if row >= self._context.original.height:  # another family made it
            return bool(_holds(program.rows.take(np.array([row])), ~self._is_uncertain)[0])
        symbols = self._context.symbols
        for variable in self._decisions_in(row):
            j = symbols.find_variable(variable)
            shown = describe(variable) if j is None else repr(symbols.variable_name(j))
            self.note = self.note or (
                f"{symbols.constraint_name(row)!r} names {shown}, so it must hold in every case. "
                "To make it a limit on the cases, let it name only uncertain variables."
            )
            return True
        return False

    def _decisions_in(self, row: int) -> list[Any]:
        symbols = self._context.symbols
        numbered = ((x, symbols.find_variable(x)) for x in symbols.variables_in(row))
        return [x for x, j in numbered if j is None or not self._is_uncertain[j]]

    def _check_constant_rows(self) -> None:
        """A row of the set may have lost all its terms. It must not pass for one of the master."""
        symbols, stated = self._context.symbols, self._context.original
        fails = (stated.rows.lengths == 0) & ((stated.row_lower > 0) | (stated.row_upper < 0))
        for i in np.flatnonzero(fails).tolist():
            if symbols.variables_in(i) and not self._decisions_in(i):
                raise self._empty([symbols.constraint_name(i)], False)

    def _empty(self, names: list[str], is_integer: bool) -> FamilyError:
        shown = ", ".join(map(repr, names[:4])) + (", ..." if len(names) > 4 else "")
        return FamilyError(
            f"The uncertainty set of {self._name!r} is empty: no values satisfy {shown} within "
            f"their bounds{' and as whole numbers' if is_integer else ''}. Check those."
        )

    def parts(self) -> list[Component]:
        sets = components(self._own.only_variables(self.later).rows, len(self.later))
        return [self._part(i, self.later[j]) for i, j in checking_clock(zip(*sets, strict=True))]

    def _part(self, numbers: Indices, variables: Indices) -> Component:
        recourse = variables[self._is_recourse[variables]]
        uncertain = variables[self._is_uncertain[variables]]
        both, binds = self._own.only_rows(numbers), self._binds[numbers]
        region = both.only_rows(np.flatnonzero(~binds)).only_variables(uncertain)
        cases = self._cases(replace(region, offset=0.0), self.rows[numbers[~binds]], uncertain)
        both = both.only_rows(np.flatnonzero(binds))
        own, given = both.only_variables(recourse), both.only_variables(uncertain)
        columns = Sparse.of_dense((given.matrix @ cases.spread).T)
        program = shifted(own, given.rows.dot(cases.base))
        program = program.with_columns(columns, given.cost @ cases.spread, 0.0, 0.0)
        recession = solve(program.recession_cone(np.inf), self._context.clock)
        if is_bounded := recession.ray is None:
            require_optimum(recession, self._context.clock, "A second stage")
        costs = np.abs(program.cost[program.cost != 0])
        unit = power_below(float(np.median(costs))) if len(costs) else 1.0
        offset = float(given.cost @ cases.base) / unit
        program = replace(program, cost=program.cost / unit, offset=offset)
        program = program if is_bounded else replace(program, cost=0 * program.cost, offset=0.0)
        stage = SecondStage(program, both.only_variables(self.first).rows, cases, is_bounded)
        return Component(stage, recourse, uncertain, unit)

    def _cases(self, region: Program, rows: Indices, variables: Indices) -> UncertaintySet:
        symbols, clock = self._context.symbols, self._context.clock
        region = region.with_integral_bounds()
        if not region.width:
            return UncertaintySet.of(region, region.lower, region.upper)
        if not len(found := Minimiser(region).minimise(0 * region.cost, clock)):
            duals = solve(region.relaxed(), clock).farkas
            blamed = rows if duals is None else rows[duals != 0]
            names = [symbols.variable_name(j) for j in variables[region.lower > region.upper]]
            names = names or [symbols.constraint_name(i) for i in blamed]
            raise self._empty(names, bool(region.integer.any()))
        ends = WarmLp(region, clock).ranges(found.listed(region.width)[0].values)
        for side, j in zip(*np.isinf(ends).nonzero(), strict=True):
            raise FamilyError(
                f"The uncertainty set of {self._name!r} is unbounded: "
                f"{symbols.variable_name(variables[j])!r} can {('fall', 'rise')[side]} without "
                "end. Give it a bound, or limit it by a row that holds only uncertain variables."
            )
        return UncertaintySet.of(region, *np.clip(ends, region.lower, region.upper))


def _holds(rows: Sparse, chosen: Mask) -> Mask:
    return np.asarray(rows.reduce(np.logical_or, chosen[rows.index]), dtype=bool)
