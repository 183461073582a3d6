"""Reads a PuLP problem into arrays, once, and writes the answer back."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from math import inf, isnan
from typing import Any

import numpy as np
import pulp

from projcut.contracts.hooks import Decorated
from projcut.contracts.reduction import Family, named_variables
from projcut.contracts.second_model import SecondModel
from projcut.core.errors import FamilyError, ModelError, warn
from projcut.core.extension import Extension
from projcut.core.problem import Problem
from projcut.core.symbols import OBJECTIVE, Symbols, describe, members
from projcut.io.report import Report
from projcut.modelling.declared import warn_if_stacked
from projcut.modelling.host import Host, RowList, is_truth
from projcut.modelling.rules import Rule, rule_family
from pulp_projcut.changes import PulpWatch
from pulp_projcut.declarations import Declared, SeparationRule
from pulp_projcut.guard import all_declared
from pulp_projcut.versions import PULP, require_supported

_EXPRESSIONS = (pulp.LpConstraint, pulp.LpAffineExpression)
# PuLP stores a name with underscores in place of the characters that files cannot hold.
_RESPELLINGS = [str.maketrans(dict.fromkeys(illegal, "_")) for illegal in ("-+[] ", "-+[] >/")]


class PulpModel(Host):
    def __init__(self, prob: pulp.LpProblem, further: Sequence[Any] = ()) -> None:
        if PULP.has_sos(prob):
            raise ModelError(
                f"Problem {prob.name!r} has SOS constraints, which projcut cannot solve. "
                "Model them with binary variables."
            )
        self.prob = prob
        self._declared = all_declared(prob)
        named = [v for x in self._declared if isinstance(x, Family) for v in named_variables(x)]
        has_rules = any(isinstance(item, SeparationRule) for item in self._declared)
        self.variables = PULP.variables(prob, [*named, *further], has_rules)
        self.objective = prob.objective
        constraints = PULP.constraints(prob)
        self._names = [name for name, _ in constraints]
        self.constraints = [constraint for _, constraint in constraints]
        self._numbers = {PULP.variable_key(v): j for j, v in enumerate(self.variables)}
        self._row_numbers: dict[Hashable, int] = {}
        self.problem = self._read()

    def families(self) -> list[Family]:
        families = [x if isinstance(x, Family) else self._wrap(x) for x in self._declared]
        warn_if_stacked(families, self)
        if any(isinstance(family, Decorated) for family in families):
            self.watch = PulpWatch(self.prob, self.variables, self.constraints)
        return families

    def load(self, report: Report) -> None:
        """Write values, slacks and prices. Prices that are not known are cleared."""
        if report.values is None:
            return
        self.show(report.values.tolist())
        costs = _listed(report.reduced_costs, len(self.variables))
        for variable, cost in zip(self.variables, costs, strict=True):
            variable.dj = cost
        activities = (self.problem.matrix @ report.values).tolist()
        duals = _listed(report.duals, len(activities))
        for constraint, activity, dual in zip(self.constraints, activities, duals, strict=True):
            constraint.slack = -constraint.constant - activity
            constraint.pi = dual

    def find_variable(self, variable: Any) -> int | None:
        return self._numbers.get(PULP.variable_key(variable))

    def find_constraint(self, constraint: Any) -> int | None:
        if not self._row_numbers:
            self._row_numbers = {"objective": OBJECTIVE}
            if title := getattr(self.objective, "name", None):
                self._row_numbers[title] = OBJECTIVE
            self._row_numbers.update((name, i) for i, name in enumerate(self._names))
            for i, (name, row) in enumerate(zip(self._names, self.constraints, strict=True)):
                key = PULP.constraint_key(row)
                self._row_numbers[key] = self._row_numbers[name, key] = i
        if isinstance(constraint, str):
            spellings = (constraint, *(constraint.translate(table) for table in _RESPELLINGS))
            return next((self._row_numbers[s] for s in spellings if s in self._row_numbers), None)
        if PULP.is_objective(self.prob, constraint):
            return OBJECTIVE
        key, label = PULP.constraint_key(constraint), getattr(constraint, "name", None)
        return self._row_numbers.get((label, key), self._row_numbers.get(key))

    def is_unused(self, variable: Any) -> bool:
        return PULP.variable_key(variable) in self._all_keys

    @cached_property
    def _all_keys(self) -> set[Hashable]:
        return set(map(PULP.variable_key, self.prob.variables()))

    @staticmethod
    def read_model(
        model: Any, variables: Sequence[Any], earlier: Symbols | None = None
    ) -> SecondModel | None:
        if not isinstance(model, pulp.LpProblem):
            return None
        second = PulpModel(model, variables)
        return SecondModel(second.problem, second.families(), second, RowList().sparse())

    def read_second(
        self, model: Any, expressions: Sequence[Any], family: str
    ) -> SecondModel | None:
        if not isinstance(model, pulp.LpProblem):
            return None
        sums = [pulp.lpSum([expression]) for expression in expressions]
        used = [variable for total in sums for variable, _ in total.items()]
        second, forms = PulpModel(model, used), RowList()
        for total in sums:
            for variable, coefficient in total.items():
                number = second.find_variable(variable)
                if number is None or self.find_variable(variable) is not None:
                    raise FamilyError(
                        f"{family!r} has the term {describe(variable)}. Coefficients and bounds "
                        "must be linear in the variables of its second model."
                    )
                forms.index.append(number)
                forms.value.append(coefficient)
            forms.end_row(0.0, total.constant)
        width = len(second.variables)
        return SecondModel(second.problem, second.families(), second, forms.forms(width))

    def constraint_name(self, number: Any) -> str:
        return str(self._names[number])

    def values(self) -> list[Any]:
        return [variable.varValue for variable in self.variables]

    def show(self, values: Sequence[Any]) -> None:
        for variable, number in zip(self.variables, values, strict=True):
            variable.varValue = number

    def read_cuts(self, answer: Any, family: str, tag: Any, into: RowList) -> None:
        self._read_cuts(answer, family, into, self._numbers)

    def _read_extension(self, extension: Extension, family: str) -> Extension:
        new = {PULP.variable_key(v): v for v in members(extension.variables)}
        for key, variable in new.items():
            if not isinstance(variable, pulp.LpVariable) or key in self._numbers:
                raise FamilyError(
                    f"{family!r} returned an extension with the variable {describe(variable)}, "
                    "which is not new. Make each in the rule, with prob.add_variable."
                )
        numbers = {key: j for j, key in enumerate(new, len(self.variables))}
        given, rows = extension.constraints, RowList()
        listed = list(given.values()) if type(given) is dict else given
        self._read_cuts(listed, family, rows, {**self._numbers, **numbers})
        if rows.extensions:
            raise FamilyError(f"{family!r} returned an extension within one. Yield each by itself.")
        return Extension(list(map(_domain, new.values())), rows, tag=extension.tag)

    def _read_cuts(
        self, answer: Any, family: str, into: RowList, known: Mapping[Hashable, int]
    ) -> None:
        single = _is_named(answer) or isinstance(answer, (*_EXPRESSIONS, pulp.LpVariable))
        for item in [answer] if single or not isinstance(answer, Iterable) else answer:
            if isinstance(item, Extension):
                into.extensions.append(self._read_extension(item, family))
                continue
            cut, name = item if _is_named(item) else (item, getattr(item, "name", None))
            if cut is None or (is_truth(cut) and cut):
                continue
            if is_truth(cut):
                raise FamilyError(
                    f"{family!r} returned False, which is a comparison of numbers and not a "
                    "constraint. Write x + y <= 4 with the variables themselves, not their values, "
                    "and return nothing if no constraint is violated. For a sum that may be "
                    "empty, use pulp.lpSum."
                )
            if not isinstance(cut, _EXPRESSIONS) or getattr(cut, "sense", None) is None:
                raise FamilyError(
                    f"{family!r} returned {describe(cut)}, which is not a constraint. "
                    "Yield inequalities such as x + y <= 4, or nothing."
                )
            first, (lower, upper) = len(into.index), _sides(cut)
            variables = list(cut.keys())
            numbers: list[Any] = list(map(known.get, map(PULP.variable_key, variables)))
            if None in numbers:
                raise FamilyError(
                    f"{family!r} returned a cut on {describe(variables[numbers.index(None)])}, "
                    f"which is not a variable of this model.\n{PULP.missing_variable_advice}"
                )
            into.index += numbers
            into.value += cut.values()
            if len(into.index) == first and not lower <= 0 <= upper:
                # An lpSum of values and an empty one are the same object, so this is no error.
                warn(
                    f"{family!r} returned a constraint without variables that cannot hold, which "
                    "makes the problem infeasible. Unless its sum is meant to be empty, write it "
                    "with the variables themselves, not their values."
                )
            into.end_row(lower, upper, name)

    def _wrap(self, declared: SeparationRule) -> Family:
        hook = declared.projection_rule
        rule = Rule(partial(declared.rule, self.prob), hook and partial(hook, self.prob))
        aliases = (declared, declared.rule)
        return rule_family(self, declared.name, [rule], aliases, declared.integer_only)

    def _read(self) -> Problem:
        rows, numbers, key = RowList(), self._numbers, PULP.variable_key
        for constraint in self.constraints:
            for variable, coefficient in constraint.items():
                rows.index.append(numbers[key(variable)])
                rows.value.append(coefficient)
            rows.end_row(*_sides(constraint))
        cost = [0.0] * len(self.variables)
        for variable, coefficient in () if self.objective is None else self.objective.items():
            cost[numbers[key(variable)]] = coefficient
        lower, upper, integer = np.reshape(list(map(_domain, self.variables)), (-1, 3)).T
        maximize = self.prob.sense == pulp.LpMaximize
        offset = 0.0 if self.objective is None else self.objective.constant
        arrays = cost, rows.sparse().to_matrix(len(cost)), rows.lower, rows.upper, lower, upper
        return Problem(*arrays, integer=integer, maximize=maximize, offset=offset)


LANGUAGE = PulpModel


def read_for_check(key: Any, prob: Any, further: Sequence[Family]) -> Any:
    """Return the problem, families and symbols of `prob` or of `key`'s problem, if it is PuLP's."""
    prob = key.prob if prob is None and isinstance(key, Declared) else prob
    if not isinstance(prob, pulp.LpProblem):
        return None
    require_supported()
    host = PulpModel(prob, [variable for family in further for variable in named_variables(family)])
    return host.problem, [*further, *host.families()], host


def _domain(variable: Any) -> tuple[float, float, bool]:
    lower, upper = variable.lowBound, variable.upBound
    is_integer = variable.cat != pulp.LpContinuous
    return -inf if lower is None else lower, inf if upper is None else upper, is_integer


def _sides(constraint: Any) -> tuple[float, float]:
    rhs, sense = -constraint.constant, constraint.sense
    lower = -inf if sense == pulp.LpConstraintLE else rhs
    return lower, inf if sense == pulp.LpConstraintGE else rhs


def _is_named(item: Any) -> bool:
    """Return whether this is PuLP's ``constraint, "name"``."""
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], str)


def _listed(numbers: Any, count: int) -> list[float | None]:
    if numbers is None:
        return [None] * count
    return [None if isnan(x) else x for x in numbers.tolist()]
