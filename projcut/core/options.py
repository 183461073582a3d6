"""The options of a solve, checked in one place for every front end."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from projcut.core.errors import OptionError, suggest
from projcut.core.iteration import Iteration
from projcut.core.tolerances import FEASIBILITY


@dataclass(frozen=True)
class Options:
    """See `projcut.solve`."""

    solver: Any = None
    strategy: Any = "auto"
    time_limit: float | None = None
    max_iterations: int | None = None
    rel_gap: float | None = None
    abs_gap: float | None = None
    feasibility_tol: float = FEASIBILITY
    relax: bool = False
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    threads: int | None = None
    executor: Any = None
    callback: Callable[[Iteration], Any] | None = None
    log: Any = False
    start: Any = None
    max_nodes: float | None = None

    def __post_init__(self) -> None:
        for name in ("time_limit", "rel_gap", "abs_gap"):
            self._require(name, _is_number, "a number that is not negative")
        self._require(
            "feasibility_tol",
            lambda value: _is_number(value) and 1e-10 <= value <= 1e-2,
            "a number from 1e-10 to 1e-2",
        )
        self._require("max_iterations", _is_count, "a whole number that is not negative")
        self._require(
            "max_nodes",
            lambda value: (_is_count(value) and value > 0) or value == math.inf,
            "a whole number from 1, or math.inf",
        )
        self._require("threads", _is_count, "a whole number that is not negative")
        self._require("relax", lambda value: value in (True, False), "True or False")
        self._require("solver_options", lambda value: isinstance(value, Mapping), "a dict")
        self._require("executor", lambda value: hasattr(value, "submit"), "an executor")
        self._require("callback", callable, "a function that takes an iteration")

    def _require(self, name: str, accepts: Callable[[Any], bool], wanted: str) -> None:
        value = getattr(self, name)
        if value is not None and not accepts(value):
            raise OptionError(f"The option {name!r} is {value!r}. It must be {wanted}.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Build options from keywords, where None stands for the default."""
        return cls(**{name: value for name, value in spell(given).items() if value is not None})


def spell(given: Mapping[str, Any], synonyms: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Rename a front end's `synonyms` to what they stand for, and refuse unknown names."""
    synonyms = synonyms or {}
    known = {option.name for option in fields(Options)} | set(synonyms)
    spelled: dict[str, Any] = {}
    for name, value in given.items():
        if name not in known:
            raise OptionError(f"There is no option {name!r}. {suggest(str(name), known)}")
        meaning = synonyms.get(name, name)
        if spelled.get(meaning) is None:
            spelled[meaning] = value
        elif value is not None and value != spelled[meaning]:
            raise OptionError(
                f"The option {meaning!r} is given twice, under two names. Give it only once."
            )
    return spelled


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and float(value) >= 0


def _is_count(value: Any) -> bool:
    return _is_number(value) and math.isfinite(value) and value == int(value)
