"""Builds every model once, and keeps its numbers in the user's units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.standard_form import Program
from projcut.families.risk import CVaR
from projcut.families.stages.builder import StageBuilder, StageModel
from projcut.families.stages.tree import Branching


class Distinct:
    """Arrays of one length, of which each is stored once."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self.picks: list[int] = []  # which of them each one that was added is

    def add(self, array: Vector) -> None:
        self.picks.append(self._numbers.setdefault(array.tobytes(), len(self._numbers)))

    @property
    def table(self) -> Vector:
        numbers = np.frombuffer(b"".join(self._numbers))
        return numbers.reshape(len(self._numbers), len(numbers) // len(self._numbers))


class Pattern:
    """The outcomes of a stage whose models differ in their numbers only."""

    def __init__(self, first: Program, before: Indices, after: Indices) -> None:
        self.rows, self.width, self.before, self.after = first.rows, first.width, before, after
        self.outcomes: list[int] = []
        self.offsets: list[float] = []
        self.values, self.costs, self.bounds, self.sides = (Distinct() for _ in range(4))

    def add(self, outcome: int, program: Program) -> None:
        self.outcomes.append(outcome)
        self.offsets.append(program.offset)
        self.values.add(program.rows.value)
        self.costs.add(program.cost)
        self.bounds.add(np.concatenate([program.lower, program.upper]))
        self.sides.add(np.concatenate([program.row_lower, program.row_upper]))


class ReadStage(NamedTuple):
    branching: Branching
    patterns: list[Pattern]


@dataclass(frozen=True)
class ReadStages:
    stages: Sequence[ReadStage]
    builder: StageBuilder
    risk: CVaR | None

    @property
    def sense(self) -> float:
        return self.builder.sense or 1.0

    def digests(self) -> list[str]:
        """Return for each stage a hash of all that the cost from there on depends on."""
        digests = [repr((self.risk, self.sense))]
        for t, (branching, patterns) in reversed(list(enumerate(self.stages))):
            chances = branching.chances
            parts: list[Any] = [chances.start, chances.index, chances.value]
            parts += [later.branching.entered_by for later in self.stages[t + 1 : t + 2]]
            for pattern in patterns:
                parts += [pattern.rows.start, pattern.rows.index, pattern.before, pattern.after]
                parts += [pattern.outcomes, pattern.offsets]
                for numbers in (pattern.values, pattern.costs, pattern.bounds, pattern.sides):
                    parts += [numbers.table, numbers.picks]
            digest = sha256(digests[-1].encode())
            for part in parts:
                array = np.asarray(part, dtype="<f8") + 0.0
                digest.update(repr(array.shape).encode() + array.tobytes())
            digests.append(digest.hexdigest())
        return digests[:0:-1]


def read_stage(t: int, branching: Branching, builder: StageBuilder) -> ReadStage:
    patterns: dict[tuple[object, ...], Pattern] = {}
    for outcome, key in enumerate(branching.keys):
        program, before, after = _in_standard_form(builder(t, key))
        arrays = program.rows.start, program.rows.index, before, after
        if (shape := (program.width, *(array.tobytes() for array in arrays))) not in patterns:
            patterns[shape] = Pattern(program, before, after)
        patterns[shape].add(outcome, program)
    return ReadStage(branching, list(patterns.values()))


def _in_standard_form(model: StageModel) -> tuple[Program, Indices, Indices]:
    """Return a program in which the incoming state has no bounds, the outgoing state has variables
    of its own, and no bounds cross. Rows take the place of all three."""
    program, before, after = model.program, model.before, model.after
    if len({*before.tolist(), *after.tolist()}) < len(before) + len(after):
        is_first = np.isin(np.arange(len(after)), np.unique(after, return_index=True)[1])
        shared = np.flatnonzero(np.isin(after, before) | ~is_first)
        copies, originals = program.width + np.arange(len(shared)), after[shared]
        program = program.with_variables(np.zeros(len(shared)), -np.inf, np.inf)
        program = program.with_rows(Sparse.of_terms((originals, 1.0), (copies, -1.0)), 0.0, 0.0)
        after = after.copy()
        after[shared] = copies
    lower, upper = program.lower[before], program.upper[before]
    if (is_bounded := np.isfinite(lower) | np.isfinite(upper)).any():
        rows = Sparse.identity(int(is_bounded.sum())).renumber(before[is_bounded])
        program = program.with_rows(rows, lower[is_bounded], upper[is_bounded])
        program = program.with_bounds(before, -np.inf, np.inf)
    if program.has_crossed_bounds:
        program = replace(
            program,
            upper=np.maximum(program.lower, program.upper),
            row_upper=np.maximum(program.row_lower, program.row_upper),
        ).with_rows(Sparse.empty(1), 1.0, np.inf)
    return program, before, after
