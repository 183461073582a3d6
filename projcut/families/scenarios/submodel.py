"""Reads a model that a user's function has built, and hands it back with a solution."""

from __future__ import annotations

import copy
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from projcut.contracts.second_model import ReadsModels, SecondModel
from projcut.core.arrays import Vector
from projcut.core.errors import FamilyError
from projcut.core.problem import Problem
from projcut.core.registry import READERS
from projcut.core.symbols import Symbols

ONE_AT_A_TIME = threading.RLock()  # modelling languages are not made for threads


def read_submodel(
    model: Any,
    variables: Sequence[Any],
    language: type[Any] | None,
    family: str,
    earlier: Symbols | None = None,
) -> SecondModel:
    """`language` is the class of the main model's symbols. None tries those of all plugins."""
    read = None
    if isinstance(model, Problem):
        read = SecondModel.of_arrays(model, (), family)
    elif language is None:
        languages = (import_module(name).LANGUAGE for name in READERS)
        readings = (x.read_model(model, variables, earlier) for x in languages)
        read = next(filter(None, readings), None)
    elif issubclass(language, ReadsModels):
        read = language.read_model(model, variables, earlier)
    if read is None:
        raise FamilyError(
            f"build returned a {type(model).__name__} as the model. Write it in the same "
            "language as the main model, or as a projcut.Problem."
        )
    if read.families:
        raise FamilyError("its model has lazy families. Write their rows out.")
    return read


def with_values(model: Any, read: SecondModel, values: Vector) -> Any:
    """Return the model with values in its variables. A `Problem` is copied, and gets `values`."""
    if isinstance(read.symbols, ReadsModels):
        read.symbols.show(values.tolist())
        return model
    problem = copy.copy(model)
    problem.values = values.copy()
    return problem
