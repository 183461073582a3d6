"""The search itself: which node comes next, and when to stop."""

from __future__ import annotations

import heapq
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from projcut.core.arrays import distinct
from projcut.core.bracket import Bracket
from projcut.core.standard_form import Solution
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import LINEAR_GAP
from projcut.engine.columns.growing import Growing
from projcut.engine.tree.branching import Branching
from projcut.engine.tree.fixing import Penalties, propagated, root_of
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.node import Node, Relaxation, WarmStart
from projcut.engine.tree.shortcuts import Shortcuts
from projcut.engine.tree.store import Store

_BUDGET = 4000  # units of work beyond the root, where the user has set no limit
_CUT_ROUNDS = 5  # at a node whose point is fractional
_TAIL = 0.04  # of the way to the cutoff; a node's bound is left that far short of its value
_PLUNGE = 0.6  # of the way from the best bound to the cutoff, beyond which a child has to queue

_NO_HOOK = (
    "The model's integer variables are whole, but the weights of the columns are not. "
    "Give {} a price_within, so that the search can branch on columns."
)
_OUT_OF_WORK = (
    "The search stopped after {} nodes. Pass max_nodes=math.inf or a time_limit to go on."
)


def branch_and_price(growing: Growing, bracket: Bracket) -> None:
    try:
        _Tree(growing, bracket).search()
    except Stop as stop:
        if stop.status is not Status.UNBOUNDED:
            raise
        if any(separator.integer_only for separator in growing.separators):
            message = (
                "The relaxation is unbounded, and an integer_only family cannot judge its ray."
            )
            raise Stop(Status.STALLED, message) from None
        # The relaxation's ray serves any plan, so all that is left to ask is whether there is one.
        anything = Bracket(1.0, 0.0, bound=0.0)
        _Tree(growing.without_objective(), anything).search()
        raise


class _Tree:
    def __init__(self, growing: Growing, bracket: Bracket) -> None:
        self._growing, self._bracket, self._monitor = growing, bracket, growing.monitor
        self._store, self._branching = Store(), Branching(growing)
        self._incumbents = Incumbents(growing, bracket)
        self._shortcuts = Shortcuts(growing, self._incumbents, bracket)
        self._root = root_of(growing.space)
        self._penalties: Penalties | None = None  # of the root
        self._open: list[tuple[float, int, Node]] = []
        self._order = count()
        self._left = np.inf  # the least bound of the nodes that were given up below the cutoff
        self._reason = ""
        self._failure: Failure | None = None  # at a node that was given up
        self._is_exact = all(pricer.family.exact for pricer in growing.pricers)
        steps = np.zeros(growing.program.width)
        for pricer in (p for p in growing.pricers if p.has_integer_weights(growing.program)):
            steps[pricer.variables] = pricer.steps
        bracket.grid = growing.program.objective_grid(steps)

    def search(self) -> None:
        bracket, monitor, options = self._bracket, self._monitor, self._monitor.options
        monitor.nodes += 1
        if any(not separator.integer_only for separator in self._growing.separators):
            self._growing.relax(Bracket(1e-3, bracket.abs_gap, on_bound=bracket.prove))
        if (hint := self._shortcuts.before_root(self._root)) is not None:
            columns = distinct(self._store.add(self._growing.shapes))
            self._root = replace(
                self._root, bound=bracket.bound, warm_start=WarmStart(columns, None, None, hint)
            )
        node, budget = None if self._is_over else self._step(self._root), np.inf
        if options.max_nodes is None and options.time_limit is None:
            budget = 2 * monitor.work + _BUDGET
        while node is not None and not self._is_over:
            if monitor.work > budget or monitor.nodes >= (options.max_nodes or np.inf):
                self._give_up(min(node.bound, self._outside()), _OUT_OF_WORK.format(monitor.nodes))
                self._open.clear()
                break
            node = self._step(node)
            if (
                self._left < bracket.objective_to_beat() < np.inf > budget
            ):  # no proof can come of it
                budget = min(budget, monitor.work + _BUDGET / 20)
        if node is not None:
            self._prove(node.bound)
        self._conclude()

    @property
    def _is_over(self) -> bool:
        return self._bracket.closed or self._bracket.bound == np.inf

    def _conclude(self) -> None:
        bracket = self._bracket
        if bracket.solution is None and bracket.bound < np.inf:
            bracket.prove(self._shortcuts.last_resort(self._root))
        if not self._is_over:
            self._monitor.clock.check()
            if self._failure is not None:
                raise self._failure
        if bracket.solution is not None:
            bracket.snap(self._growing.program.terms(bracket.solution.point))
            if not bracket.closed and self._reason:
                raise Stop(Status.FEASIBLE, self._reason)
        elif bracket.bound == np.inf:
            raise Stop(Status.INFEASIBLE, "No whole plan satisfies the model.")
        elif self._is_exact and not self._reason:
            raise Failure("The tree ended with no solution, and no proof that there is none.")
        else:
            raise Stop(Status.STALLED, f"No whole plan was found. {self._reason}".strip())

    def _step(self, node: Node) -> Node | None:
        """Process a node, and return the next: its child while that is promising, else the best."""
        children, cutoff = self._process(node), self._bracket.objective_to_beat()
        if children:
            best = min(children[0].bound, self._outside())
            plunges = cutoff == np.inf or children[0].bound - best <= _PLUNGE * (cutoff - best)
            for child in children[plunges or not self._is_exact :]:
                heapq.heappush(self._open, (child.bound, -next(self._order), child))
            self._prove(children[0].bound)
            if plunges or not self._is_exact:
                return children[0]
        self._prove(np.inf)
        if self._open and self._open[0][0] < cutoff:
            return heapq.heappop(self._open)[2]
        return None

    def _process(self, node: Node) -> list[Node]:
        bracket, space = self._bracket, self._growing.space
        self._monitor.nodes += bool(node.depth)
        if node.depth:
            if self._penalties is not None and bracket.solution is not None:
                node = self._penalties.fixed(node, bracket.objective_to_beat())
            if np.any(node.lower > node.upper):
                return []
            node = propagated(node, space)
        tail, rounds = _TAIL, 0
        while (relaxation := self._relax(node, tail)) is not None:
            solution, known = relaxation.solution, len(self._growing.cuts)
            bound = max(node.bound, relaxation.bracket.bound)
            if node.learn is not None:
                node.learn(solution.objective)
            node = replace(node, bound=bound, warm_start=relaxation.warm_start(), learn=None)
            is_plan = relaxation.offer_to(self._incumbents)
            if not is_plan and rounds < _CUT_ROUNDS and len(self._growing.cuts) == known:
                fractional = [s for s in self._growing.separators if not s.integer_only]
                self._incumbents.lazy_rows_hold(
                    space.program.clipped(solution.point[: space.program.width]), fractional
                )
            if self._is_done(node, solution.objective):
                return []
            if len(self._growing.cuts) > known:
                rounds += 1
            elif is_plan and tail and bound > -np.inf:
                tail = 0.0
            elif is_plan:
                self._give_up(bound, "")
                return []
            else:
                return self._split(relaxation, node, solution.objective)
        return []

    def _relax(self, node: Node, tail: float) -> Relaxation | None:
        """Return the node's solved relaxation, or None if that is the end of the node."""
        top, cutoff = self._bracket, self._bracket.objective_to_beat()
        relaxation = Relaxation(node, self._root, self._growing, self._store)
        bracket = Bracket(min(LINEAR_GAP, top.rel_gap / 2), top.abs_gap / 2, cutoff=cutoff)
        bracket.on_bound = lambda bound: self._prove(max(bound, node.bound))
        if not node.depth:
            bracket.on_solution = partial(self._round_up, relaxation)
            bracket.grid = top.grid if tail else None
        elif np.isfinite([cutoff, node.bound]).all():
            bracket.abs_gap = max(bracket.abs_gap, tail * (cutoff - node.bound))
        try:
            relaxation.solve(bracket)
        except Stop as stop:
            if stop.status is Status.STALLED and node.depth:
                self._failure = stop if isinstance(stop, Failure) else self._failure
                self._give_up(max(node.bound, bracket.bound), stop.message * self._is_exact)
            elif stop.status is not Status.INFEASIBLE:
                raise
            return None
        if bracket.is_cut_off or bracket.solution is None:
            if node.learn is not None and cutoff < np.inf:
                node.learn(cutoff)
            return None
        return relaxation

    def _split(self, relaxation: Relaxation, node: Node, objective: float) -> list[Node]:
        bracket, shortcuts = self._bracket, self._shortcuts
        if not node.depth:
            shortcuts.at_root(relaxation)
            # The first solve stopped as soon as the rounded bound was known.
            if bracket.closed or (again := self._relax(node, 0.0)) is None:
                return []
            relaxation = again
            node = replace(node, warm_start=relaxation.warm_start())
        best = relaxation.view.best
        penalties = None if best is None else Penalties(relaxation.space, relaxation.node, *best)
        node = replace(
            node, bound=max(node.bound if node.depth else -np.inf, relaxation.bracket.bound)
        )
        if penalties is not None and bracket.solution is not None:
            node = penalties.fixed(node, bracket.objective_to_beat())
        node = replace(node, bound=max(node.bound, shortcuts.enumeration.bound(relaxation)))
        if self._is_done(node, objective):
            return []
        children = self._branching.children(
            relaxation, replace(node, lower=relaxation.node.lower, upper=relaxation.node.upper)
        )
        children = [
            replace(c, lower=np.maximum(c.lower, node.lower), upper=np.minimum(c.upper, node.upper))
            for c in children
        ]
        if not node.depth:
            self._penalties = penalties
            bracket.prove(shortcuts.after_root(relaxation, self._root, penalties))
        elif not children:
            shortcuts.among_columns(relaxation)
        else:
            bracket.prove(shortcuts.in_tree(relaxation, self._root, self._penalties))
        if not children and not self._is_done(node, objective):
            names = [repr(p.name) for p in self._growing.pricers if not p.can_be_narrowed]
            self._give_up(node.bound, _NO_HOOK.format(" and ".join(names[:3])) if names else "")
        return children

    def _is_done(self, node: Node, objective: float) -> bool:
        cutoff = self._bracket.objective_to_beat()
        if not self._is_exact and objective >= cutoff:  # as far as the heuristic can tell
            self._give_up(node.bound, "")
            return True
        return node.bound >= cutoff

    def _round_up(self, relaxation: Relaxation, solution: Solution) -> None:
        assert solution.combination is not None
        used = solution.combination.weights > 0
        shapes = relaxation.in_base(solution.combination.columns.where(used))
        self._incumbents.round_up(
            solution.point[relaxation.space.kept], shapes, solution.combination.weights[used]
        )

    def _give_up(self, bound: float, reason: str) -> None:
        self._left, self._reason = min(self._left, bound), self._reason or reason

    def _outside(self) -> float:
        return min(self._left, self._open[0][0] if self._open else np.inf)

    def _prove(self, bound: float) -> None:
        """Take the bound of the node at hand."""
        self._bracket.prove(min(bound, self._outside(), self._bracket.objective_to_beat()))
