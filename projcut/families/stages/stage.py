"""The numbers of one stage, in the form in which its programs are solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector
from projcut.families.benders.block import Block
from projcut.families.stages.tree import Branching

# The columns of `OutcomeArrays.picks`. Outcomes with one START have the same matrix, costs and
# next node, so that an optimal basis of one is dual feasible for the others.
MATRIX, COST, NODE, START, LINKS, BOUNDS = range(6)


class OutcomeArrays(NamedTuple):
    """Outcome k is the `Block` that `picks[k]` picks from the four tables after it."""

    picks: Indices
    matrices: Vector
    costs: Vector
    links: Vector
    bounds: Vector  # lower ones, and upper ones
    sides: Vector  # the same for the rows of each outcome
    direct: Vector  # each outcome's cost of the incoming state, and then its constant
    link_rows: Indices
    link_states: Indices
    after: Indices  # the variables of the outgoing state


@dataclass(frozen=True, eq=False)
class OutcomeTable:
    """The outcomes of a stage that have one pattern of nonzeros."""

    outcomes: Indices
    matrix: Sparse
    links: Sparse
    arrays: OutcomeArrays

    @property
    def width(self) -> int:
        return int(self.arrays.costs.shape[1])

    @property
    def work(self) -> float:
        """That of one warm solve by the kernel; see `Account`."""
        height = len(self.matrix) + len(self.arrays.after)
        return 3 + (len(self.matrix.value) + self.width) / 100 + height**2 / 2000

    def block(self, k: int) -> Block:
        arrays, picks = self.arrays, self.arrays.picks[k]
        return Block(
            self.matrix.with_values(arrays.matrices[picks[MATRIX]]),
            self.links.with_values(arrays.links[picks[LINKS]]),
            *(arrays.sides[k, 0], arrays.sides[k, 1], arrays.costs[picks[COST]]),
            *(arrays.bounds[picks[BOUNDS], 0], arrays.bounds[picks[BOUNDS], 1]),
            np.zeros(self.width, dtype=bool),
        )


@dataclass(frozen=True, eq=False)
class ScaledStage:
    branching: Branching
    successors: Indices  # each outcome's node in the next stage; 0 in the last
    tables: Sequence[OutcomeTable]
    unit: float  # of the variable for the future cost
    noise: float  # a reduced cost this small is zero

    @property
    def received(self) -> int:
        return int(self.tables[0].arrays.direct.shape[1]) - 1

    @property
    def left(self) -> int:
        return len(self.tables[0].arrays.after)

    @cached_property
    def places(self) -> Indices:
        """For each outcome: its table, its line there, and a number for its start."""
        places, starts = np.zeros((3, len(self.successors)), dtype=np.int64), 0
        for k, table in enumerate(self.tables):
            own = table.arrays.picks[:, START]
            places[:, table.outcomes] = [0 * own + k, np.arange(len(own)), starts + own]
            starts += int(own.max()) + 1
        return places

    @cached_property
    def work(self) -> Vector:
        """Of each outcome."""
        return np.asarray(np.array([table.work for table in self.tables])[self.places[0]])


class Future(NamedTuple):
    """The cost after a stage. Columns `starts[n]` to `starts[n + 1]` of `table` are node n's.

    A column (a, b, c) is the cut ``a @ state + b * future + c <= 0``, with the future cost in the
    stage's `unit`. In an inner approximation it is a state a that costs at most c, and b is 1.
    """

    table: Vector
    starts: Indices
    is_inner: bool = False

    def of(self, node: int) -> Vector:
        return self.table[:, self.starts[node] : self.starts[node + 1]]


# Scaled: by how much a program may be infeasible, as its state holds cuts only to 2e-9. The second
# is for when that leaves a state infeasible, and yet no cut removes it.
ROOM, WIDE_ROOM = 2e-8, 1e-6
SCORES = 256  # of cuts or points at a time, so that they stay in the processor's first cache

# What became of a program. CUT_OFF is infeasible, given the feasibility cuts of the next stage.
OPTIMAL, INFEASIBLE, CUT_OFF, UNBOUNDED, UNSURE = range(5)


class Solutions(NamedTuple):
    """A line for each program: its status, cost, value, cut, and outgoing state."""

    table: Vector
    received: int

    @classmethod
    def empty(cls, count: int, stage: ScaledStage) -> Solutions:
        return cls(np.zeros((count, 4 + stage.received + stage.left)), stage.received)

    @property
    def status(self) -> Vector:
        return self.table[:, 0]

    @property
    def costs(self) -> Vector:
        """Of the stage alone."""
        return self.table[:, 1]

    @property
    def values(self) -> Vector:
        """With the future."""
        return self.table[:, 2]

    @property
    def cuts(self) -> Vector:
        """Slopes on the incoming state, and a constant: an affine function below the value, or if
        the program is infeasible, one that is positive here and at no feasible state."""
        return self.table[:, 3 : 4 + self.received]

    @property
    def states(self) -> Vector:
        return self.table[:, 4 + self.received :]
