"""The requirements of a model, a scenario or a family, as rows that know what to call themselves.

All rows are in the user's units, on the model's variables and then on auxiliary ones.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts.reduction import Family, name_of
from projcut.core.arrays import Indices, Mask, Sparse, distinct
from projcut.core.conflict import Member
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.symbols import OBJECTIVE, Symbols
from projcut.numerics.components import labels_of

_TERMS = 6  # that a statement shows


class Part(NamedTuple):
    """Only the rows of `program` count, and which of its variables are integer."""

    program: Program
    variables: Indices  # the number of each in the system
    member_of_row: Indices  # from 0
    describe: Callable[[int], Member]


def model_part(model: Program, symbols: Symbols, variables: Indices, scenario: Any = None) -> Part:
    """Return a member for each constraint and each bound."""
    is_fixed = model.lower == model.upper
    kinds = {
        "fixed": np.flatnonzero(is_fixed),
        "lower": np.flatnonzero(np.isfinite(model.lower) & ~is_fixed),
        "upper": np.flatnonzero(np.isfinite(model.upper) & ~is_fixed),
    }
    bounded = np.concatenate(list(kinds.values()))
    sides = np.repeat(list(kinds), [len(numbers) for numbers in kinds.values()])
    program = model.with_rows(
        Sparse.identity(len(bounded)).renumber(bounded),
        np.where(sides == "upper", -np.inf, model.lower[bounded]),
        np.where(sides == "lower", np.inf, model.upper[bounded]),
    )

    def describe(i: int) -> Member:
        statement = _statement(program.only_rows(np.array([i])), symbols)
        if i < model.height:
            name, constraint = symbols.constraint_name(i), symbols.constraints[i]
            return Member("constraint", name, constraint, statement, scenario=scenario)
        j, side = int(bounded[i - model.height]), sides[i - model.height].item()
        name, variable = symbols.variable_name(j), symbols.variables[j]
        return Member("bound", name, variable, statement, side, scenario=scenario)

    return Part(program, variables, np.arange(program.height), describe)


def cut_part(
    cuts: Cuts, domains: Program, families: Sequence[Family], symbols: Symbols, columns: Mask
) -> Part:
    """Return a member for each cut. Cuts that share auxiliary variables make one together.

    A cut's owner is its place in `families`. `columns` marks the families that generate columns.
    """
    width = len(symbols.variables)
    cuts = _without_idle(cuts, domains, width)
    auxiliary = cuts.rows.keep(cuts.rows.index >= width)
    labels, used = labels_of(auxiliary, domains.width), distinct(auxiliary.index)
    program = domains.with_cuts(cuts).with_rows(
        Sparse.identity(len(used)).renumber(used), domains.lower[used], domains.upper[used]
    )
    members = np.append(labels[: len(cuts)], labels[len(cuts) + used])

    def describe(member: int) -> Member:
        own = cuts.where(members[: len(cuts)] == member)
        family = families[own.owner[0]]
        tag = next((tag for tag in own.tags if tag is not None), None)
        variables = distinct(own.rows.index)
        names = [symbols.variable_name(j) for j in variables[variables < width][: _TERMS + 1]]
        listed = ", ".join([*names[:_TERMS], "..."][: len(names)])
        if columns[own.owner[0]]:
            statement = f"no sum of them gives the rest what it needs of {listed}"
            return Member("columns", name_of(family), family, statement if names else "none exists")
        if own.within(width).all():
            written = domains.with_cuts(own).with_rows_scaled(1 / np.abs(own.factor))
            statement = _statement(_reversed(written) if own.factor[0] < 0 else written, symbols)
        else:
            statement = f"{len(own)} rows on {listed or 'no variable'} and auxiliary variables"
        # A robust family tags its cuts with the constraint. A number or text may mean anything.
        row = None if tag is None or np.isscalar(tag) else symbols.find_constraint(tag)
        protects = None if row is None or row == OBJECTIVE else symbols.constraint_name(row)
        return Member("cut", name_of(family), family, statement, tag=tag, protects=protects)

    return Part(program, np.arange(domains.width), members, describe)


def _without_idle(cuts: Cuts, domains: Program, width: int) -> Cuts:
    """Drop the cuts that an auxiliary variable satisfies by rising, such as optimality cuts."""
    rows, is_limited = cuts.rows, np.isfinite(domains.upper) | (np.arange(domains.width) < width)
    is_limited[rows.index[rows.value > 0]] = True
    return cuts.where(~rows.reduce(np.logical_or, ~is_limited[rows.index]).astype(bool))


def _reversed(row: Program) -> Program:
    scaled = row.with_rows_scaled(-np.ones(1))
    return replace(scaled, row_lower=scaled.row_upper, row_upper=scaled.row_lower)


def _statement(row: Program, symbols: Symbols) -> str:
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value):g} '}"
        + symbols.variable_name(j)
        for j, value in zip(row.rows.index[:_TERMS], row.rows.value, strict=False)
    ]
    left = " ".join(terms).removeprefix("+ ") or "0"
    if len(row.rows.index) > _TERMS:
        left += " + ..."
    lower, upper = row.row_lower[0] + 0.0, row.row_upper[0] + 0.0
    if lower == upper:
        return f"{left} == {upper:.10g}"
    if np.isinf(upper):
        return f"{left} >= {lower:.10g}"
    return (
        f"{left} <= {upper:.10g}" if np.isinf(lower) else f"{lower:.10g} <= {left} <= {upper:.10g}"
    )
