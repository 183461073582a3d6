"""Calls the user's function for a scenario, and reads the model that it returns."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from projcut.contracts.second_model import ReadsModels, SecondModel
from projcut.core.arrays import Indices, distinct
from projcut.core.errors import FamilyError, ModelError
from projcut.core.problem import Problem, to_program
from projcut.core.standard_form import Program
from projcut.core.symbols import describe, lasting, members
from projcut.families.scenarios.copies import Layout
from projcut.runtime.current_clock import check_clock

_ONE_AT_A_TIME = threading.RLock()  # modelling languages are not made for threads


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
        with _ONE_AT_A_TIME:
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
        copies, width, read = members(given), len(self.layout.entries), None
        if isinstance(model, Problem):
            read = SecondModel.of_arrays(model, (), "Scenarios")
        elif issubclass(self.language, ReadsModels):
            read = self.language.read_model(model, copies)
        if read is None:
            raise FamilyError(
                f"build returned a {type(model).__name__} as the model. Write it in the same "
                "language as the main model, or as a projcut.Problem."
            )
        if read.families:
            raise FamilyError("its model has lazy families. Write their rows out.")
        numbers = read.symbols.variable_numbers(copies, "Scenarios")
        if not len(numbers) == len(distinct(numbers)) == width:
            raise FamilyError(
                f"build returned {len(numbers)} copies of {width} first-stage variables. "
                "Return a different variable for each, under the same key or in the same order."
            )
        order, mismatch = self.layout.match(Layout.of(given))
        return Built(model, read, *to_program(read.problem, read.symbols), numbers[order], mismatch)
