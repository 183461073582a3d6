"""One scenario as a block, and the way back to the user's units."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.errors import FamilyError
from projcut.core.powers import row_scales
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Status, Stop
from projcut.core.symbols import describe
from projcut.core.tolerances import negligible, relative_gap
from projcut.families.benders.block import BlockCache
from projcut.families.benders.integer_blocks import LEVELS, BlockSolution, improved
from projcut.families.benders.parameters import BENDERS
from projcut.families.presolve import without_copies
from projcut.families.risk import CVaR
from projcut.families.scenarios.builder import Built
from projcut.families.scenarios.tail import with_tail
from projcut.numerics.units import Units, objective_scale
from projcut.runtime.clock import Clock


@dataclass(frozen=True)
class MasterData:
    """What a scenario has to know of the master."""

    first: Program  # the first-stage variables, in the master's units
    units: Units  # of those, and of the objective
    sense: float
    relax: bool
    tolerance: float
    unlikely: float = 0.0  # the probability up to which a scenario is solved again, alone
    risk: CVaR | None = None  # if there is one, `first` ends in its threshold


class ScenarioResult(NamedTuple):
    values: Vector  # of all the model's variables, in the user's units
    cost: float  # to be minimised; weighted, unless there is a risk
    violation: float


class Scenario:
    """`shared` has the scenario's costs, bounds and rows on the first stage alone."""

    def __init__(
        self, key: Any, built: Built, weight: float, data: MasterData, cache: ScenarioCache
    ) -> None:
        program, copies = built.program, built.copies
        _check(key, built, data)
        program = program.relaxed() if data.relax else program.with_integral_bounds()
        self._data, self._width, self._copies = data, program.width, copies
        self._key, self._weight = key, weight
        self._plain = None if data.risk is None else (program.cost, program.offset)
        if data.risk is not None:
            program, copies = with_tail(program, copies, data.risk)
            self._copies = copies
        self.warning = built.mismatch and (
            f"Scenario {describe(key)}: {built.mismatch}, by position, although their keys or "
            "names differ. Give the first stage and its copies the same keys, for instance in two "
            "dicts."
        )
        # One more variable, fixed at zero, keeps a block from being empty.
        if program.width == len(copies):
            program = program.with_variables(np.zeros(1), 0.0, 0.0)
        is_own = np.ones(program.width, dtype=bool)
        is_own[copies], gain = False, weight * data.units.objective
        simple = without_copies(program, is_own, is_integer=True)
        program, self._undo = simple.program, simple.steps
        twin = cache.twin_of(program, is_own)
        self._own, units = np.flatnonzero(is_own), twin.units.copy()
        units[copies] = data.units.variables
        cost = (program.cost * units)[self._own]
        weight *= 1 - data.risk.weight if data.risk else 1  # all that counts outside the tail
        self._unweighted = cost if weight <= data.unlikely and cost.any() else None
        self._units, program = units[self._own], Units(units, gain).apply(program)
        has_own = program.rows.reduce(np.logical_or, is_own[program.rows.index])
        plain = np.flatnonzero(~has_own & program.has_bounds)
        self.shared = program.only_rows(plain).only_variables(copies)
        program = program.only_rows(np.flatnonzero(has_own & program.has_bounds))
        self._scales = twin.scales_for(row_scales(program.rows, ~is_own | program.integer))
        program = program.with_rows_scaled(self._scales)
        own, links = program.only_variables(self._own), program.only_variables(copies).rows
        self.block = cache.block(own, links.merged(len(copies)))

    def result(self, x: Vector, y: Vector, clock: Clock) -> ScenarioResult:
        """Return the result of the recourse `y`, or of a better one in an unlikely scenario."""
        cost = self._unweighted
        if cost is not None and (best := self._better(x, y, cost, clock)) is not None:
            result = self._result(x, best)
            if result.violation <= self._data.tolerance:
                return result
        return self._result(x, y)

    def _better(self, x: Vector, y: Vector, cost: Vector, clock: Clock) -> Vector | None:
        """Minimise the scenario's own cost. Once the time is up, `y` has to do."""
        block, found = replace(self.block, cost=cost * objective_scale(cost)), BlockSolution(None)
        if self._data.risk is not None:  # an excess that may be negative moves with the cost
            block = replace(block, lower=np.append(block.lower[:-1], -np.inf))
        with suppress(Stop):
            for level in range(len(LEVELS)):
                found = improved(found, block, x, level, clock)
                if relative_gap(found.upper, found.lower) <= BENDERS.unlikely_gap:
                    break
        if found.upper == -np.inf and self._weight > 0:
            key = describe(self._key)
            raise Stop(Status.UNBOUNDED, f"The recourse of scenario {key} is unbounded.")
        known = float(block.cost @ y)
        is_better = found.upper < known - negligible(known, 0.0)
        return found.point if is_better and found.upper > -np.inf else None

    def _result(self, x: Vector, y: Vector) -> ScenarioResult:
        block, data = self.block, self._data
        y = np.where(block.integer, np.round(y), np.clip(y, block.lower, block.upper)) + 0.0
        y, violation = block.repair(x, y, self._scales, data.tolerance)
        values: Vector = np.zeros(len(x) + len(y))
        values[self._copies], values[self._own] = x * data.units.variables, y * self._units
        cost = (self.shared.value(x) + float(block.cost @ y)) / data.units.objective
        for undo in reversed(self._undo):
            values = undo(Solution(values, cost)).point
        values = values[: self._width]
        if self._plain is not None:
            cost = float(self._plain[0] @ values) + self._plain[1]
        return ScenarioResult(values, cost, violation)


@dataclass
class _Twin:
    """The first scenario with some matrix, up to the coefficients of the first stage."""

    values: Vector
    units: Vector
    scales: Vector | None = None

    def scales_for(self, scales: Vector) -> Vector:
        """Return the twin's factors on the rows, unless a scenario's own are far from them."""
        known = self.scales = scales if self.scales is None else self.scales
        return known if len(known) == len(scales) and _are_near(known, scales) else scales


class ScenarioCache(BlockCache):
    """Scenarios with one matrix get the same units, so that their blocks have one matrix too."""

    def __init__(self) -> None:
        super().__init__()
        self._twins: dict[int, _Twin] = {}

    def twin_of(self, program: Program, is_own: Mask) -> _Twin:
        rows = program.rows
        arrays = rows.start, rows.index, rows.value[is_own[rows.index]], program.integer
        twin = self._twins.get(key := hash(tuple(array.tobytes() for array in arrays)))
        if twin is None or not _are_near(twin.values, rows.value):
            twin = self._twins[key] = _Twin(rows.value, Units.of(program).variables)
        return twin


def _are_near(one: Vector, other: Vector) -> bool:
    sizes = np.abs([one, other])
    return bool((sizes.max(axis=0) <= BENDERS.twin_ratio * sizes.min(axis=0)).all())


def check_sense(key: Any, built: Built, sense: float) -> None:
    if built.sense != sense and (built.program.cost.any() or built.program.offset):
        verb = {1.0: "minimises", -1.0: "maximises"}
        raise FamilyError(
            f"Scenario {describe(key)} {verb[built.sense]}, but the main model "
            f"{verb[sense]}. Give their objectives the same sense."
        )


def _check(key: Any, built: Built, data: MasterData) -> None:
    check_sense(key, built, data.sense)
    first = data.first.only_variables(np.arange(len(built.copies)))
    value = first.lower * data.units.variables[: first.width]
    # Pyomo's fixed variables arrive as continuous ones.
    is_fixed_integer = (first.lower == first.upper) & (value == np.round(value))
    is_odd = built.program.integer[built.copies] & ~(first.integer | is_fixed_integer)
    for j in () if data.relax else built.copies[is_odd]:
        raise FamilyError(
            f"Scenario {describe(key)} has the integer copy "
            f"{built.read.symbols.variable_name(j)!r} of a continuous first-stage variable. "
            "Declare both the same."
        )
