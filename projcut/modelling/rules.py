"""Decorated functions as families."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from projcut.contracts.answers import read_step
from projcut.contracts.hooks import Decorated, Reshaping
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Context, Reduction
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import Sparse, Vector, objects
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.errors import FamilyError
from projcut.core.extension import Extension
from projcut.core.standard_form import Program
from projcut.modelling.host import Direction, Host, RowList


@dataclass(frozen=True)
class Rule:
    """A user's functions with the model, and any index, already filled in."""

    separate: Callable[[], Any]
    project: Callable[[Direction], Any] | None = None
    tag: Any = None


def rule_family(
    host: Host, name: str, rules: Sequence[Rule], aliases: Sequence[Any], integer_only: bool
) -> ConstraintFamily:
    """Return one family for all of `rules`, which a report finds under any of `aliases`."""
    kind = _ProjectingRules if all(rule.project for rule in rules) else _Rules
    family = kind(host, name, rules)
    family.aliases, family.integer_only = aliases, integer_only
    return family


class RuleColumns(ColumnFamily, Decorated):
    """A pricing function with the model, and any index, already filled in."""

    def __init__(
        self, name: str, variables: Any, count: Any, exact: bool, rule: Any, aliases: Sequence[Any]
    ) -> None:
        self.name = name
        super().__init__(variables, count)
        self.exact, self._rule, self.aliases = exact, rule, aliases

    def price(self, prices: Vector) -> Any:
        return self._rule(prices)

    def narrow_by(self, rule: Callable[[Vector, Vector, Vector], Any]) -> None:
        vars(self)["price_within"] = rule


class _Rules(ConstraintFamily, Reshaping, Decorated):
    """Rules read the point from the model, so the family spans all of its variables."""

    def __init__(self, host: Host, name: str, rules: Sequence[Rule]) -> None:
        self.name, self._host, self._rules = name, host, rules
        self.variables, self.independent = list(host.variables), len(rules) > 1

    def separate(self, x: Vector) -> Any:
        self._show(x)
        found = RowList()
        for rules in self._batches:
            self._run(self._separate, rules, found)
        return self._answer(found)

    @cached_property
    def _batches(self) -> list[Sequence[Rule]]:
        """Inspecting the model after each rule tells which rule added a row. That is done only
        where it costs less than showing a point."""
        cheap = len(self._rules) * (self._host.watch.cost + 50) <= len(self.variables) + 5000
        return [[rule] for rule in self._rules] if cheap else [self._rules]

    def _separate(self, rule: Rule, found: RowList) -> None:
        self._host.read_cuts(rule.separate(), self.name, rule.tag, found)

    def _run(
        self, call: Callable[[Rule, RowList], Any], rules: Sequence[Rule], found: RowList
    ) -> list[Any]:
        """Also take the rows that `rules` add to the model, as a hand-written loop would."""
        with self._host.watch.taking(self.name) as added:
            results = [call(rule, found) for rule in rules]
        if added:
            self._host.read_cuts(added, self.name, rules[0].tag if len(rules) == 1 else None, found)
        return results

    def _answer(self, found: RowList) -> Any:
        cuts = self._cuts(found)
        return [cuts, *map(self._on_arrays, found.extensions)] if found.extensions else cuts

    def _on_arrays(self, given: Extension) -> Extension:
        cuts = self._cuts(given.constraints, len(given.variables))
        return Extension(given.variables, cuts, tag=given.tag)

    def _placed(self, rows: Sparse, new: int) -> Sparse:
        if len(self._kept) == len(self.variables):
            return rows
        positions = np.append(self._positions, len(self._kept) + np.arange(new))
        for j in rows.index[positions[rows.index] < 0]:
            raise FamilyError(
                f"{self.name!r} returned a cut on {self._host.variable_name(j)!r}, which a "
                "decomposition takes out of the master. Use only variables of the first stage."
            )
        return rows.renumber(positions)

    def _cuts(self, found: RowList, new: int = 0) -> Cuts:
        """Split ranges and equalities into their two sides. The rows may have `new` variables."""
        if not found.tags:
            return NO_CUTS
        rows = self._placed(found.sparse(), new)
        if found.has_repeats():
            rows = rows.merged(len(self._kept) + new)
        tags = objects(found.tags)
        if set(found.lower) == {-np.inf} and np.inf not in found.upper:  # as nearly always
            return Cuts.of(rows, np.array(found.upper, dtype=np.float64), tags=tags)
        rhs = np.concatenate([found.upper, np.negative(found.lower)])
        sides = (rhs != np.inf).nonzero()[0]
        which, sign = sides % len(rows), np.where(sides < len(rows), 1.0, -1.0)
        return Cuts.of(rows.take(which).scale(sign), rhs[sides], factor=sign, tags=tags[which])

    def reduce(self, program: Program, context: Context) -> Reduction:
        # Such a family is made anew for each solve, so it can be its own oracle.
        self._kept = np.delete(np.arange(len(self.variables)), context.removed)
        self._positions = np.full(len(self.variables), -1)
        self._positions[self._kept] = np.arange(len(self._kept))
        return Reduction(program, [(self, self._kept)])

    def _show(self, x: Vector) -> None:
        """A removed variable gets no value, so that a rule cannot quietly rely on it."""
        self._host.show((x if len(x) == len(self.variables) else self._spread(x, None)).tolist())

    def _spread(self, values: Vector, missing: float | None) -> Any:
        full = np.full(len(self.variables), missing)
        full[self._kept] = values
        return full


class _ProjectingRules(_Rules):
    def project(self, x: Vector, d: Vector) -> Step:
        self._show(x)
        step, found = partial(self._step, Direction(self._host, self._spread(d, 0.0))), RowList()
        lengths = [length for rules in self._batches for length in self._run(step, rules, found)]
        return Step(min([1.0, *lengths]), self._answer(found))

    def _step(self, direction: Direction, rule: Rule, found: RowList) -> float:
        assert rule.project is not None
        length, constraints = read_step(rule.project(direction), self.name, "constraints")
        self._host.read_cuts(constraints, self.name, rule.tag, found)
        return length
