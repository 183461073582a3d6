"""Finds the bugs in an oracle by comparing its answers with each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from projcut.contracts.answers import read_answer
from projcut.contracts.hooks import Nonlinear, Reshaping, SelfChecking, answers_to, reduction_of
from projcut.contracts.pricing import ColumnFamily, defines
from projcut.contracts.reduction import (
    Context,
    Family,
    Reduction,
    name_of,
    named_variables,
    require_family,
)
from projcut.contracts.separation import ConstraintFamily, Step, has_projection
from projcut.core.arrays import Vector
from projcut.core.column import Column, read_columns
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.options import Options
from projcut.core.problem import Problem
from projcut.core.registry import READERS
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols, describe
from projcut.core.tolerances import Tolerance
from projcut.engine.rows.extensions import LOCAL, Extensions
from projcut.runtime.clock import Clock
from projcut.solving import solve_model

_CLEAR = Tolerance(1e-4, 1e-6)  # beyond what an oracle's own tolerance explains
_STRATEGIES = ("kelley", "projection", "in_out")
_ROUNDS = 25  # of each solve, which only has to supply points


@dataclass(frozen=True, eq=False)
class Fault:
    """Two answers of an oracle that cannot both be right.

    Attributes
    ----------
    kind
        ``"invalid_cut"``, ``"useless_cut"``, ``"long_step"``, ``"short_step"``,
        ``"not_minimum"``, ``"wrong_gradient"`` or ``"not_convex"``.
    message
        What happened, with the point.
    point
        The offending point, or prices, in the order of the family's variables.
    """

    kind: str
    message: str
    point: Vector

    def __str__(self) -> str:
        return self.message


def check_family(
    family: Any,
    model: Any = None,
    *,
    bounds: tuple[float, float] = (0, 10),
    solves: int = 12,
    seed: int = 0,
) -> list[Fault]:
    """Probe a family's oracle, and return one fault of each kind that shows; none if all is well.

    The probes are those of short solves with random objectives. An empty list is evidence, not
    proof. The model is left as it was.

    Parameters
    ----------
    family
        A family object, a Pyomo `LazyConstraint` or `LazyColumns`, or a decorated function.
    model
        The `Problem`, Pyomo model or PuLP problem whose points the oracle expects. It may be left
        out where a component or decorated function knows it, or where `bounds` say enough.
    bounds
        Without a model: the range of every variable.
    solves, seed
        How many solves to try, and the seed of their objectives.

    Examples
    --------
    >>> import projcut
    >>> class Sloppy(projcut.ConstraintFamily):
    ...     def separate(self, x):
    ...         if x[0] + x[1] > 4:
    ...             yield projcut.Cut.at_most([1, 1], 3)
    >>> [fault.kind for fault in check_family(Sloppy([0, 1]))]
    ['invalid_cut']
    """
    problem, families, symbols = _subject(family, model, bounds)
    if isinstance(own := families[0], SelfChecking):
        return _one_of_each(
            [Fault(*fields) for fields in own.faults(problem, symbols, bounds, seed)]
        )
    if isinstance(own, Nonlinear):  # which refuses what it can disprove
        solve_model(problem, families, symbols, Options(max_iterations=_ROUNDS), Clock())
        return []
    recorders = [_Recorder(chosen) for chosen in families]
    random = np.random.default_rng(seed)
    for number in range(solves):
        trial = copy(problem)
        if number:  # a perturbed objective stays near the model's own, and a random one does not
            noise = random.normal(size=len(problem.cost))
            is_perturbed = number % 2 and problem.cost.any()
            trial.cost = problem.cost * np.exp(noise) if is_perturbed else noise
        options = Options(strategy=_STRATEGIES[number % 3], max_iterations=_ROUNDS)
        with symbols.borrowed():
            solve_model(trial, recorders, symbols, options, Clock())
    faults = [f for recorder in recorders for record in recorder.records for f in record.faults()]
    return _one_of_each(faults)


def _one_of_each(faults: list[Fault]) -> list[Fault]:
    return list({fault.kind: fault for fault in reversed(faults)}.values())[::-1]


def _subject(
    key: Any, model: Any, bounds: tuple[float, float]
) -> tuple[Problem, Sequence[Family], Symbols]:
    further = [key] if isinstance(key, Family) else []
    readings = (import_module(name).read_for_check(key, model, further) for name in READERS)
    for problem, families, symbols in filter(None, readings):
        chosen = [family for family in families if answers_to(family, key)]
        if not chosen:
            raise FamilyError(f"{describe(key)} is not an active family of this model.")
        return problem, chosen[:1] if further else chosen, symbols
    require_family(key)
    if model is None:
        key, width = copy(key), len(named_variables(key))
        if not width:
            raise FamilyError(f"{name_of(key)!r} names no variables. Pass its model as well.")
        key.variables = list(range(width))
        integer = getattr(key, "integer_only", False)
        model = Problem(np.zeros(width), lower=bounds[0], upper=bounds[1], integer=integer)
    if not isinstance(model, Problem):
        raise FamilyError(
            f"check_family got a {type(model).__name__} as the model. "
            "Import pyomo_projcut or pulp_projcut first, or pass a projcut.Problem."
        )
    return model, [key], Symbols(range(len(model.cost)), range(model.matrix.shape[0]))


class _Recorder(Family, Reshaping):
    """Stands in for a family, and keeps its oracles' answers across solves."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self.records: list[Any] = []

    def reduce(self, program: Program, context: Context) -> Reduction:
        reduction = reduction_of(self._family, program, replace(context, families=[self._family]))
        pairs, symbols, width = [], context.symbols, context.original.width
        for k, (oracle, variables) in enumerate(reduction.oracles):
            if k == len(self.records):
                kind: Any = _ColumnRecord if isinstance(oracle, ColumnFamily) else _RowRecord
                names = [symbols.variable_name(j) if j < width else "" for j in variables]
                self.records.append(kind(oracle, names))
            self.records[k].oracle = oracle
            pairs.append((self.records[k], variables))
        return replace(reduction, oracles=pairs)


class _RowRecord(ConstraintFamily):
    def __init__(self, oracle: ConstraintFamily, names: Sequence[str]) -> None:
        self.oracle, self.name, self.integer_only = oracle, name_of(oracle), oracle.integer_only
        self._names, self._show = names, partial(_show, names)
        self._extensions = Extensions(self.name, np.ones(len(names)), np.zeros(len(names), bool))
        self._accepted: list[Vector] = []
        self._cuts: list[Cuts] = []
        self._found: list[Fault] = []

    def initial_cuts(self) -> Any:
        return self._keep(self.oracle.initial_cuts(), np.zeros(len(self._names)))

    def separate(self, x: Vector) -> Any:
        cuts, *additions = answer = self._keep(self.oracle.separate(x.copy()), x)
        if not len(cuts) and not additions:
            self._accepted.append(x)
        elif not additions and cuts.excess(x, _CLEAR).max() < -1:
            shown = _first(cuts, self._names)
            self._report("useless_cut", f"returned only cuts that hold, such as {shown},", x)
        return answer

    def project(self, x: Vector, d: Vector) -> Step:
        length, given = self.oracle.project(x.copy(), d.copy())
        cuts, length = self._keep(given, x + d), float(np.clip(length, 0.0, 1.0))
        pierce, beyond = x + length * d, x + min(1.0, length + 0.01) * d
        if not has_projection(self.oracle):
            self.separate(beyond)  # a wrong cut removes this point
            return Step(length, cuts)
        step = f"projected from {self._show(x)} with the step {length:.6g}, but `separate`"
        if len(self.separate(pierce)[0].violated(pierce, _CLEAR)):
            self._report("long_step", f"{step} cuts off its end", pierce)
        elif length < 0.99 and np.abs(d).max() > 0.01 and self._accepts(beyond):
            self._report("short_step", f"{step} still accepts a longer one", beyond)
        return Step(length, cuts)

    def faults(self) -> Iterator[Fault]:
        cuts = Cuts.join(self._cuts)
        for point in self._accepted:
            if len(wrong := cuts.violated(point, _CLEAR)):
                shown = _first(wrong, self._names)
                what = f"returned {shown}, yet accepted a point that it removes,"
                self._report("invalid_cut", what, point)
                break
        yield from self._found

    def _accepts(self, x: Vector) -> bool:
        cuts, *additions = self.separate(x)
        return not len(cuts) and not additions

    def _keep(self, answer: Any, x: Vector) -> list[Any]:
        """Return the cuts, with those that extensions imply at `x`, and then the extensions."""
        cuts, additions = read_answer(answer, len(x), self.name)
        implied = self._extensions.cuts(additions, x, Clock())
        self._cuts.append(Cuts.join([cuts.scaled(), implied.where(implied.parent != LOCAL)]))
        return [self._cuts[-1], *additions]

    def _report(self, kind: str, what: str, point: Vector) -> None:
        self._found.append(Fault(kind, f"{self.name!r} {what} at {self._show(point)}.", point))


class _ColumnRecord(ColumnFamily):
    def __init__(self, oracle: ColumnFamily, names: Sequence[str]) -> None:
        self.oracle, self.name = oracle, name_of(oracle)
        self.count, self.exact = oracle.count, oracle.exact
        self._show = partial(_show, names)
        self._calls: list[tuple[Vector, Vector]] = []  # prices, and the first column
        self._columns: list[Vector] = []
        self._within_faults: list[Fault] = []

    def price(self, prices: Vector) -> list[Column]:
        self._listed(self.oracle.price_quickly(prices.copy()), len(prices))
        columns = self._listed(self.oracle.price(prices.copy()), len(prices))
        if columns and self.exact:
            self._calls.append((prices, columns[0].values))
            if defines(self.oracle, "price_within") and not self._within_faults:
                self._price_around(prices, self._columns[len(self._calls) // 2])
        return columns

    def _price_around(self, prices: Vector, known: Vector) -> None:
        """Bound one value so that a known column just qualifies, and expect one as cheap."""
        j, turn = len(self._calls) // 2 % len(known), len(self._calls) % 2
        ends = np.full((2, len(known)), [[-np.inf], [np.inf]])
        ends[turn, j] = known[j]
        answer = self.oracle.price_within(prices.copy(), *ends.copy())
        found = [column.values for column in self._listed(answer, len(prices))]
        room = 1e-6 * (1 + np.abs(prices) @ np.abs(known))
        if any(np.any((values < ends[0]) | (values > ends[1])) for values in found):
            what = "returned a column outside its bounds"
        elif min((prices @ values for values in found), default=np.inf) > prices @ known + room:
            what = f"missed the column {self._show(known)}"
        else:
            return
        bound = f"value {j} at {('least', 'most')[turn]} {known[j]:.6g}"
        message = f"The price_within of {self.name!r} {what}, with {bound}, at the prices"
        self._within_faults.append(Fault("not_minimum", f"{message} {self._show(prices)}.", prices))

    def faults(self) -> Iterator[Fault]:
        yield from self._within_faults
        table = np.array(self._columns)
        for prices, first in self._calls:
            better = table[np.argmin(table @ prices)]
            if prices @ (first - better) > 1e-6 * (1 + np.abs(prices) @ np.abs(first)):
                yield Fault(
                    "not_minimum",
                    f"{self.name!r} gave the minimum {self._show(first)} of price "
                    f"{prices @ first:.6g}, but its column {self._show(better)} has the price "
                    f"{prices @ better:.6g}, at the prices {self._show(prices)}.",
                    prices,
                )
                return

    def _listed(self, answer: Any, width: int) -> list[Column]:
        columns = read_columns(answer, width, self.name).listed(width)
        self._columns += [column.values for column in columns]
        return columns


def _show(names: Sequence[str], point: Vector) -> str:
    terms = [f"{names[j]} = {point[j]:.6g}" for j in np.flatnonzero(point).tolist()]
    shown = terms if len(terms) <= 8 else [*terms[:8], "..."]
    return f"({', '.join(shown) or 'all zero'})"


def _first(cuts: Cuts, names: Sequence[str]) -> str:
    cut = next(iter(cuts))
    assert cut.indices is not None
    return repr(replace(cut, variables=[names[j] for j in cut.indices]))
