"""A run of scenarios. This is the part that lives on a worker, and it builds its models there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.families.benders.block import Block
from projcut.families.benders.subproblems import Subproblems, Terms
from projcut.families.benders.survey import Survey
from projcut.families.scenarios.builder import Builder
from projcut.families.scenarios.scenario import Alike, Outcome, Scenario, Setting
from projcut.runtime.clock import Clock


class Run:
    """Each model is dropped as soon as it is read. Other methods are those of `Subproblems`."""

    def __init__(
        self,
        builder: Builder,
        weighted: Sequence[tuple[Any, float]],
        groups: Indices,
        first: int,
        setting: Setting,
        terms: Terms,
    ) -> None:
        self._builder, self._weighted, self._setting = builder, weighted, setting
        self._place = groups, first, terms
        self._scenarios: list[Scenario] = []

    def prepare(self, clock: Clock) -> tuple[Survey, Program, str] | None:
        """Return what the master has to know and any warning, or None if the solve has to end."""
        if not self._build(clock) or not (survey := self._subproblems.survey(clock)):
            return None
        warning = next((s.warning for s in self._scenarios if s.warning), "")
        return survey, together([s.shared for s in self._scenarios]), warning

    def blocks(self) -> list[Block]:
        self._build(Clock())
        return [scenario.block for scenario in self._scenarios]

    def outcomes(
        self, x: Vector, given: Sequence[Vector] | None, clock: Clock
    ) -> list[Outcome] | Stop:
        self._build(Clock())
        found = self._subproblems.second_stage(x) if given is None else given
        if isinstance(found, Stop):
            return found
        try:
            return [s.outcome(x, y, clock) for s, y in zip(self._scenarios, found, strict=True)]
        except Stop as stop:
            return stop

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._subproblems, name)

    @cached_property
    def _subproblems(self) -> Subproblems:
        return Subproblems(self.blocks(), *self._place)

    def _build(self, clock: Clock) -> bool:
        alike = Alike()
        for key, weight in self._weighted[len(self._scenarios) :]:
            if clock.is_over:
                return False
            self._scenarios.append(Scenario(key, self._builder(key), weight, self._setting, alike))
        return True


def together(parts: Sequence[Program]) -> Program:
    """Add up the objectives of programs on the same variables, and keep all bounds and rows."""
    whole = replace(
        parts[0],
        cost=np.sum([part.cost for part in parts], axis=0),
        offset=sum(part.offset for part in parts),
        lower=np.max([part.lower for part in parts], axis=0),
        upper=np.min([part.upper for part in parts], axis=0),
        rows=Sparse.stack([part.rows for part in parts]),
        row_lower=np.concatenate([part.row_lower for part in parts]),
        row_upper=np.concatenate([part.row_upper for part in parts]),
    )
    rows, seen = whole.rows, dict[object, int]()
    for i, run in enumerate(map(slice, rows.start[:-1], rows.start[1:])):
        terms = rows.index[run].tobytes(), rows.value[run].tobytes()
        seen.setdefault((*terms, whole.row_lower[i], whole.row_upper[i]), i)
    return whole.only_rows(np.array(list(seen.values()), dtype=np.int64))
