"""Whole weights by diving: round a weight up, generate columns for the rest, and repeat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.bracket import Bracket
from projcut.core.status import Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.master import ColumnMaster, is_plan
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.view import ColumnView
from projcut.runtime.monitor import Monitor

_DISCREPANCIES = 3  # how often a dive may pass over its first choice
_ROUNDS = 1500  # for all dives after the first one that gives a plan


@dataclass(frozen=True)
class _Node:
    floors: Vector  # of the weights of the columns known when the node was made
    shunned: tuple[int, ...] = ()  # columns that an earlier dive from here rounded up


class Dive:
    """A limited discrepancy search, which offers each plan that it finds to `bracket`."""

    def __init__(
        self,
        master: ColumnMaster,
        anchor: Anchor,
        strategy: Strategy,
        whole: Indices,
        bracket: Bracket,
        monitor: Monitor,
    ) -> None:
        self._master = master
        self._anchor = anchor
        self._strategy = strategy
        self._whole = whole  # the numbers of the families whose weights are rounded
        self._bracket = bracket
        self._monitor = monitor
        self._first_plan: int | None = None

    def run(self) -> None:
        master, start = self._master, self._monitor.master.calls
        # Each level is a generator of nodes, so the search needs no recursion.
        levels = [iter([_Node(np.empty(0))])]
        try:
            while levels and not self._bracket.closed and self._may_go_on(start):
                node = next(levels[-1], None)
                if node is None:
                    levels.pop()
                elif (view := self._solve(node)) is not None:
                    levels.append(self._children(node, view))
        finally:
            for pricer in master.space.pricers:
                pricer.caps = None

    def _may_go_on(self, start: int) -> bool:
        rounds = self._monitor.master.calls
        if self._first_plan is None:
            return rounds - start < 10 * _ROUNDS
        return rounds - self._first_plan < _ROUNDS

    def _solve(self, node: _Node) -> ColumnView | None:
        """Solve the rest of the problem; return None if it holds no better plan."""
        master, top = self._master, self._bracket
        floors = self._padded(node.floors)
        master.confine(floors, np.full(len(floors), np.inf))
        master.confine(floors, np.where(self._cap(), floors, np.inf))
        bracket = Bracket(1e-6, top.abs_gap, grid=top.grid, cutoff=top.objective)
        try:
            view = generate(master, self._anchor, self._strategy, bracket, self._monitor)
        except Stop as stop:
            if stop.status in (Status.INFEASIBLE, Status.STALLED):
                return None
            raise
        if bracket.solution is None or bracket.objective > top.worth_finding():
            return None
        return None if bracket.is_cut_off else view

    def _children(self, node: _Node, view: ColumnView) -> Iterator[_Node]:
        master = self._master
        weights, floors = master.weights(view.result), self._padded(node.floors)
        rounded = np.isin(master.pool.cuts.owner, self._whole)
        below = np.where(rounded, np.floor(weights + INTEGER_TOLERANCE), 0.0)
        fraction = np.where(rounded, weights - below, 0.0)
        if fraction.max(initial=0.0) <= INTEGER_TOLERANCE:
            self._offer(view, np.where(rounded, below, weights))
            return
        choices = [k for k in np.argsort(-fraction, kind="stable") if k not in node.shunned]
        choices = [int(k) for k in choices if fraction[k] > INTEGER_TOLERANCE]
        if (below > floors).any():
            yield _Node(below, node.shunned)
            # Whole parts are nearly always right to keep, so no other choice is tried.
            return
        spare = _DISCREPANCIES - len(node.shunned)
        for passed, k in enumerate(choices[: spare + 1]):
            raised = floors.copy()
            raised[k] = below[k] + 1
            yield _Node(raised, (*node.shunned, *choices[:passed]))

    def _offer(self, view: ColumnView, weights: Vector) -> None:
        solution = self._master.solution(view.result, weights)
        if is_plan(self._master.space, solution):
            self._bracket.offer(solution)
        if self._first_plan is None:
            self._first_plan = self._monitor.master.calls

    def _padded(self, floors: Vector) -> Vector:
        return np.pad(floors, (0, len(self._master.pool) - len(floors)))

    def _cap(self) -> Mask:
        """Tell the families how much of each variable is still of use; return columns beyond it.

        A column that overshoots looks better in the relaxation than it can be in a plan.
        """
        master, space = self._master, self._master.space
        caps = np.full(space.size, np.inf)
        useful = space.useful_amounts(master.fixed)
        for f, pricer in enumerate(space.pricers):
            mine = slice(space.starts[f], space.starts[f + 1])
            shrinkable = pricer.outline.shrinkable if pricer.outline else None
            if shrinkable is not None and pricer.number in self._whole:
                pricer.caps = caps[mine] = np.where(shrinkable, useful[mine], np.inf)
        rows = master.pool.cuts.rows
        return np.asarray(rows.reduce(np.logical_or, rows.value > caps[rows.index] * (1 + 1e-9)))
