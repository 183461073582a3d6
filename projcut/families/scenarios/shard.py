"""A run of scenarios. This is the part that lives on a worker, and it builds its models there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.families.benders.block import Block
from projcut.families.benders.subproblems import ShardSettings, Subproblems
from projcut.families.benders.summary import BlockSummary
from projcut.families.scenarios.builder import Builder
from projcut.families.scenarios.scenario import MasterData, Scenario, ScenarioCache, ScenarioResult
from projcut.runtime.clock import Clock


@dataclass
class ScenarioShard:
    """Each model is dropped as soon as it is read. Other methods are those of `Subproblems`."""

    _builder: Builder
    _data: MasterData
    _settings: ShardSettings
    _weighted: Sequence[tuple[Any, float]]
    _groups: Indices
    _first: int  # the number of its first scenario
    _scenarios: list[Scenario] = field(default_factory=list)

    def prepare(self, clock: Clock) -> tuple[BlockSummary, Program, str]:
        """Return what the master has to know, and any warning."""
        scenarios = self._built(clock)
        warning = next((s.warning for s in scenarios if s.warning), "")
        return self._subproblems.summary(clock), together([s.shared for s in scenarios]), warning

    def blocks(self) -> list[Block]:
        return [scenario.block for scenario in self._built(Clock())]

    def results(
        self, x: Vector, given: Sequence[Vector] | None, clock: Clock
    ) -> list[ScenarioResult]:
        found = self._subproblems.second_stage(x) if given is None else given
        return [s.result(x, y, clock) for s, y in zip(self._built(Clock()), found, strict=True)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._subproblems, name)

    @cached_property
    def _subproblems(self) -> Subproblems:
        return Subproblems(self.blocks(), self._groups, self._first, self._settings)

    def _built(self, clock: Clock) -> list[Scenario]:
        cache = ScenarioCache()
        for key, weight in self._weighted[len(self._scenarios) :]:
            clock.check()
            self._scenarios.append(Scenario(key, self._builder(key), weight, self._data, cache))
        return self._scenarios


def together(parts: Sequence[Program]) -> Program:
    """Add up the objectives of programs on the same variables, and keep all bounds and rows."""
    total = replace(
        parts[0],
        cost=np.sum([part.cost for part in parts], axis=0),
        offset=sum(part.offset for part in parts),
        lower=np.max([part.lower for part in parts], axis=0),
        upper=np.min([part.upper for part in parts], axis=0),
        rows=Sparse.stack([part.rows for part in parts]),
        row_lower=np.concatenate([part.row_lower for part in parts]),
        row_upper=np.concatenate([part.row_upper for part in parts]),
    )
    rows, seen = total.rows, dict[object, int]()
    for i, run in enumerate(map(slice, rows.start[:-1], rows.start[1:])):
        terms = rows.index[run].tobytes(), rows.value[run].tobytes()
        seen.setdefault((*terms, total.row_lower[i], total.row_upper[i]), i)
    return total.only_rows(np.array(list(seen.values()), dtype=np.int64))
