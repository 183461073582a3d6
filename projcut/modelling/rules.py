"""Decorated functions as families."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from projcut.contracts.hooks import Decorated, Reshaping
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Context, Reduction
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import Vector, objects
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.errors import FamilyError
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
    return kind(host, name, rules, aliases, integer_only)


class RuleColumns(ColumnFamily, Decorated):
    """A pricing function with the model, and any index, already filled in."""

    def __init__(
        self, name: str, variables: Any, count: Any, exact: bool, rule: Any, aliases: Sequence[Any]
    ) -> None:
        self.name = name
        super().__init__(variables, count)
        self.exact = exact
        self._rule = rule
        self.aliases = aliases

    def price(self, prices: Vector) -> Any:
        return self._rule(prices)

    def narrow_by(self, rule: Callable[[Vector, Vector, Vector], Any]) -> None:
        vars(self)["price_within"] = rule


class _Rules(ConstraintFamily, Reshaping, Decorated):
    """Rules read the point from the model, so the family spans all of its variables."""

    def __init__(
        self, host: Host, name: str, rules: Sequence[Rule], aliases: Sequence[Any], whole: bool
    ) -> None:
        self.name = name
        self.integer_only = whole
        self.variables = list(host.variables)
        self._host = host
        self._rules = rules
        self.independent = len(rules) > 1
        self.aliases = aliases

    def separate(self, x: Vector) -> Cuts:
        self._show(x)
        found = RowList()
        for rules in self._batches:
            with self._taking(rules, found):
                for rule in rules:
                    self._host.read_cuts(rule.separate(), self.name, rule.tag, found)
        return self._cuts(found)

    @cached_property
    def _batches(self) -> list[Sequence[Rule]]:
        """Looking after each rule tells whose a row is, but must not outweigh showing a point."""
        cheap = len(self._rules) * (self._host.watch.cost + 50) <= len(self.variables) + 5000
        return [[rule] for rule in self._rules] if cheap else [self._rules]

    @contextmanager
    def _taking(self, rules: Sequence[Rule], found: RowList) -> Iterator[None]:
        """Take the rows that `rules` add to the model, as a hand-written loop would, as cuts."""
        with self._host.watch.taking(self.name) as added:
            yield
        if added:
            self._host.read_cuts(added, self.name, rules[0].tag if len(rules) == 1 else None, found)

    def _cuts(self, found: RowList) -> Cuts:
        """Split ranges and equalities into their two sides."""
        if not found.tags:
            return NO_CUTS
        rows = found.sparse().renumber(self._positions)
        for j in np.array(found.index)[rows.index < 0]:
            raise FamilyError(
                f"{self.name!r} returned a cut on {self._host.variable_name(j)!r}, which a "
                "decomposition takes out of the master. Use only variables of the first stage."
            )
        rows = rows.merged(len(self._kept))
        rhs = np.concatenate([found.upper, np.negative(found.lower)])
        sides = np.flatnonzero(rhs != np.inf)
        which, sign = sides % len(rows), np.where(sides < len(rows), 1.0, -1.0)
        tags = objects(found.tags)[which]
        return Cuts.of(rows.take(which).scale(sign), rhs[sides], factor=sign, tags=tags)

    def reduce(self, program: Program, context: Context) -> Reduction:
        # Such a family is made anew for each solve, so it can be its own oracle.
        self._kept = np.delete(np.arange(len(self.variables)), context.removed)
        self._positions = np.full(len(self.variables), -1)
        self._positions[self._kept] = np.arange(len(self._kept))
        return Reduction(program, [(self, self._kept)])

    def _show(self, x: Vector) -> None:
        """A removed variable gets no value, so that a rule cannot quietly rely on it."""
        whole = x if len(x) == len(self.variables) else self._spread(x, None)
        self._host.show(whole.tolist())

    def _spread(self, values: Vector, missing: float | None) -> Any:
        whole = np.full(len(self.variables), missing)
        whole[self._kept] = values
        return whole


class _ProjectingRules(_Rules):
    def project(self, x: Vector, d: Vector) -> Step:
        self._show(x)
        direction, found, shortest = Direction(self._host, self._spread(d, 0.0)), RowList(), 1.0
        for rules in self._batches:
            with self._taking(rules, found):
                for rule in rules:
                    shortest = min(shortest, self._step(rule, direction, found))
        return Step(shortest, self._cuts(found))

    def _step(self, rule: Rule, direction: Direction, found: RowList) -> float:
        assert rule.project is not None
        step = rule.project(direction)
        length = step[0] if isinstance(step, tuple | list) and len(step) == 2 else None
        if not isinstance(length, Real) or np.isnan(float(length)):
            raise FamilyError(
                f"The projection of {self.name!r} returned {step!r}. "
                "Return a pair: the step length, which is a number, and the constraints."
            )
        self._host.read_cuts(step[1], self.name, rule.tag, found)
        return float(length)
