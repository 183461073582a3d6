"""The cuts on the cost from one stage on, for all its nodes.

An optimality cut stays while it is the highest at one of the latest trial states. See de Matos,
Philpott and Finardi, *Improving the performance of stochastic dual dynamic programming*, who call
this Level 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Mask, Vector
from projcut.families.stages.stage import SCORES, Future

_STEEPEST = 2.0**14  # of a scaled cut; shrinking a row further hides its violation


class NodeCuts:
    """Affine functions of the state, node by node: a line of slopes and a constant each."""

    def __init__(self, nodes: Indices, lines: Vector, count: int) -> None:
        self.nodes, self.lines = nodes, lines
        self._table = np.ascontiguousarray(lines.T)
        self._starts = nodes.searchsorted(np.arange(count + 1))

    def __len__(self) -> int:
        return len(self.nodes)

    def highest(
        self, nodes: Indices, points: Vector, heights: Vector | None = None
    ) -> tuple[Vector, Indices]:
        """Return the greatest value at each point, and the cut that has it; or else the given
        height, and -1. A point is a state and a last entry of 1, or a ray and 0."""
        from projcut.families.stages.kernels import highest_cuts

        heights = np.full(len(nodes), -np.inf) if heights is None else heights.copy()
        owners = np.full(len(nodes), -1)
        if len(self.nodes) and len(nodes):
            highest_cuts(
                self._table, self._starts, nodes, points, heights, owners, np.zeros(SCORES)
            )
        return heights, owners


def points_of(states: Vector, weight: float = 1.0) -> Vector:
    points = np.full((len(states), states.shape[1] + 1), weight)
    points[:, :-1] = states
    return points


class CutPool:
    def __init__(self, count: int, width: int, unit: float, most: float) -> None:
        """It has `count` nodes and states of `width` variables, and remembers the `most` of them
        for each node. `unit` is that of the future cost in the stage before."""
        none: Vector = np.empty((0, width + 1))
        self.optimality = self.feasibility = NodeCuts(NO_INDICES, none, count)
        self.causes: list[Any] = []  # of each feasibility cut: the stage and key that it is for
        self.is_lasting: Mask = np.empty(0, dtype=bool)  # those keep the stage before bounded
        self._count, self._unit, self._most = count, unit, most * count
        # The trial states, each with its node, its highest cut and the height of that.
        self._nodes, self._points, self._owners = NO_INDICES, none, NO_INDICES
        self._heights: Vector = np.empty(0)
        self._known: set[bytes] = set()
        self._future: Future | None = None

    @property
    def future(self) -> Future:
        """The cuts as the stage before takes them."""
        if self._future is None:
            cuts, steepest = self.optimality.lines, np.abs(self.optimality.lines[:, :-1])
            scales = np.maximum(steepest.max(axis=1, initial=0.0) / _STEEPEST, self._unit)
            lines = np.concatenate([cuts / scales[:, None], self.feasibility.lines])
            future = np.append(-self._unit / scales, np.zeros(len(self.feasibility)))
            nodes = np.append(self.optimality.nodes, self.feasibility.nodes)
            order = nodes.argsort(kind="stable")
            table = np.vstack([lines.T[:-1], future, lines.T[-1]]).take(order, axis=1)
            self._future = Future(table, nodes[order].searchsorted(np.arange(self._count + 1)))
        return self._future

    @property
    def trial_states(self) -> Vector:
        """For each optimality cut, a state at which it is the highest; NaN if there is none."""
        states = np.full(self.optimality.lines.shape, np.nan)
        states[self._owners] = self._points
        return states[:, :-1]

    def values(self, nodes: Indices, points: Vector) -> Vector:
        """Return the lower bounds at some points: infinite where a feasibility cut is violated."""
        is_cut_off = self.feasibility.highest(nodes, points)[0] > 1e-9
        return np.where(is_cut_off, np.inf, self.optimality.highest(nodes, points)[0])

    def add(self, nodes: Indices, points: Vector, lines: Vector) -> Mask:
        """Take a cut from each point, and return which are higher there than all earlier ones.
        Those from rays are never dropped."""
        heights, owners = self.optimality.highest(nodes, points)
        terms = lines * points
        is_new: Mask = terms.sum(axis=1) > heights + 1e-11 * np.abs(terms).sum(axis=1) + 1e-13
        is_state: Mask = points[:, -1] != 0
        self._remember(nodes[is_state], points[is_state], owners[is_state], heights[is_state])
        if is_new.any():
            self._take(nodes[is_new], lines[is_new], ~is_state[is_new])
        return is_new

    def restore(self, nodes: Indices, lines: Vector, states: Vector) -> None:
        """Take the cuts of a file as they are, with their `trial_states`."""
        is_state, order = np.asarray(~np.isnan(states).any(axis=1)), nodes.argsort(kind="stable")
        self.optimality = NodeCuts(nodes[order], lines[order], self._count)
        self.is_lasting, self._future = ~is_state[order], None
        points = points_of(states[is_state])
        heights, owners = self.optimality.highest(nodes[is_state], points)
        self._remember(nodes[is_state], points, owners, heights)

    def add_feasibility(self, nodes: Indices, lines: Vector, causes: list[Any]) -> Mask:
        """Return which of the cuts are new."""
        sizes = np.abs(lines[:, :-1]).max(axis=1, initial=0.0)
        sizes = np.where(sizes > 0, sizes, np.abs(lines[:, -1]))
        shapes = np.column_stack([nodes, np.round(lines / sizes[:, None], 10) + 0.0])
        is_new = np.zeros(len(nodes), dtype=bool)
        for k, shape in enumerate(map(np.ndarray.tobytes, shapes)):
            is_new[k] = shape not in self._known
            self._known.add(shape)
        scales = np.exp2(np.floor(np.log2(np.clip(1.0, sizes / _STEEPEST, sizes))))
        nodes = np.append(self.feasibility.nodes, nodes[is_new])
        lines = np.concatenate([self.feasibility.lines, (lines / scales[:, None])[is_new]])
        causes = self.causes + [causes[k] for k in np.flatnonzero(is_new)]
        order = nodes.argsort(kind="stable")
        self.feasibility = NodeCuts(nodes[order], lines[order], self._count)
        self.causes, self._future = [causes[k] for k in order], None
        return is_new

    def _remember(self, nodes: Indices, points: Vector, owners: Indices, heights: Vector) -> None:
        first = int(max(len(self._nodes) + len(nodes) - self._most, 0))
        self._nodes = np.concatenate([self._nodes, nodes])[first:]
        self._points = np.concatenate([self._points, points])[first:]
        self._owners = np.concatenate([self._owners, owners])[first:]
        self._heights = np.concatenate([self._heights, heights])[first:]

    def _take(self, nodes: Indices, lines: Vector, is_lasting: Mask) -> None:
        old, order = self.optimality, nodes.argsort(kind="stable")
        new = NodeCuts(nodes[order], lines[order], self._count)
        self._heights, winners = new.highest(self._nodes, self._points, self._heights)
        owners = np.where(winners >= 0, len(old) + winners, self._owners)
        is_lasting = np.append(self.is_lasting, is_lasting[order])
        is_kept = is_lasting.copy()
        is_kept[owners] = True
        nodes, kept = np.append(old.nodes, new.nodes), np.flatnonzero(is_kept)
        kept = kept[nodes[kept].argsort(kind="stable")]
        numbers = np.zeros(len(nodes), dtype=np.int64)
        numbers[kept] = np.arange(len(kept))
        lines = np.concatenate([old.lines, new.lines]).take(kept, axis=0)
        self.optimality, self.is_lasting = (
            NodeCuts(nodes[kept], lines, self._count),
            is_lasting[kept],
        )
        self._owners, self._future = numbers[owners], None
