"""A node of the tree, and its relaxation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.space import DualSpace, Portable
from projcut.engine.tree.classes import Class, ClassPricer
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.parameters import PARAMETERS
from projcut.engine.tree.store import ColumnStore
from projcut.solvers import Basis


@dataclass(frozen=True)
class WarmStart:
    """What a node's master starts from: its parent's columns, basis and best dual values."""

    columns: Indices  # numbers in the store, rising
    duals: Portable
    # The statuses of the kept variables and then those columns; and the rows', minus `BASIC`.
    basis: tuple[Indices, Portable] | None = None


@dataclass(frozen=True)
class Node:
    lower: Vector  # of the model's variables
    upper: Vector
    classes: tuple[Class, ...] = ()
    bound: float = -np.inf
    depth: int = 0
    warm_start: WarmStart | None = None
    observe: Callable[[float], None] | None = None  # is told the objective of its relaxation

    def free(self, program: Program) -> int:
        """Return how many integer variables are not fixed."""
        return int(np.count_nonzero((self.lower < self.upper) & program.integer))


class NodeRelaxation:
    """A node's master. Where a family gives exactly one column, and can price within bounds, the
    node's bounds on its variables are bounds on that column. Any others are rows of the master.

    Attributes
    ----------
    view, bracket
        Of the last run of the loop.
    """

    def __init__(self, node: Node, root: Node, problem: ColumnProblem, store: ColumnStore) -> None:
        self.node, self._root, self._problem, self._store = node, root, problem, store
        self.space = space = _space(node, root, problem)
        base = problem.space
        slots = [space.starts[f] + np.arange(len(p.variables)) for f, p in enumerate(base.pricers)]
        self._from_base = np.concatenate([*slots, space.slots + np.arange(len(slots))])
        self._to_base = np.full(space.size, -1)
        self._to_base[self._from_base] = np.arange(len(self._from_base))
        self.anchor = problem.anchor.carried(space)
        warm_start = node.warm_start
        shapes = problem.shapes if warm_start is None else store.take(warm_start.columns)
        allowed = self.allows(shapes)
        if warm_start is None or warm_start.basis is None:
            self.master = problem.master(space, self.placed(shapes.where(allowed)))
            return
        # Basic columns that the node forbids stay at zero, which keeps the basis dual feasible.
        statuses, tight = warm_start.basis
        held = allowed | (statuses[len(space.kept) :] == Basis.BASIC)
        self.master = problem.master(space, self.placed(shapes.where(held)))
        self.master.bar(~allowed[held])
        statuses = np.delete(statuses, len(space.kept) + np.flatnonzero(~held))
        self.master.start_from(statuses, space.adopted(tight))

    def solve(self, bracket: Bracket) -> None:
        warm_start, problem = self.node.warm_start, self._problem
        hint = self.space.signed(self.space.adopted(warm_start.duals)) if warm_start else None
        self.bracket, parts = bracket, (problem.strategy, bracket, problem.monitor, hint)
        # Below the root, only a node's last solution is worth a heuristic's time.
        on_point = (lambda _: None) if self.node.depth else problem.on_point
        try:
            start = problem.first_centre(self.space)
            self.view = generate(self.master, self.anchor, *parts, start, on_point)
        finally:
            if not self.node.depth:
                problem.shapes = self.in_base(self.master.pool.cuts)
        if not self.node.depth:
            self.view.leave_trail(problem.shapes)

    def below(self, node: Node, top: Bracket) -> NodeRelaxation | None:
        """Return the roughly solved relaxation of a part, if that may hold a better solution."""
        if np.any(node.lower > node.upper):
            return None
        part = NodeRelaxation(node, self._root, self._problem, self._store)
        bracket = Bracket(top.rel_gap, top.abs_gap, grid=top.grid, cutoff=top.objective_to_beat())
        try:
            part.solve(bracket)
        except Stop as stop:
            if stop.status in (Status.INFEASIBLE, Status.STALLED):
                return None
            raise
        return None if bracket.is_cut_off or bracket.solution is None else part

    def offer_to(self, incumbents: Incumbents) -> bool:
        """Return whether the last master's optimum is a solution."""
        return incumbents.offer(self.solution.point[self.space.kept], *self.columns)

    @property
    def solution(self) -> Solution:
        """The last master's optimum."""
        return self.master.solution(self.view.result)

    @property
    def columns(self) -> tuple[Cuts, Vector]:
        """The shapes of the last master's columns, without the classes, and their weights."""
        return self.in_base(self.master.pool.cuts), self.master.weights(self.view.result)

    def warm_start(self) -> WarmStart:
        master, space, result = self.master, self.space, self.view.result
        basis, held = master.basis(), master.pool.cuts
        dual = self.view.best[0] if self.view.best else master.duals(result)
        costs = np.where(master.barred, np.inf, held.rhs - held.rows.dot(dual))
        keep = np.zeros(len(held), dtype=bool)
        most = 50 + PARAMETERS.inherited_columns * int(master.is_row.sum())
        keep[np.argsort(costs, kind="stable")[:most]] = True
        keep = (keep & ~master.barred) | (master.weights(result) > 0)
        if basis is not None:
            keep |= basis[0][len(space.kept) :] == Basis.BASIC
        stored = self._store.add(self.in_base(held.where(keep)))
        numbers, first = np.unique(stored, return_index=True)
        if basis is None:
            return WarmStart(numbers, space.portable(dual))
        kept, weights = np.split(basis[0], [len(space.kept)])
        statuses = np.concatenate([kept, weights[keep][first]])
        return WarmStart(numbers, space.portable(dual), (statuses, space.portable(basis[1])))

    def in_base(self, columns: Cuts) -> Cuts:
        """Return the shapes that some of this master's columns have without the classes."""
        rows = columns.rows.renumber(self._to_base)
        return replace(columns, rows=rows.keep(rows.index >= 0), rhs=0 * columns.rhs)

    def placed(self, shapes: Cuts) -> Cuts:
        """The reverse of `in_base`."""
        rows, counted = shapes.rows.renumber(self._from_base), self._problem.space.counted(shapes)
        counters = self._problem.program.width + np.arange(len(self.node.classes))
        for counter, group in zip(counters, self.node.classes, strict=True):
            inside = np.flatnonzero(self.members(shapes, group) & counted)
            slot = np.flatnonzero(self.space.generated == counter).repeat(len(inside))
            rows = rows.extended(inside, slot, np.ones(len(inside)))
        return replace(shapes, rows=rows)

    def members(self, shapes: Cuts, group: Class) -> Mask:
        base, rows = self._problem.space, shapes.rows
        inside = shapes.owner == base.pricers[group.family].number
        for j, below, above, is_above in group.bounds:
            values = rows.reduce(np.add, rows.value * (rows.index == base.starts[group.family] + j))
            inside &= (values > (below + above) / 2) == is_above
        return np.asarray(inside)

    def allows(self, shapes: Cuts) -> Mask:
        base, rows = self._problem.space, shapes.rows
        allowed = np.ones(len(shapes), dtype=bool)
        for group in (group for group in self.node.classes if group.most == 0):
            allowed &= ~self.members(shapes, group)
        lower, upper = np.full((2, base.rows.start), [[-np.inf], [np.inf]])
        for f, pricer in enumerate(self.space.pricers):
            if pricer.box is not None:
                mine = slice(base.starts[f], base.starts[f + 1])
                lower[mine], upper[mine] = pricer.box
        # A column has to have an entry wherever zero is out of bounds; a ray may not run into any.
        needed = (lower > 0) | (upper < 0)
        family = np.searchsorted([pricer.number for pricer in base.pricers], shapes.owner)
        wanted = np.add.reduceat(np.append(needed, False), base.starts[:-1], dtype=np.int64)[family]
        low, high, counted = lower[rows.index], upper[rows.index], base.counted(shapes)
        outside = np.where(
            counted[rows.row],
            (rows.value < low - INTEGER_TOLERANCE) | (rows.value > high + INTEGER_TOLERANCE),
            np.isfinite(np.where(rows.value > 0, high, low)),
        )
        complete = rows.reduce(np.add, needed[rows.index].astype(np.int64)) == wanted
        return np.asarray(allowed & ~rows.reduce(np.logical_or, outside) & (complete | ~counted))


def _space(node: Node, root: Node, problem: ColumnProblem) -> DualSpace:
    program, pricers = problem.program, list(problem.pricers)
    lower = np.where(node.lower > root.lower, node.lower, -np.inf)
    upper = np.where(node.upper < root.upper, node.upper, np.inf)
    for f, pricer in enumerate(pricers):
        mine = pricer.variables
        if pricer.takes_bounds and np.isfinite([lower[mine], upper[mine]]).any():
            pricers[f] = pricer.within(lower[mine], upper[mine])
            lower[mine], upper[mine] = -np.inf, np.inf
    lower, upper = np.maximum(program.lower, lower), np.minimum(program.upper, upper)
    program = replace(program, lower=lower, upper=upper)
    if classes := node.classes:
        counters = program.width + np.arange(len(classes))
        ends = [c.least for c in classes], [c.most for c in classes]
        program = program.with_variables(np.zeros(len(classes)), *ends)
        for f in sorted({c.family for c in classes}):
            own = [k for k, c in enumerate(classes) if c.family == f]
            pricers[f] = ClassPricer(pricers[f], [classes[k] for k in own], counters[own])
    return DualSpace(program.with_cuts(problem.cuts) if len(problem.cuts) else program, pricers)
