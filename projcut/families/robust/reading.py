"""Reads which rows are uncertain, and by how much."""

from __future__ import annotations

from itertools import takewhile
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from projcut.contracts.hooks import Reshaping, Stage
from projcut.contracts.reduction import Context, Family, Reduction, name_of
from projcut.core.arrays import Indices, Sparse, Vector, objects
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError, warn
from projcut.core.standard_form import Program
from projcut.core.symbols import OBJECTIVE, Symbols, number_in
from projcut.families.arguments import Argument
from projcut.families.robust.deviations import Deviations, is_table
from projcut.families.robust.oracle import RobustOracle
from projcut.families.robust.reduction import protect


class RobustRows(Family, Reshaping):
    """A subclass names the attribute with the size of each row's set, and the oracle for it."""

    stage, constraints = Stage.ROWS, Argument()
    _size_name: ClassVar[str]
    _oracle: ClassVar[type[RobustOracle]]

    def __init__(self, constraints: Any, deviation: Any) -> None:
        self.constraints, self.deviation = constraints, deviation
        for name in (self._size_name, "deviation"):
            value = getattr(self, name)
            if not _is_rule(value) and not (name == "deviation" and is_table(value)):
                self._amount(name, value, "")

    def reduce(self, program: Program, context: Context) -> Reduction:
        original, symbols = context.original, context.symbols
        rows = self._named(original, symbols)
        self._warn_if_stacked(rows, context)
        self._warn_if_nonlinear(rows, symbols)
        labels = [symbols.objective if i == OBJECTIVE else symbols.constraints[i] for i in rows]
        # The objective joins the rows as the last, which is where its number -1 points.
        cost = Sparse.of_dense(original.cost[None, :] * context.sense)
        uncertain = original.with_rows(cost, -np.inf, 0.0).only_rows(rows % (original.height + 1))
        size = self._sizes(labels, rows, symbols)
        terms, spread = self._spreads(uncertain.rows, labels, rows, symbols)

        # Each finite bound of a row that can deviate becomes a side of the form a @ x <= b.
        moves = (size > 0) & (terms.reduce(np.add, spread) > 0)
        above = np.flatnonzero(moves & np.isfinite(uncertain.row_upper))
        below = np.flatnonzero(moves & np.isfinite(uncertain.row_lower))
        which = np.concatenate([above, below])
        if not len(which):
            self._warn_if_idle(len(rows))
            return Reduction(program)
        sign = np.repeat([1.0, -1.0], [len(above), len(below)])
        rhs = np.concatenate([uncertain.row_upper[above], -uncertain.row_lower[below]])
        signed, tags = terms.take(which).scale(sign), objects(labels)[which]
        sides = Cuts.of(signed, rhs, factor=sign, tags=tags, parent=rows[which])
        spread = spread[terms.entries(which)]
        # A decomposition may take the switches out of the master.
        others = (f for f in context.families if not isinstance(f, RobustRows))
        is_reshaped = any(isinstance(other, Reshaping) for other in others)
        is_integral, units = not (context.options.relax or is_reshaped), context.units
        return protect(program, sides, spread, size[which], self._oracle, units, is_integral)

    def _named(self, program: Program, symbols: Symbols) -> Indices:
        equality = program.row_lower == program.row_upper
        equality[equality] = [not symbols.is_range(i) for i in np.flatnonzero(equality).tolist()]
        if self.constraints is None:
            return np.flatnonzero(~equality)
        named = symbols.constraint_numbers(self.constraints, name_of(self))
        for i in np.intersect1d(named, np.flatnonzero(equality)):
            raise FamilyError(
                f"{name_of(self)!r} names {symbols.constraint_name(i)!r}, which is an equality and "
                "cannot hold for more than one value of a coefficient. "
                "Leave it out, or write it as an inequality."
            )
        return named

    def _warn_if_stacked(self, rows: Indices, context: Context) -> None:
        for other in takewhile(lambda family: family is not self, context.families):
            if not isinstance(other, RobustRows) or other._oracle is not self._oracle:
                continue
            shared = np.intersect1d(rows, other._named(context.original, context.symbols))
            if len(shared):
                warn(
                    f"Two {self._oracle.name} families protect "
                    f"{_row_name(shared[0], context.symbols)}. "
                    "Both apply, so the stricter one decides. To change a family, call "
                    "add_family(..., replace=True), or remove_family first."
                )
                return

    def _warn_if_nonlinear(self, rows: Indices, symbols: Symbols) -> None:
        for row in (i for i in symbols.nonlinear if i != OBJECTIVE and i in rows):
            warn(
                f"{name_of(self)!r} covers {_row_name(row, symbols)}, which is nonlinear and so "
                "stays certain. Name the linear rows, or give its linear part a variable and a row."
            )
            return

    def _warn_if_idle(self, rows: int) -> None:
        size = getattr(self, self._size_name)
        given = (number_in(x) for x in (size, self.deviation) if not is_table(x))
        if any(isinstance(x, Real) and x == 0 for x in given):
            return  # the nominal end of a sweep
        if rows:
            name = self._size_name
            why = f"{name} or the deviation is zero for all that it covers. Check what they return."
        elif self.constraints is None:
            why = (
                "the model has no inequality, and equalities and bounds are certain. Write the "
                "uncertain rows as inequalities, or name the objective."
            )
        else:
            why = "it names no active constraint. Name some, or pass None for every inequality."
        warn(f"{name_of(self)!r} protects no row, so the answer is the nominal one: {why}")

    def _sizes(self, labels: list[Any], rows: Indices, symbols: Symbols) -> Vector:
        name, rule = self._size_name, getattr(self, self._size_name)
        if not _is_rule(rule):
            return np.full(len(rows), self._amount(name, rule, ""))
        sizes = [rule(label) for label in labels]
        for i in _to_check(sizes):
            sizes[i] = self._amount(name, sizes[i], f" for {_row_name(rows[i], symbols)}")
        return np.array(sizes, dtype=np.float64)

    def _spreads(
        self, terms: Sparse, labels: list[Any], rows: Indices, symbols: Symbols
    ) -> tuple[Sparse, Vector]:
        """Return the terms, with any zeros that deviate, and how far each one does."""
        rule: Any = self.deviation
        if not _is_rule(rule) and not is_table(rule):
            return terms, self._amount("deviation", rule, "") * np.abs(terms.value)
        terms = _with_stated_zeros(terms, rows, symbols)
        table = Deviations(rule, symbols, name_of(self)) if is_table(rule) else None
        if table:
            terms = table.completed(terms, rows)
        entries = zip(terms.row.tolist(), terms.index.tolist(), terms.value.tolist(), strict=True)
        if table:
            numbers = rows.tolist()
            spreads = [table.size(numbers[i], j) for i, j, _ in entries]
        else:
            spreads = [rule(labels[i], symbols.variables[j], a) for i, j, a in entries]
        for k in _to_check(spreads):
            variable = symbols.variable_name(terms.index[k])
            place = f" for {variable!r} in {_row_name(rows[terms.row[k]], symbols)}"
            spreads[k] = self._amount("deviation", spreads[k], place)
        return terms, np.array(spreads, dtype=np.float64)

    def _amount(self, name: str, given: Any, place: str) -> float:
        value = number_in(given)
        amount = float(value) if isinstance(value, Real) else np.nan
        # An infinite gamma is fine: every coefficient deviates.
        if not amount >= 0 or (amount == np.inf and name != "gamma"):
            raise FamilyError(
                f"{self._oracle.name}'s {name} is {value!r}{place}. "
                "It must be a number that is not negative."
            )
        return amount


def _with_stated_zeros(terms: Sparse, rows: Indices, symbols: Symbols) -> Sparse:
    """Put back the terms whose coefficient is zero today, as they may deviate like any other."""
    zeros = []
    for k, row in enumerate(rows.tolist()):
        stated = {symbols.find_variable(variable) for variable in symbols.terms_in(row)}
        present = terms.index[terms.start[k] : terms.start[k + 1]].tolist()
        zeros += [(k, j) for j in stated.difference(present) if j is not None]
    at, variables = np.array(sorted(zeros), dtype=np.int64).reshape(-1, 2).T
    return terms.extended(at, variables, np.zeros(len(at)))


def _is_rule(value: Any) -> bool:
    # A Pyomo parameter is callable too, but stands for a number.
    return callable(value) and not hasattr(value, "is_parameter_type")


def _to_check(given: list[Any]) -> list[int]:
    return [i for i, x in enumerate(given) if not (isinstance(x, Real) and 0 <= float(x) < np.inf)]


def _row_name(row: int, symbols: Symbols) -> str:
    return "the objective" if row == OBJECTIVE else repr(symbols.constraint_name(row))
