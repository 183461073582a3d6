"""The oracle of convex inequalities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from projcut.contracts.hooks import Curvature, Curved, Effort, Exhaustive, Finding
from projcut.contracts.separation import ConstraintFamily, Step
from projcut.core.arrays import Indices, Objects, Sparse, Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.tolerances import TOLERANCES
from projcut.families.convex.tangents import Label, Tangents
from projcut.families.convex.tape import Tape


class Definitions(NamedTuple):
    """How the variables of the extended formulation follow from the model's own."""

    variables: Indices
    tape: Tape  # of their values
    depth: int  # see `Lifting`


class ConvexOracle(ConstraintFamily, Exhaustive, Curved):
    effort = Effort(curved=True)

    def __init__(
        self,
        name: str,
        batches: Sequence[Tangents],
        bounds: tuple[Vector, Vector],
        first_cuts: Cuts = NO_CUTS,
        definitions: Definitions | None = None,
    ) -> None:
        self.name, self._batches, self._bounds = name, batches, bounds
        self._first_cuts, self._definitions = first_cuts, definitions
        self._inner: Vector | None = None  # of the last projection, by which a tree's cuts support

    def initial_cuts(self) -> Cuts:
        return self._first_cuts

    def separate(self, x: Vector) -> Cuts:
        return Cuts.join([batch.separate(x) for batch in self._batches])

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        inner = (None if batch.is_supporting else self._inner for batch in self._batches)
        cuts = Cuts.join(
            [b.separate(x, point) for b, point in zip(self._batches, inner, strict=True)]
        )
        can_repair = prove and self._definitions is not None and self._holds(self._completed(x))
        return Finding(cuts, repair=self._completed if can_repair else None)

    def project(self, x: Vector, d: Vector) -> Step:
        self._inner = x
        steps, cuts = zip(*(batch.project(x, d) for batch in self._batches), strict=True)
        # Newton's method comes from outside, and may have stopped short of the boundary.
        return Step(min(steps) if self._holds(x + min(steps) * d) else 0.0, Cuts.join(cuts))

    def curvature(self, x: Vector, tags: Objects, multipliers: Vector) -> Curvature | None:
        cuts, roots = [], [Sparse.empty(0)]
        x = np.clip(x, *self._bounds)  # beyond them a function need not be convex
        for batch in self._batches:
            weights, entries = np.zeros(len(batch.pattern)), x[batch.pattern.index]
            for tag, multiplier in zip(tags, multipliers.tolist(), strict=True):
                if isinstance(tag, Label) and tag.batch == id(batch):
                    weights[tag.number] += multiplier / batch.origins.factors[tag.number]
            if (root := batch.hessian(entries, np.maximum(weights, 0.0))) is None and weights.any():
                return None
            cuts.append(batch.cuts(batch.tangents(entries), np.arange(len(weights))))
            roots += [] if root is None else [root.take(np.flatnonzero(weights > 0))]
        return Curvature(Cuts.join(cuts), Sparse.stack(roots))

    def _holds(self, x: Vector) -> bool:
        if not np.isfinite(x).all():
            return False
        cuts = self.separate(x)
        return not len(cuts) or not len(cuts.scaled().violated(x, TOLERANCES[0]))

    def _completed(self, point: Vector) -> Vector:
        """Give each new variable the value that it stands for, and each slack its least."""
        assert self._definitions is not None
        x, (variables, tape, depth) = point.copy(), self._definitions
        for _ in range(depth + 1):
            if len(variables):
                x[variables] = tape.values(x)
            if not np.isfinite(x).all():
                break
            for batch in self._batches:
                batch.settle(x)
        return np.clip(x, *self._bounds)
