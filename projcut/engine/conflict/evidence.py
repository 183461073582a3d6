"""Keeps what an infeasible solve has learnt, and narrows it to a conflict on request."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from projcut.contracts.backend import Goal
from projcut.contracts.reduction import Submodels, name_of
from projcut.core.arrays import NO_INDICES, Sparse, starts_of
from projcut.core.conflict import Conflict, Member
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.symbols import describe
from projcut.core.tolerances import NOISE
from projcut.engine.columns.pricer import Pricer
from projcut.engine.conflict.irreducible import System, infeasible_subsystem
from projcut.engine.conflict.parts import Part, cut_part, model_part
from projcut.engine.parameters import PARAMETERS
from projcut.engine.reduced import Reduced
from projcut.numerics.components import labels_of
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.runtime.monitor import Monitor
from projcut.solvers import solve

_NAMED = 3  # scenarios, in the report's message


class Evidence:
    """Holds arrays, so a conflict is that of the model as it was solved, and calls no oracle.

    A decomposition's cuts are left out, as the model's own rows say the same in the user's words.
    """

    def __init__(self, reduced: Reduced, monitor: Monitor) -> None:
        context, proof = reduced.context, monitor.bracket.proof
        self._model, self._symbols = context.original, context.symbols
        self._seconds = max(
            PARAMETERS.conflict_seconds, PARAMETERS.conflict_solves * monitor.clock.elapsed
        )
        self._families = [step.family for step in reduced.steps]
        self._essential = [f for f, r, _ in reduced.steps if r.submodels or not r.reformulates]
        place = {id(family): k for k, family in enumerate(self._families)}
        places = np.array([place[id(family)] for family, _ in reduced.origins], dtype=np.int64)
        pricers = [pricer for pricer in reduced.pricers if not pricer.is_block]
        self._has_columns = np.isin(np.arange(len(place)), places[[p.number for p in pricers]])

        domains = reduced.domains
        domains = domains.with_variables_of(proof.added) if proof.added else domains
        numbers = np.append(reduced.kept, np.arange(reduced.domains.width, domains.width))
        cuts = Cuts.join([proof.cuts, *(_column_cut(pricer, monitor) for pricer in pricers)])
        owners = places[np.maximum(cuts.owner, ~cuts.owner)]
        cuts = replace(cuts, rows=cuts.rows.renumber(numbers), owner=owners)
        self._used = np.concatenate([NO_INDICES, *(variables for _, variables in reduced.origins)])
        self._submodels = [
            (submodels, _suspects(submodels, cuts.where(owners == k)))
            for k, step in enumerate(reduced.steps)
            if (submodels := step.reduction.submodels) is not None
        ]
        cuts = Cuts.join(
            [cuts, *(_added_rows(step.added, k) for k, step in enumerate(reduced.steps))]
        )
        is_own = np.array([not step.reduction.reformulates for step in reduced.steps], dtype=bool)
        cuts = cuts.where(is_own[cuts.owner])
        units = Units(reduced.all_units, 1.0).padded(domains.width).inverse()
        self._cuts = replace(cuts, rows=cuts.rows.scale_columns(units.variables))
        self._domains = units.apply(domains)

    @property
    def hint(self) -> str:
        """The end of the report's message."""
        keys = [submodels.keys[k] for submodels, suspects in self._submodels for k in suspects]
        names = ", ".join(map(describe, keys[:_NAMED])) + (", ..." if len(keys) > _NAMED else "")
        source = f"Feasibility cuts came from {'scenarios' if keys[1:] else 'scenario'} {names}. "
        return f"{source if keys else ''}Print report.conflict to see why."

    def conflict(self) -> Conflict:
        """Search ever larger systems, since the smallest gives the plainest reason."""
        clock, stages = Clock(self._seconds), list[list[Part]]()
        for parts in self._stages(clock):
            stages.append(parts)
            if conflict := _conflict(parts, clock, integer=False):
                return conflict
        for parts in stages:
            is_integer = any(part.program.integer.any() for part in parts)
            if is_integer and (conflict := _conflict(parts, clock, integer=True)):
                return conflict
        return self._everything(stages[0][0], clock)

    def _stages(self, clock: Clock) -> Iterator[list[Part]]:
        """Yield the model, then with plain cuts, with all cuts, and with 1, 2, 4, ... scenarios."""
        model = model_part(self._model, self._symbols, np.arange(self._model.width))
        yield (parts := [model])
        plain = self._cuts.where(self._cuts.within(self._model.width))
        for cuts in {len(cuts): cuts for cuts in (plain, self._cuts) if len(cuts)}.values():
            part = cut_part(cuts, self._domains, self._families, self._symbols, self._has_columns)
            yield (parts := [model, part])
        scenarios, count = self._scenarios(), 1
        while not clock.is_over and (more := list(islice(scenarios, count))):
            yield (parts := [*parts, *more])
            count *= 2

    def _scenarios(self) -> Iterator[Part]:
        width = self._domains.width
        for submodels, suspects in self._submodels:
            for k in dict.fromkeys([*suspects, *range(len(submodels.keys))]):
                program, symbols, copies = submodels.read(submodels.keys[k])
                variables = width + np.arange(program.width)
                variables[copies], width = submodels.variables, width + program.width
                yield model_part(program, symbols, variables, submodels.keys[k])

    def _everything(self, model: Part, clock: Clock) -> Conflict:
        """The proof is not one of linear rows, as after branching on columns, or time ran out."""
        families = [
            Member("columns" if has else "cut", name_of(family), family, "the whole family")
            for family, has in zip(self._families, self._has_columns, strict=True)
            if family in self._essential
        ]
        program, matters = model.program, model.program.has_bounds
        alone = replace(self._model, cost=0 * self._model.cost)
        if solve(alone, clock, Goal(nodes=PARAMETERS.conflict_nodes)).point is not None:
            # The model alone is feasible, so a part of it that no family touches is blameless.
            labels, used = labels_of(program.rows, program.width), self._used
            touched = labels[program.height + used[used < program.width]]
            matters &= np.isin(labels[: program.height], touched)
        own = map(model.describe, np.flatnonzero(matters).tolist())
        return Conflict([*families, *own], False, bool(self._model.integer.any()))


def _conflict(parts: Sequence[Part], clock: Clock, *, integer: bool) -> Conflict | None:
    width = max(part.variables.max(initial=-1) for part in parts) + 1
    is_integer = np.zeros(width, dtype=bool)
    for part in parts if integer else ():
        is_integer[part.variables[part.program.integer]] = True
    program = Program.over(np.zeros(width), -np.inf, np.inf).with_rows(
        Sparse.stack([part.program.rows.renumber(part.variables) for part in parts]),
        np.concatenate([part.program.row_lower for part in parts]),
        np.concatenate([part.program.row_upper for part in parts]),
    )
    starts = starts_of([part.member_of_row.max(initial=-1) + 1 for part in parts])
    of_rows = np.concatenate([p.member_of_row + k for p, k in zip(parts, starts, strict=False)])
    found = infeasible_subsystem(System(replace(program, integer=is_integer), of_rows), clock)
    if found is None:
        return None
    places = starts.searchsorted(found.members, side="right") - 1
    members = [
        parts[k].describe(int(member - starts[k]))
        for k, member in zip(places, found.members, strict=True)
    ]
    # One inequality stands for a family's columns, and others of its kind may need fewer rows.
    has_columns = any(member.kind == "columns" for member in members)
    return Conflict(members, found.is_irreducible and not has_columns, integer)


def _suspects(submodels: Submodels, cuts: Cuts) -> list[int]:
    """Return the scenarios that gave feasibility cuts, the latest first."""
    sources = map(submodels.source_of, cuts.tags[::-1]) if submodels.source_of else ()
    return list(dict.fromkeys(k for k in sources if k is not None))


def _added_rows(added: Program, owner: int) -> Cuts:
    rows, rhs = added.as_inequalities()
    return Cuts.of(rows, rhs, owner=np.full(len(rhs), owner))


def _column_cut(pricer: Pricer, monitor: Monitor) -> Cuts:
    """Return ``prices @ x >= count * least price``, for the prices at which phase one failed."""
    prices = monitor.farkas_prices.get(pricer.number, np.zeros(len(pricer.variables)))
    prices = prices[: len(pricer.variables)]
    with suppress(Stop), monitor.grace():
        price = pricer.price(prices, np.inf).least_price
        if price == np.inf and pricer.least:
            return Cuts.of(Sparse.empty(1), -np.ones(1), owner=np.array([pricer.number]))
        is_noise = abs(price) <= NOISE * np.abs(prices).sum()
        least = (
            0.0 if is_noise or price == np.inf else min(price * pricer.least, price * pricer.most)
        )
        if np.isfinite(least):
            rows = Sparse.of_dense(-prices[None, :]).renumber(pricer.variables)
            return Cuts.of(rows, np.array([-least]), owner=np.array([pricer.number]))
    return NO_CUTS
