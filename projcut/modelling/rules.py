"""Decorated functions as families."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from projcut.arrays import Vector, objects
from projcut.columns import ColumnFamily
from projcut.constraints import ConstraintFamily, Step
from projcut.cuts import NO_CUTS, Cuts
from projcut.errors import FamilyError
from projcut.family import Context, Reduction
from projcut.modelling.host import Direction, Host, RowList
from projcut.program import Program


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


class RuleColumns(ColumnFamily):
    """A pricing function with the model, and any index, already filled in."""

    def __init__(
        self, name: str, variables: Any, count: Any, exact: bool, rule: Any, aliases: Sequence[Any]
    ) -> None:
        self.name = name
        super().__init__(variables, count)
        self.exact = exact
        self._rule = rule
        self._aliases = aliases

    def price(self, prices: Vector) -> Any:
        return self._rule(prices)


class _Rules(ConstraintFamily):
    """Rules read the point from the model, so the family spans all of its variables."""

    def __init__(
        self, host: Host, name: str, rules: Sequence[Rule], aliases: Sequence[Any], whole: bool
    ) -> None:
        self.name = name
        self.integer_only = whole
        self.variables = list(host.variables)
        self._host = host
        self._rules = rules
        self._aliases = aliases

    def separate(self, x: Vector) -> Cuts:
        self._host.show(x.tolist())
        found = RowList()
        for rule in self._rules:
            self._host.read_cuts(rule.separate(), self.name, rule.tag, found)
        return self._cuts(found)

    def _cuts(self, found: RowList) -> Cuts:
        """Split ranges and equalities into their two sides."""
        if not found.tags:
            return NO_CUTS
        rows = found.sparse().merged(len(self.variables))
        rhs = np.concatenate([found.upper, np.negative(found.lower)])
        sides = np.flatnonzero(rhs != np.inf)
        which, sign = sides % len(rows), np.where(sides < len(rows), 1.0, -1.0)
        tags = objects(found.tags)[which]
        return Cuts.of(rows.take(which).scale(sign), rhs[sides], factor=sign, tags=tags)

    def _reduce(self, program: Program, context: Context) -> Reduction:
        return Reduction(program, [(self, np.arange(len(self.variables)))])


class _ProjectingRules(_Rules):
    def project(self, x: Vector, d: Vector) -> Step:
        self._host.show(x.tolist())
        direction, found, shortest = Direction(self._host, d), RowList(), 1.0
        for rule in self._rules:
            assert rule.project is not None
            step = rule.project(direction)
            length = step[0] if isinstance(step, tuple | list) and len(step) == 2 else None
            if not isinstance(length, Real) or np.isnan(float(length)):
                raise FamilyError(
                    f"The projection of {self.name!r} returned {step!r}. "
                    "Return a pair: the step length, which is a number, and the constraints."
                )
            shortest = min(shortest, float(length))
            self._host.read_cuts(step[1], self.name, rule.tag, found)
        return Step(shortest, self._cuts(found))
