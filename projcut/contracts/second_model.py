"""A model that defines a family, and the front ends that can read one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from projcut.contracts.reduction import Family
from projcut.core.arrays import Sparse
from projcut.core.problem import Problem
from projcut.core.symbols import Symbols


@dataclass(frozen=True)
class SecondModel:
    """A model that defines a family."""

    problem: Problem
    families: Sequence[Family]
    symbols: Symbols
    forms: Sparse  # one row an expression, with the constant after the last variable

    @classmethod
    def of_arrays(cls, problem: Problem, expressions: Sequence[Any], family: str) -> SecondModel:
        height, width = problem.matrix.shape
        symbols = Symbols(range(width), range(height))
        index, value = [], []
        for given in expressions:
            terms = given if isinstance(given, dict) else {given: 1.0}
            terms = {None: given} if isinstance(given, float) else terms
            named = iter(symbols.variable_numbers([j for j in terms if j is not None], family))
            index.append(np.array([width if j is None else next(named) for j in terms], np.int64))
            value.append(np.array(list(terms.values()), dtype=np.float64))
        return cls(problem, (), symbols, Sparse.of_lists(index, value))


class ReadsModels(ABC):
    """The symbols of a modelling language, which can read further models of it."""

    @abstractmethod
    def read_second(
        self, model: Any, expressions: Sequence[Any], family: str
    ) -> SecondModel | None:
        """Read a model and linear expressions of its variables; None if it is no such model."""

    @staticmethod
    @abstractmethod
    def read_model(
        model: Any, variables: Sequence[Any], earlier: Symbols | None = None
    ) -> SecondModel | None:
        """Read a model with its objective, and with `variables` even if it does not use them.

        If the `earlier` reading was of the same model, what cannot have changed may come from it.
        """

    @abstractmethod
    def show(self, values: Sequence[Any]) -> None:
        """Put a value in every variable, and change nothing else."""
