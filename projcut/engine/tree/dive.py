"""Whole weights by diving: round a weight up, generate columns for the rest, and repeat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.bracket import Bracket
from projcut.core.status import Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE, LINEAR_GAP
from projcut.engine.columns.growing import Growing
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.space import DualSpace
from projcut.engine.columns.view import ColumnView
from projcut.engine.tree.fixing import with_heaviest_column
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.node import Node, Relaxation

_ROUNDS = 500  # for all dives after the first


@dataclass(frozen=True)
class _Step:
    floors: Vector  # of the weights of the columns known when the step was made
    shunned: tuple[int, ...] = ()  # columns that an earlier dive from here rounded up


class Dive:
    """A limited discrepancy search from a node, which offers each plan that it finds.

    See Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, *Primal heuristics for branch and price:
    the assets of diving methods*.
    """

    def __init__(
        self, relaxation: Relaxation, growing: Growing, incumbents: Incumbents, bracket: Bracket
    ) -> None:
        self._relaxation, self._growing, self._incumbents, self._bracket = (
            relaxation,
            growing,
            incumbents,
            bracket,
        )
        self._master, self._monitor = relaxation.master, growing.monitor
        self._whole = [
            p.number for p in growing.pricers if growing.program.integer[p.variables].any()
        ]
        self._hint = relaxation.view.best[0] if relaxation.view.best else None

    def run(self, discrepancies: int) -> None:
        """`discrepancies` is how often a dive may pass over its first choice."""
        monitor = self._monitor
        # A dive on weights without a limit need never end.
        last = monitor.master.calls + _ROUNDS + 50 * int(self._master.is_row.sum())
        # Each level is a generator of steps, so the search needs no recursion.
        levels = [iter([_Step(np.empty(0))])]
        try:
            while (
                self._whole and levels and not self._bracket.closed and monitor.master.calls < last
            ):
                if (step := next(levels[-1], None)) is None:
                    levels.pop()
                    last = min(last, monitor.master.calls + _ROUNDS)
                elif (view := self._solve(step)) is not None:
                    levels.append(self._children(step, view, discrepancies))
        finally:
            for pricer in self._master.space.pricers:
                pricer.caps = None

    def _solve(self, step: _Step) -> ColumnView | None:
        """Solve the rest of the problem; return None if it holds no better plan."""
        master, top, growing = self._master, self._bracket, self._growing
        floors = self._padded(step.floors)
        master.confine(floors, np.full(len(floors), np.inf))
        master.confine(floors, np.where(self._cap(), floors, np.inf))
        bracket = Bracket(LINEAR_GAP, top.abs_gap, grid=top.grid, cutoff=top.objective_to_beat())
        try:
            view = generate(
                master,
                self._relaxation.anchor,
                growing.strategy,
                bracket,
                self._monitor,
                self._hint,
            )
        except Stop as stop:
            if stop.status in (Status.INFEASIBLE, Status.STALLED):
                return None
            raise
        self._hint = view.best[0] if view.best else self._hint
        return (
            None
            if bracket.is_cut_off
            or bracket.objective > top.objective_to_beat()
            or bracket.solution is None
            else view
        )

    def _children(self, step: _Step, view: ColumnView, discrepancies: int) -> Iterator[_Step]:
        master, columns = self._master, self._master.pool.cuts
        weights, floors = master.weights(view.result), self._padded(step.floors)
        rounded = np.isin(columns.owner, self._whole) & master.space.counted(columns)
        below = np.where(rounded, np.floor(weights + INTEGER_TOLERANCE), 0.0)
        fraction = np.where(rounded, weights - below, 0.0)
        kept = master.solution(view.result, weights).point[master.space.kept]
        used = weights > 0
        if self._incumbents.offer(
            kept, self._relaxation.in_base(columns.where(used)), weights[used]
        ):
            return
        choices = [k for k in np.argsort(-fraction, kind="stable") if k not in step.shunned]
        choices = [int(k) for k in choices if fraction[k] > INTEGER_TOLERANCE]
        if choices and (below > floors).any():
            # Whole parts are nearly always right to keep, so no other choice is tried.
            yield _Step(below, step.shunned)
            return
        for passed, k in enumerate(choices[: discrepancies - len(step.shunned) + 1]):
            raised = floors.copy()
            raised[k] = below[k] + 1
            yield _Step(raised, (*step.shunned, *choices[:passed]))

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
            if pricer.shrinkable is not None and pricer.number in self._whole:
                pricer.caps = caps[mine] = np.where(pricer.shrinkable, useful[mine], np.inf)
        rows = master.pool.cuts.rows
        return np.asarray(rows.reduce(np.logical_or, rows.value > caps[rows.index] * (1 + 1e-9)))


def dive_by_bounds(
    relaxation: Relaxation, space: DualSpace, incumbents: Incumbents, bracket: Bracket, enough: int
) -> Node | None:
    """Give families of one column their heaviest, as bounds that the others' pricing learns of.

    Return None at a plan; else the last good node, or the first with only `enough` free integers.
    """
    while (rest := with_heaviest_column(relaxation, space)) is not None:
        if rest.free(space.program) <= enough:
            return rest
        if (narrower := relaxation.below(rest, bracket)) is None:
            break
        if (relaxation := narrower).offer_to(incumbents):
            return None
    return relaxation.node
