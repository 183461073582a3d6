"""Reads a Pyomo model into arrays, once, and reads its rules' cuts as they come."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Objective, Suffix, Var, minimize
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.var import VarData
from pyomo.core.expr import RangedExpression, identify_variables, is_constant

from projcut.contracts.hooks import Decorated, Nonlinear
from projcut.contracts.pricing import ColumnFamily
from projcut.contracts.reduction import Family, named_variables
from projcut.contracts.second_model import SecondModel
from projcut.core.errors import FamilyError, ModelError
from projcut.core.expression import NonlinearRow, Sum, total
from projcut.core.extension import Extension
from projcut.core.problem import Problem
from projcut.core.symbols import OBJECTIVE, Symbols, describe
from projcut.modelling.declared import warn_if_stacked
from projcut.modelling.host import Host, RowList
from pyomo_projcut import internals
from pyomo_projcut.changes import PyomoWatch
from pyomo_projcut.components import LazyComponent, LazyConstraint
from pyomo_projcut.cuts import is_range, read_cut
from pyomo_projcut.declarations import check_transformations
from pyomo_projcut.extensions import as_extension
from pyomo_projcut.families import object_families, rule_families
from pyomo_projcut.linear import NotLinear, Reader, RememberingReader, terms_of
from pyomo_projcut.names import ConstraintNames
from pyomo_projcut.nonlinear import UnknownOperator, translated

_UNDERSTOOD = {Block, Constraint, Objective, Suffix}
_UNREADABLE = (ValueError, TypeError, ArithmeticError)  # from values that are missing or odd


class PyomoModel(Host):
    def __init__(
        self,
        block: BlockData,
        with_objective: bool = True,
        may_be_nonlinear: bool = False,
        earlier: PyomoModel | None = None,
    ) -> None:
        """After an `earlier` reading of the same block, the variables keep their numbers."""
        _check_components(block)
        self.nonlinear: dict[int, NonlinearRow] = {}
        self._terms: list[tuple[Any, float]] | None = [] if may_be_nonlinear else None
        self.block = block
        self.variables: list[Any] = list(earlier.variables) if earlier else []
        self.constraints = list(block.component_data_objects(Constraint, active=True))
        self._numbers: dict[int, int] = dict(earlier._numbers) if earlier else {}
        self._ours: set[int] = set()  # variable components known to be of this model
        self._summed: list[Any] = []  # the variables of column families
        self._reader: RememberingReader = RememberingReader(self._numbers, self._adopt)
        self._is_repeated = earlier is not None
        if earlier is not None:
            self._reader.earlier = earlier._reader.known
        self._cut_reader = Reader(self._numbers, _refuse)
        self._names = ConstraintNames(block.model())
        self._rows = RowList()
        self._cost = RowList()
        self._offset, self._maximize = 0.0, False
        if with_objective:
            self._read_objective()
        self._cost.end_row(-inf, inf)
        self._read_constraints()
        if next(block.component_data_objects(LazyConstraint, active=True), None) is not None:
            self.include(block.component_data_objects(Var, active=True))

    @classmethod
    def main(cls, block: BlockData, further: Sequence[Family] = ()) -> PyomoModel:
        """Read the model that is to be solved. It may be nonlinear if a family says so."""
        _check_components(block)
        families = [*further, *object_families(block)]
        return cls(block, may_be_nonlinear=any(isinstance(f, Nonlinear) for f in families))

    def include(self, variables: Iterable[Any]) -> None:
        """Number those of `variables` that are the model's but appear in none of its rows."""
        for variable in variables:
            if isinstance(variable, VarData) and id(variable) not in self._numbers:
                with suppress(_Unknown):  # the family that names it will say so
                    self._adopt(variable)

    def problem(self) -> Problem:
        width = len(self.variables)
        lower, upper, integer = _domains(self.variables)
        # A fixed variable counts as continuous, so that a model with fixed integers has duals.
        # But it must still make the weights of its columns integer.
        for variable in self._summed:
            if (j := self.find_variable(variable)) is not None and variable.fixed:
                integer[j] = variable.is_integer() and float(lower[j]).is_integer()
        cost = self._cost.sparse().combine(np.ones(1), width)
        rows, maximize, offset = self._rows, self._maximize, self._offset
        arrays = cost, rows.sparse().to_matrix(width), rows.lower, rows.upper, lower, upper
        return Problem(*arrays, integer=integer, maximize=maximize, offset=offset)

    def find_variable(self, variable: Any) -> int | None:
        return self._numbers.get(id(variable))

    def find_constraint(self, constraint: Any) -> int | None:
        is_keyword = isinstance(constraint, str) and constraint == "objective"
        if is_keyword or constraint is self.objective:
            return OBJECTIVE
        return self._row_numbers.get(id(constraint))

    @cached_property
    def _row_numbers(self) -> dict[int, int]:
        return {id(row): i for i, row in enumerate(self.constraints)}

    def read_second(
        self, model: Any, expressions: Sequence[Any], family: str
    ) -> SecondModel | None:
        if not isinstance(model, BlockData):
            return None
        second, forms = PyomoModel(model, with_objective=False), RowList()
        for expression in expressions:
            try:
                forms.end_row(0.0, second._reader.read(expression, forms.index, forms.value))
            except (NotLinear, _Unknown, *_UNREADABLE) as error:
                raise FamilyError(
                    f"{family!r} has the term {describe(error.args[0])}. Coefficients and bounds "
                    "must be linear in the variables of its second model."
                ) from error
        families = second.families()
        return SecondModel(second.problem(), families, second, forms.forms(len(second.variables)))

    @staticmethod
    def read_model(
        model: Any, variables: Sequence[Any], earlier: Symbols | None = None
    ) -> SecondModel | None:
        if not isinstance(model, BlockData):
            return None
        second = None
        if isinstance(earlier, PyomoModel) and earlier.block is model:
            second = PyomoModel(model, earlier=earlier)
            named = map(second.find_variable, variables)
            used = {*second._rows.index, *second._cost.index, *named} - {None}
            second = second if len(used) == len(second.variables) else None
        second = second or PyomoModel(model)
        second.include(variables)
        families = second.families()
        return SecondModel(second.problem(), families, second, RowList().sparse())

    def families(self, further: Sequence[Family] = ()) -> list[Family]:
        """Return the active families after `further`, and number the variables that they name."""
        check_transformations(self.block)
        families = [*further, *object_families(self.block)]
        for family in families:
            self.include(named := named_variables(family))
            self._summed += named if isinstance(family, ColumnFamily) else ()
        families += rule_families(self.block, self)
        warn_if_stacked(families, self)
        if any(isinstance(family, Decorated) for family in families):
            self.watch = PyomoWatch(self.block, list(self.variables))
        return families

    def constraints_called(self, name: str) -> Sequence[Any]:
        found = None if name == "objective" else self._names.find(name)
        return [name] if found is None else found

    def variables_in(self, row: int) -> list[Any]:
        return list(identify_variables(self.constraints[row].expr, include_fixed=True))

    def terms_in(self, row: int) -> list[Any]:
        if row == OBJECTIVE:
            return list(terms_of(getattr(self.objective, "expr", 0)))
        return list(terms_of(self.constraints[row].to_bounded_expression()[1]))

    def is_range(self, row: int) -> bool:
        relation = self.constraints[row].expr
        if not isinstance(relation, RangedExpression):
            return False
        lower, _, upper = relation.args
        return lower is not upper and not (is_constant(lower) and is_constant(upper))

    def is_unused(self, variable: Any) -> bool:
        return isinstance(variable, VarData) and variable.model() is self.block.model()

    def is_switched_off(self, constraint: Any) -> bool:
        is_row = getattr(constraint, "ctype", None) in (Constraint, Objective)
        return is_row and constraint.model() is self.block.model()

    def values(self) -> list[Any]:
        return list(map(internals.value_of, self.variables))

    def show(self, values: Sequence[Any]) -> None:
        internals.set_values(self.variables, values)

    def read_cuts(self, answer: Any, family: str, tag: Any, into: RowList) -> None:
        single = is_range(answer) or hasattr(answer, "ctype") or not isinstance(answer, Iterable)
        for cut in [answer] if single or hasattr(answer, "is_expression_type") else answer:
            try:
                if isinstance(cut, Extension) or getattr(cut, "ctype", None) is Block:
                    into.extensions.append(self._read_extension(cut, family, tag))
                else:
                    read_cut(cut, family, tag, into, self._cut_reader)
            except NotLinear as error:
                raise FamilyError(
                    f"{family!r} returned a cut with the nonlinear term {describe(error.args[0])}. "
                    "Cuts must be linear; use value(...) for the numbers of the point."
                ) from None
            except _Unknown as error:
                raise FamilyError(
                    f"{family!r} returned a cut on {describe(error.args[0])}, which is not a "
                    "variable of this model.\n"
                    "Declare the variable before calling solve(); a cut cannot add one, but a "
                    "projcut.Extension can."
                ) from None

    def _read_extension(self, given: Any, family: str, tag: Any) -> Extension:
        extension, rows = as_extension(given, self.block.model(), family), RowList()
        new = {id(v): j for j, v in enumerate(extension.variables, len(self.variables))}
        reader = Reader(self._numbers, lambda v: new[id(v)] if id(v) in new else _refuse(v))
        for constraint in extension.constraints:
            read_cut(constraint, family, None, rows, reader)
        domains = list(zip(*_domains(extension.variables), strict=True))
        return Extension(domains, rows, tag=tag if extension.tag is None else extension.tag)

    def _read_objective(self) -> None:
        objectives = list(self.block.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise ModelError(
                f"The objectives {objectives[0].name!r} and {objectives[1].name!r} are both "
                "active. Deactivate all but one."
            )
        for objective in objectives:
            self.objective, self.objective_name = objective, f"{objective.name!r} "
            self._maximize = objective.sense != minimize
            try:
                self._offset = self._read(objective.expr, objective.expr, self._cost)
                if self._terms:
                    self.nonlinear[OBJECTIVE] = NonlinearRow(self._translated())
            except (NotLinear, UnknownOperator, _Unknown, *_UNREADABLE) as error:
                raise _explain("Objective", objective, error) from error

    def _read_constraints(self) -> None:
        rows = self._rows
        for constraint in self.constraints:
            try:
                lower, body, upper = constraint.to_bounded_expression(True)
                constant = self._read(constraint.expr, body, rows)
                terms = self._translated() if self._terms else None
            except (NotLinear, UnknownOperator, _Unknown, *_UNREADABLE) as error:
                raise _explain("Constraint", constraint, error) from error
            ends = (
                -inf if lower is None else lower - constant,
                inf if upper is None else upper - constant,
            )
            if terms is not None:
                self.nonlinear[len(rows.lower)], ends = NonlinearRow(terms, *ends), (-inf, inf)
            rows.end_row(*ends)

    def _read(self, whole: Any, body: Any, into: RowList) -> float:
        if self._is_repeated:
            return self._reader.read_once(whole, body, into.index, into.value)
        return self._reader.read(body, into.index, into.value, self._terms)

    def _translated(self) -> Sum:
        """Return the sum of the nonlinear terms that the last row has left."""
        assert self._terms is not None

        def number_of(variable: Any) -> int:
            number = self._numbers.get(id(variable))
            return self._adopt(variable) if number is None else number

        terms, self._terms = self._terms, []
        return total((float(factor), translated(node, number_of)) for node, factor in terms)

    def _adopt(self, variable: Any) -> int:
        component = variable.parent_component()
        if id(component) not in self._ours:
            if component is None or component.model() is not self.block.model():
                raise _Unknown(variable)
            self._ours.add(id(component))
        number = self._numbers[id(variable)] = len(self.variables)
        self.variables.append(variable)
        return number


LANGUAGE = PyomoModel


def read_for_check(key: Any, model: Any, further: Sequence[Family]) -> Any:
    """Return the problem, families and symbols of `model` or of `key`'s model, if it is Pyomo's."""
    if model is None and isinstance(key, LazyComponent | internals.LazyData):
        model = key.model()
    if not isinstance(model, BlockData):
        return None
    host = PyomoModel.main(model, further)
    families = host.families(further)
    return host.problem(), families, host


class _Unknown(Exception):
    """Carries a variable that is not the model's."""


def _refuse(variable: Any) -> int:
    raise _Unknown(variable)


def _explain(kind: str, component: Any, error: Exception) -> ModelError:
    subject = f"{kind} {component.name!r}"
    if isinstance(error, NotLinear):
        return ModelError(
            f"{subject} has the nonlinear term {describe(error.args[0])}. "
            "If the model is convex, add the family projcut.Convex() to it; a scenario, a later "
            "stage or a second model must be linear. Otherwise linearise the term."
        )
    if isinstance(error, UnknownOperator):
        return ModelError(
            f"{subject} has the operator {error.args[0]!r}, which Convex does not know. Write it "
            "with sums, products, quotients, powers, exp, log, sqrt and abs, or give its value and "
            "gradient to a projcut.ConvexConstraint."
        )
    if isinstance(error, _Unknown):
        return ModelError(
            f"{subject} uses {describe(error.args[0])}, which is not a variable of this model. "
            "Declare the variable on the model that is being solved."
        )
    return ModelError(f"{subject} cannot be evaluated: {error}\nCheck the data behind it.")


def _check_components(block: Any) -> None:
    if not isinstance(block, BlockData):
        raise ModelError(
            f"projcut got a {type(block).__name__} to solve. Pass a Pyomo model or a single block."
        )
    if hasattr(block, "is_constructed") and not block.is_constructed():
        raise ModelError("The model is abstract. Solve the result of its create_instance().")
    for ctype in sorted(
        block.collect_ctypes(active=True) - _UNDERSTOOD, key=lambda ctype: ctype.__name__
    ):
        if issubclass(ctype, LazyComponent) or not issubclass(ctype, ActiveComponent):
            continue
        for component in block.component_data_objects(ctype, active=True):
            raise ModelError(
                f"{component.name!r} is a {ctype.__name__}, which projcut cannot solve. "
                "Transform it into linear constraints first, or deactivate it."
            )


def _domains(variables: Sequence[Any]) -> tuple[list[float], list[float], list[bool]]:
    """Return the variables' lower bounds, upper bounds, and whether they are integer."""
    known: dict[Any, tuple[float, float, bool]] = {}
    rows = []
    for variable in variables:
        if variable.fixed:
            if variable.value is None:
                raise ModelError(f"Variable {variable.name!r} is fixed, but has no value. Set one.")
            rows.append((variable.value, variable.value, False))
            continue
        # Many variables share a domain and bounds, and Pyomo is slow to combine those.
        if (key := internals.domain_key(variable)) not in known:
            known[key] = _domain(variable)
        rows.append(known[key])
    return [row[0] for row in rows], [row[1] for row in rows], [row[2] for row in rows]


def _domain(variable: Any) -> tuple[float, float, bool]:
    continuous = variable.is_continuous()
    if not continuous and not variable.is_integer():
        raise ModelError(
            f"Variable {variable.name!r} has the domain {variable.domain}, which is no interval "
            "of reals or integers. Model the choice with binary variables."
        )
    try:
        lower, upper = variable.bounds
    except _UNREADABLE as error:
        raise _explain("Variable", variable, error) from error
    return -inf if lower is None else lower, inf if upper is None else upper, not continuous
