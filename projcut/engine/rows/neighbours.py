"""Gets a clear answer from an oracle that rejects a point for rounding alone.

An oracle that tests ``a @ x > b`` and stops at its first find may stop at such a cut, short of one
that matters. So it is asked again, about neighbours at which those cuts hold, until it accepts one
or returns a cut that the point really violates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import EPSILON, GRAIN, ROUNDING, Tolerance, own_sizes
from projcut.engine.rows.parameters import PARAMETERS
from projcut.runtime.clock import Clock
from projcut.solvers import Model

_MARGIN = 1e-9  # how far inside a cut to aim, as a share of its size
_ULPS = 8 * EPSILON


@dataclass
class NeighbourSearch:
    lower: Vector
    upper: Vector
    rigid: Mask  # the variables that move only by rounding, and only if nothing else helps
    ask: Callable[[Vector], Cuts]
    on_satisfied: Callable[[], None]  # called when cuts that hold are all that an oracle returns
    independent: bool  # whether each rule, known by its cuts' tag, may accept another neighbour

    def decide(self, x: Vector, cuts: Cuts, tolerance: Tolerance) -> Cuts | None:
        """Return cuts that `x` violates, or none if a neighbour is accepted; None if undecided."""
        tight, known, tries = NO_CUTS, set[int](), 0
        neighbours: Iterator[Vector] = iter(())
        at, rejecting = x, set(cuts.tags) if self.independent else None
        while True:
            binds, before = _relative_excess(cuts, at) > -ROUNDING, len(tight)
            if len(binds) and not binds.any():
                self.on_satisfied()
            cuts = cuts.where(binds)
            if rejecting is not None:
                rejecting &= set(cuts.tags)
                cuts, tight = (_tagged(batch, rejecting) for batch in (cuts, tight))
            if not len(cuts):
                return NO_CUTS
            new = cuts.where(cuts.not_among(known))
            has_changed = len(new) > 0 or len(tight) < before
            if has_changed and len(known) < 2 * len(cuts) + PARAMETERS.neighbours + 10 * len(x):
                known.update(new.keys())
                tight = Cuts.join([tight, new])
                neighbours = self._neighbours(x, tight, reach=tolerance.own)
            elif (tries := tries + 1) > PARAMETERS.neighbours:
                return None
            if (neighbour := next(neighbours, None)) is None:
                return None
            at, cuts = neighbour, self.ask(neighbour)
            if len(violated := cuts.violated(x, tolerance)):
                return violated

    def _neighbours(self, x: Vector, cuts: Cuts, reach: float) -> Iterator[Vector]:
        """Yield points that differ from `x` by at most the share `reach` of each value."""
        used, index = np.unique(cuts.rows.index, return_inverse=True)
        start, size = x[used], np.maximum(np.abs(x[used]), GRAIN)
        # From here on a move is a share of its variable, and a cut's excess a share of its size.
        written = np.zeros((len(cuts), len(used)))
        written[cuts.rows.row, index] = cuts.rows.value
        table = written * (size / own_sizes(cuts.rows, x, GRAIN)[:, None])
        excess, rigid = _relative_excess(cuts, x), self.rigid[used]
        low = np.where(rigid, 0.0, np.clip((self.lower[used] - start) / size, -reach, 0.0))
        high = np.where(rigid, 0.0, np.clip((self.upper[used] - start) / size, 0.0, reach))

        def moved(move: Vector) -> Vector:
            point = x.copy()
            point[used] += size * move
            return np.clip(point, np.minimum(self.lower, x), np.maximum(self.upper, x))

        if (move := _projected(table, excess, low, high)) is not None:
            yield moved(move)
        move = _deepest(table, excess, low, high)
        yield (base := moved(move))
        # What is left are equalities. Only luck with the last digits satisfies those exactly.
        flat = excess + table @ move > -10 * ROUNDING
        if flat.any():
            movable = np.array([low < 0, high > 0])
            for values in _perturbed(base[used], movable, written[flat], cuts.rhs[flat]):
                base = base.copy()
                base[used] = values
                yield base


def _perturbed(x: Vector, movable: Mask, rows: Vector, rhs: Vector) -> Iterator[Vector]:
    """Yield points with other last digits, first those that satisfy the rows by our own sums.

    `movable` says which values may fall, and which may rise. The others change only in a later
    batch, and zeros among them never do.
    """
    random, room = np.random.default_rng(0), np.abs(rows) @ np.abs(x)
    count = max(PARAMETERS.neighbours, PARAMETERS.draws // len(x))
    with np.errstate(divide="ignore", invalid="ignore"):
        # A variable at zero is as large as it would have to be to matter in a row.
        idle = np.where(rows != 0, room[:, None] / np.abs(rows), np.inf).min(axis=0)
    size, inner = np.where(x != 0, np.abs(x), np.nan_to_num(idle, posinf=0)), movable.all(axis=0)
    scaled = rows * size * inner / np.maximum(room, 1e-300)[:, None]
    for strict in (True, False):
        shake, wide = random.uniform(-1, 1, (2, count, len(x)))
        wide *= inner
        wide -= wide @ scaled.T @ np.linalg.pinv(scaled, rcond=1e-9).T  # along the equalities
        moves = _ULPS * (shake * random.choice([0.1, 0.2, 0.5, 1], (count, 1)))
        moves += _ULPS * wide * random.choice([0, 4, 64], (count, 1))
        barred = np.where(moves < 0, ~movable[0], ~movable[1]) & (strict | (x == 0))
        points = np.unique(x + np.where(barred, 0.0, moves * size), axis=0)
        random.shuffle(points)
        in_order = np.zeros((len(points), len(rows)))
        for values, column in zip(points.T, rows.T, strict=True):
            in_order += values[:, None] * column
        misses = np.array([(in_order > rhs).sum(axis=1), (points @ rows.T > rhs).sum(axis=1)])
        order = np.lexsort((misses.max(axis=0), misses.min(axis=0)))
        yield from points[order[: PARAMETERS.neighbours // 2]]


def _tagged(cuts: Cuts, tags: set[object]) -> Cuts:
    return cuts.where(np.array([tag in tags for tag in cuts.tags], dtype=bool))


def _relative_excess(cuts: Cuts, x: Vector) -> Vector:
    return (cuts.rows.dot(x) - cuts.rhs) / own_sizes(cuts.rows, x, GRAIN)


def _projected(table: Vector, excess: Vector, low: Vector, high: Vector) -> Vector | None:
    """Step off all cuts by simultaneous projections, which nearly always do and are quick."""
    move = np.zeros(len(low))
    for _ in range(20):
        over = excess + table @ move
        if (over <= -0.01 * _MARGIN).all():
            return move
        free = table * np.where(table > 0, move > low, move < high)
        norms = np.maximum((free**2).sum(axis=1), 1e-12)
        move = np.clip(move - (np.maximum(over + _MARGIN, 0.0) / norms) @ free, low, high)
    return None


def _deepest(table: Vector, excess: Vector, low: Vector, high: Vector) -> Vector:
    """Satisfy all cuts, with room to spare in as many as allow it."""
    height, width = table.shape
    unit = 1e-3 * _MARGIN
    rows = Sparse.of_dense(np.hstack([table, np.eye(height), -np.eye(height)]))
    cost = np.repeat([0.0, -1.0, 1e3], [width, height, height])
    upper = np.concatenate([high / unit, np.ones(height), np.full(height, np.inf)])
    program = Program.over(cost, np.pad(low / unit, (0, 2 * height)), upper)
    point = Model(program.with_rows(rows, -np.inf, -excess / unit), Clock()).propose().point
    return np.zeros(width) if point is None else np.clip(point[:width] * unit, low, high)
