"""Calls the user's function for a scenario, and reads the model that it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from projcut.contracts.second_model import SecondModel
from projcut.core.arrays import Indices, distinct
from projcut.core.errors import FamilyError, ModelError
from projcut.core.problem import to_program
from projcut.core.standard_form import Program
from projcut.core.symbols import describe, lasting, members
from projcut.families.scenarios.copies import Layout
from projcut.families.scenarios.submodel import ONE_AT_A_TIME, read_submodel
from projcut.runtime.current_clock import check_clock


class Built(NamedTuple):
    model: Any
    read: SecondModel
    program: Program
    sense: float
    copies: Indices
    mismatch: str = ""  # describes a copy that was matched by position, against its key or name


@dataclass(frozen=True)
class Builder:
    """It travels to the workers, so it holds nothing of the master's model."""

    build: Callable[[Any], Any]
    language: type[Any]  # of the master's symbols
    layout: Layout  # of the first stage

    def __call__(self, key: Any) -> Built:
        with ONE_AT_A_TIME:
            check_clock()  # other threads' models may have taken long
            answer = self.build(key)
            try:
                return self._read(answer)
            except (FamilyError, ModelError) as error:
                raise type(error)(f"Scenario {describe(key)}: {error}") from error

    def _read(self, answer: Any) -> Built:
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise FamilyError(
                f"build returned a {type(answer).__name__}. Return a pair: the scenario's model, "
                "and its copies of the first-stage variables."
            )
        model, given = answer[0], lasting(answer[1])
        copies, width = members(given), len(self.layout.entries)
        read = read_submodel(model, copies, self.language, "Scenarios")
        numbers = read.symbols.variable_numbers(copies, "Scenarios")
        if not len(numbers) == len(distinct(numbers)) == width:
            raise FamilyError(
                f"build returned {len(numbers)} copies of {width} first-stage variables. "
                "Return a different variable for each, under the same key or in the same order."
            )
        order, mismatch = self.layout.match(Layout.of(given))
        return Built(model, read, *to_program(read.problem, read.symbols), numbers[order], mismatch)
