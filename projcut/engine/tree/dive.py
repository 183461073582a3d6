"""Integer weights by diving: round a weight up, generate columns for the rest, and repeat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.bracket import Bracket
from projcut.core.status import Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE, LINEAR_GAP
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.space import DualSpace
from projcut.engine.columns.view import ColumnView
from projcut.engine.tree.fixing import propagated
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.node import Node, NodeRelaxation
from projcut.engine.tree.parameters import PARAMETERS


@dataclass(frozen=True)
class _Step:
    lower: Vector  # bounds on the weights of the columns known when the step was made
    tabu: tuple[int, ...] = ()  # columns that an earlier dive from here rounded up


class Dive:
    """A limited discrepancy search from a node, which offers each solution that it finds.

    See Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, *Primal heuristics for branch and price:
    the assets of diving methods*.
    """

    def __init__(self, relaxation: NodeRelaxation, incumbents: Incumbents) -> None:
        self._relaxation, self._incumbents = relaxation, incumbents
        self._problem, self._bracket = incumbents.problem, incumbents.bracket
        self._master, self._monitor = relaxation.master, self._problem.monitor
        integer, pricers = self._problem.program.integer, self._problem.pricers
        self._integer_families = [p.number for p in pricers if integer[p.variables].any()]
        self._hint = relaxation.view.best[0] if relaxation.view.best else None

    def run(self, discrepancies: int) -> None:
        """`discrepancies` is how often a dive may pass over its first choice."""
        if not self._integer_families:
            return
        monitor = self._monitor
        # A dive on weights without a limit need never end.
        last = monitor.master.calls + PARAMETERS.dive_rounds + 50 * int(self._master.is_row.sum())
        # Each level is a generator of steps, so the search needs no recursion.
        levels = [iter([_Step(np.empty(0))])]
        try:
            while levels and not self._bracket.closed and monitor.master.calls < last:
                if (step := next(levels[-1], None)) is None:
                    levels.pop()
                    last = min(last, monitor.master.calls + PARAMETERS.dive_rounds)
                elif (view := self._solve(step)) is not None:
                    levels.append(self._children(step, view, discrepancies))
        finally:
            for pricer in self._master.space.pricers:
                pricer.caps = None

    def _solve(self, step: _Step) -> ColumnView | None:
        """Solve the rest of the problem; return None if it holds no better solution."""
        master, top = self._master, self._bracket
        lower = self._padded(step.lower)
        master.confine(lower, np.full(len(lower), np.inf))
        master.confine(lower, np.where(self._cap(), lower, np.inf))
        bracket = Bracket(LINEAR_GAP, top.abs_gap, grid=top.grid, cutoff=top.objective_to_beat())
        anchor, strategy = self._relaxation.anchor, self._problem.strategy
        try:
            view = generate(master, anchor, strategy, bracket, self._monitor, self._hint)
        except Stop as stop:
            if stop.status in (Status.INFEASIBLE, Status.STALLED):
                return None
            raise
        self._hint = view.best[0] if view.best else self._hint
        if bracket.is_cut_off or bracket.solution is None:
            return None
        return view if bracket.objective <= top.objective_to_beat() else None

    def _children(self, step: _Step, view: ColumnView, discrepancies: int) -> Iterator[_Step]:
        master, columns = self._master, self._master.pool.cuts
        weights, lower = master.weights(view.result), self._padded(step.lower)
        rounded = np.isin(columns.owner, self._integer_families) & master.space.counted(columns)
        below = np.where(rounded, np.floor(weights + INTEGER_TOLERANCE), 0.0)
        fraction = np.where(rounded, weights - below, 0.0)
        kept = master.solution(view.result).point[master.space.kept]
        used = weights > 0
        shapes = self._relaxation.in_base(columns.where(used))
        if self._incumbents.offer(kept, shapes, weights[used]):
            return
        choices = [k for k in np.argsort(-fraction, kind="stable") if k not in step.tabu]
        choices = [int(k) for k in choices if fraction[k] > INTEGER_TOLERANCE]
        if choices and (below > lower).any():
            # Integer parts are nearly always right to keep, so no other choice is tried.
            yield _Step(below, step.tabu)
            return
        for passed, k in enumerate(choices[: discrepancies - len(step.tabu) + 1]):
            raised = lower.copy()
            raised[k] = below[k] + 1
            yield _Step(raised, (*step.tabu, *choices[:passed]))

    def _padded(self, lower: Vector) -> Vector:
        return np.pad(lower, (0, len(self._master.pool) - len(lower)))

    def _cap(self) -> Mask:
        """Tell the families how much of each variable is still of use; return columns beyond it.

        A column that overshoots looks better in the relaxation than in any integer solution.
        """
        master, space = self._master, self._master.space
        caps = np.full(space.size, np.inf)
        useful = space.useful_amounts(master.fixed)
        for f, pricer in enumerate(space.pricers):
            mine = slice(space.starts[f], space.starts[f + 1])
            if pricer.shrinkable is not None and pricer.number in self._integer_families:
                pricer.caps = caps[mine] = np.where(pricer.shrinkable, useful[mine], np.inf)
        rows = master.pool.cuts.rows
        return np.asarray(rows.reduce(np.logical_or, rows.value > caps[rows.index] * (1 + 1e-9)))


def dive_by_bounds(relaxation: NodeRelaxation, incumbents: Incumbents, enough: int) -> Node | None:
    """Dive by fixing the variables of one family after another to its heaviest column.

    Return None at a solution; else the last good node, or the first with `enough` or fewer
    free integer variables.
    """
    space = incumbents.space
    while (rest := _with_heaviest_column(relaxation, space)) is not None:
        if rest.free(space.program) <= enough:
            return rest
        if (narrower := relaxation.below(rest, incumbents.bracket)) is None:
            break
        if (relaxation := narrower).offer_to(incumbents):
            return None
    return relaxation.node


def _with_heaviest_column(relaxation: NodeRelaxation, space: DualSpace) -> Node | None:
    """Return the node that fixes the columns of weight 1, and the heaviest of the others."""
    node, program, (shapes, weights) = relaxation.node, space.program, relaxation.columns
    integers = {p.number: p.variables[program.integer[p.variables]] for p in space.pricers}
    lower, upper = node.lower.copy(), node.upper.copy()
    order = np.argsort(-weights * space.counted(shapes), kind="stable")
    for k in order[: np.count_nonzero(weights)]:
        mine = integers[int(shapes.owner[k])]
        if (lower < upper)[mine].any():
            values, column = np.zeros(program.width), shapes.rows.take(np.array([k]))
            values[space.generated] = column.combine(np.ones(1), space.size)[: space.slots]
            lower[mine] = upper[mine] = np.clip(np.round(values[mine]), lower[mine], upper[mine])
            if weights[k] < 1 - INTEGER_TOLERANCE:
                narrower = replace(node, lower=lower, upper=upper, depth=node.depth + 1)
                return propagated(replace(narrower, warm_start=relaxation.warm_start()), space)
    return None
