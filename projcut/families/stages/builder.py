"""Calls the user's function for a stage and a key, and reads the model that it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from projcut.contracts.second_model import SecondModel
from projcut.core.arrays import Indices, Mask
from projcut.core.errors import FamilyError, ModelError, warn
from projcut.core.problem import to_program
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols, describe, lasting, members
from projcut.families.scenarios.copies import Layout
from projcut.families.scenarios.submodel import ONE_AT_A_TIME, read_submodel
from projcut.runtime.current_clock import check_clock

_VERBS = {1.0: "minimises", -1.0: "maximises"}


class StageModel(NamedTuple):
    model: Any
    read: SecondModel
    program: Program  # a minimisation, in the user's units and without integer variables
    before: Indices  # in the order of the state that the stage before leaves
    after: Indices


def place_of(t: int, key: Any) -> str:
    return f"Stage {t + 1}, key {describe(key)}"


@dataclass
class StageBuilder:
    """The first model of each stage fixes the order of the state that the stage leaves."""

    build: Callable[[int, Any], Any]
    language: type[Any] | None  # see `read_submodel`
    sense: float | None  # that of the main model, or else of the first model with an objective
    relax: bool
    layouts: list[Layout]  # of the state before each stage, as far as it is known
    integer: list[Mask]  # which of its variables are integer in the main model
    _has_warned: bool = field(default=False, init=False)
    _earlier: Symbols | None = field(default=None, init=False)  # in case its model comes again

    def __call__(self, t: int, key: Any) -> StageModel:
        with ONE_AT_A_TIME:
            check_clock()
            answer = self.build(t + 1, key)
            try:
                return self._read(t, key, answer)
            except (FamilyError, ModelError) as error:
                raise type(error)(f"{place_of(t, key)}: {error}") from error

    def __getstate__(self) -> dict[str, Any]:
        """A copy holds none of the user's models."""
        return {**vars(self), "_earlier": None}

    def _read(self, t: int, key: Any, answer: Any) -> StageModel:
        if not isinstance(answer, tuple | list) or len(answer) != 3:
            raise FamilyError(
                f"build returned {_kind_of(answer)}. Return three things: the stage's model, its "
                "variables for the state that it receives, and those for the state that it leaves."
            )
        given = [() if state is None else lasting(state) for state in answer[1:]]
        listed = [members(state) for state in given]
        named = [*listed[0], *listed[1]]
        read = read_submodel(answer[0], named, self.language, "Stages", self._earlier)
        self._earlier = read.symbols
        program, sense = to_program(read.problem, read.symbols)
        if program.cost.any() or program.offset:
            self._check_sense(sense)
        is_first = len(self.layouts) == t + 1
        if is_first:
            self.layouts.append(Layout.of(given[1]))
        before, after = (read.symbols.variable_numbers(state, "Stages") for state in listed)
        self._check_states(t, before, after)
        before, after = (
            numbers[self._order(t, key, layout, state)]
            for numbers, layout, state in zip(
                (before, after), self.layouts[t:], given, strict=False
            )
        )
        for j in before[(program.lower == program.upper)[before]][:1]:
            self._warn_once(
                f"{place_of(t, key)}: {read.symbols.variable_name(j)!r} is fixed, so the stage "
                "before has to leave exactly that value. To receive any state, do not fix it."
            )
        is_integer = np.zeros(program.width, dtype=bool)
        is_integer[before] = self.integer[t]
        if is_first:
            self.integer.append(is_integer[after])
        if program.integer.any():
            for j in () if self.relax else np.flatnonzero(program.integer & ~is_integer):
                raise FamilyError(
                    f"{read.symbols.variable_name(j)!r} is integer, but only the main model may "
                    "have integer variables. Make it continuous, or solve with relax=True."
                )
            program = program.relaxed()
        return StageModel(answer[0], read, program, before, after)

    def _check_sense(self, sense: float) -> None:
        self.sense = self.sense or sense
        if sense != self.sense:
            raise FamilyError(
                f"its model {_VERBS[sense]}, but the models before it {_VERBS[self.sense][:-1]}. "
                "Give all objectives the same sense."
            )

    def _check_states(self, t: int, before: Indices, after: Indices) -> None:
        received, left = (len(layout.entries) for layout in self.layouts[t : t + 2])
        if not len(before) == len(set(before.tolist())) == received:
            source = f"stage {t}" if t else "the main model"
            raise FamilyError(
                f"it receives a state of {len(set(before.tolist()))} variables, but {source} "
                f"leaves {received}. Return a different variable for each, under the same key or "
                "in the same order."
            )
        if len(after) != left:
            raise FamilyError(
                f"it leaves a state of {len(after)} variables, but the stage's first key leaves "
                f"{left}. Return the same state for every key of a stage."
            )

    def _order(self, t: int, key: Any, layout: Layout, state: Any) -> list[int]:
        if not layout.entries:
            return []
        order, mismatch = layout.match(Layout.of(state))
        if mismatch:
            self._warn_once(
                f"{place_of(t, key)}: {mismatch}, by position, although their keys or names "
                "differ. Give the states of all stages the same keys, for instance in dicts."
            )
        return order

    def _warn_once(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(message)


def _kind_of(answer: Any) -> str:
    is_listed = isinstance(answer, tuple | list)
    return f"{len(answer)} things" if is_listed else f"a {type(answer).__name__}"
