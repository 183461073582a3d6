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
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.tree.branching import Branching
from projcut.engine.tree.fixing import Penalties, propagated, root_of
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.milps import Milps
from projcut.engine.tree.node import Node, NodeRelaxation, WarmStart
from projcut.engine.tree.parameters import PARAMETERS
from projcut.engine.tree.shortcuts import Shortcuts
from projcut.engine.tree.store import ColumnStore

_NO_HOOK = (
    "The model's integer variables are integral, but the weights of the columns are not. "
    "Give {} a price_within, so that the search can branch on columns."
)
_UNJUDGED_RAY = "The relaxation is unbounded, and an integer_only family cannot judge its ray."
_OUT_OF_WORK = (
    "The search stopped after {} nodes. Pass max_nodes=math.inf or a time_limit to go on."
)


def branch_and_price(problem: ColumnProblem, bracket: Bracket) -> None:
    try:
        _BranchAndPrice(problem, bracket).search()
    except Stop as stop:
        if stop.status is not Status.UNBOUNDED:
            raise
        if any(separator.integer_only for separator in problem.separators):
            raise Stop(Status.STALLED, _UNJUDGED_RAY) from None
        # The relaxation's ray serves any integer solution, so it only remains to find one.
        anything = Bracket(1.0, 0.0, bound=0.0)
        _BranchAndPrice(problem.without_objective(), anything).search()
        raise


class _BranchAndPrice:
    def __init__(self, problem: ColumnProblem, bracket: Bracket) -> None:
        self._problem, self._bracket, self._monitor = problem, bracket, problem.monitor
        self._store, self._branching = ColumnStore(), Branching(problem)
        self._incumbents = Incumbents(problem, bracket)
        self._milps = Milps(self._incumbents)
        self._shortcuts = Shortcuts(self._incumbents, self._milps)
        self._root = root_of(problem.space)
        self._penalties: Penalties | None = None  # of the root
        self._open: list[tuple[float, int, Node]] = []
        self._order = count()
        self._abandoned = np.inf  # the least bound of the nodes that were given up
        self._reason = ""
        self._failure: Failure | None = None  # at a node that was given up
        self._is_exact = problem.space.is_exact
        steps = np.zeros(problem.program.width)
        for pricer in (p for p in problem.pricers if p.has_integer_weights(problem.program)):
            steps[pricer.variables] = pricer.steps
        bracket.grid = problem.program.objective_grid(steps)

    def search(self) -> None:
        self._prepare_root()
        if not self._is_over and (node := self._step(self._root)) is not None:
            self._explore(node)
        self._conclude()

    def _prepare_root(self) -> None:
        problem, bracket = self._problem, self._bracket
        self._monitor.nodes += 1
        if any(not separator.integer_only for separator in problem.separators):
            problem.relax(Bracket(1e-3, bracket.abs_gap, on_bound=bracket.prove))
        if (duals := self._shortcuts.before_root(self._root)) is not None:
            warm_start = WarmStart(distinct(self._store.add(problem.shapes)), duals)
            self._root = replace(self._root, bound=bracket.bound, warm_start=warm_start)

    def _explore(self, node: Node) -> None:
        """Process the nodes below the root, until none is left or a limit is reached."""
        monitor, options, budget = self._monitor, self._monitor.options, np.inf
        if options.max_nodes is None and options.time_limit is None:
            budget = 2 * monitor.work + PARAMETERS.work_limit
        while not self._is_over:
            if monitor.work > budget or monitor.nodes >= (options.max_nodes or np.inf):
                bound = min(node.bound, self._bound_elsewhere())
                self._give_up(bound, _OUT_OF_WORK.format(monitor.nodes))
                break
            if (following := self._step(node)) is None:
                return
            node = following
            if budget < np.inf and self._is_unprovable:
                budget = min(budget, monitor.work + PARAMETERS.work_limit / 20)
        self._prove(node.bound)

    @property
    def _is_unprovable(self) -> bool:
        """Whether a node that was given up may hold a solution better than the incumbent."""
        bracket = self._bracket
        return bracket.solution is not None and self._abandoned < bracket.objective_to_beat()

    @property
    def _is_over(self) -> bool:
        return self._bracket.closed or self._bracket.bound == np.inf

    def _conclude(self) -> None:
        bracket = self._bracket
        is_undecided = bracket.solution is None and bracket.bound < np.inf
        if is_undecided and self._milps.has_monolithic_model:
            bracket.prove(self._milps.search_monolithic(self._root, np.inf, first=True))
        if not self._is_over:
            self._monitor.clock.check()
            if self._failure is not None:
                raise self._failure
        if bracket.solution is not None:
            bracket.snap(self._problem.program.terms(bracket.solution.point))
            if not bracket.closed and self._reason:
                raise Stop(Status.FEASIBLE, self._reason)
        elif bracket.bound == np.inf:
            raise Stop(Status.INFEASIBLE, "No integer solution satisfies the model.")
        elif self._is_exact and not self._reason:
            raise Failure("The tree ended with no solution, and no proof that there is none.")
        else:
            raise Stop(Status.STALLED, f"No integer solution was found. {self._reason}".strip())

    def _step(self, node: Node) -> Node | None:
        """Process a node, and return the next: its child while that is promising, else the best."""
        children, cutoff = self._process(node), self._bracket.objective_to_beat()
        if children:
            best = min(children[0].bound, self._bound_elsewhere())
            rise, gap = children[0].bound - best, cutoff - best
            is_promising = cutoff == np.inf or rise <= PARAMETERS.plunge_share * gap
            plunges = is_promising or not self._is_exact  # heuristic pricing ranks no nodes
            for child in children[1:] if plunges else children:
                heapq.heappush(self._open, (child.bound, -next(self._order), child))
            self._prove(children[0].bound)
            if plunges:
                return children[0]
        self._prove(np.inf)
        if self._open and self._open[0][0] < cutoff:
            return heapq.heappop(self._open)[2]
        return None

    def _process(self, node: Node) -> list[Node]:
        problem, space = self._problem, self._problem.space
        if node.depth:
            self._monitor.nodes += 1
            node = self._fixed(node, self._penalties)
            if np.any(node.lower > node.upper):
                return []
            node = propagated(node, space)
        tail, rounds = PARAMETERS.tail_share, 0
        while (relaxation := self._relax(node, tail)) is not None:
            solution, known = relaxation.solution, len(problem.cuts)
            bound = max(node.bound, relaxation.bracket.bound)
            if node.observe is not None:
                node.observe(solution.objective)
            node = replace(node, bound=bound, warm_start=relaxation.warm_start(), observe=None)
            is_solution = relaxation.offer_to(self._incumbents)
            if not is_solution:
                problem.on_point(solution.point[: space.program.width])
            was_cut_off = len(problem.cuts) > known
            if not (is_solution or was_cut_off) and rounds < PARAMETERS.cut_rounds:
                point = space.program.clipped(solution.point[: space.program.width])
                fractional = [s for s in problem.separators if not s.integer_only]
                self._incumbents.lazy_rows_hold(point, fractional)
            if self._is_done(node, solution.objective):
                return []
            if len(problem.cuts) > known:
                rounds += 1
            elif not is_solution:
                return self._branch(relaxation, node, solution.objective)
            elif tail and bound > -np.inf:  # solving to the end may close the node
                tail = 0.0
            else:
                self._give_up(bound, "")
                return []
        return []

    def _relax(self, node: Node, tail: float) -> NodeRelaxation | None:
        """Return the node's solved relaxation, or None if that is the end of the node."""
        top, cutoff = self._bracket, self._bracket.objective_to_beat()
        relaxation = NodeRelaxation(node, self._root, self._problem, self._store)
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
                reason = stop.message if self._is_exact else ""
                self._give_up(max(node.bound, bracket.bound), reason)
            elif stop.status is not Status.INFEASIBLE:
                raise
            return None
        if bracket.is_cut_off or bracket.solution is None:
            if node.observe is not None and cutoff < np.inf:
                node.observe(cutoff)
            return None
        return relaxation

    def _branch(self, relaxation: NodeRelaxation, node: Node, objective: float) -> list[Node]:
        """Return the children of a node whose solution is fractional, unless it can be closed."""
        if not node.depth:
            self._shortcuts.at_root(relaxation)
            # The first solve stopped as soon as the rounded bound was known.
            if self._bracket.closed or (again := self._relax(node, 0.0)) is None:
                return []
            relaxation = again
            node = replace(node, bound=again.bracket.bound, warm_start=again.warm_start())
        best = relaxation.view.best
        penalties = None if best is None else Penalties(relaxation.space, relaxation.node, *best)
        node = self._fixed(node, penalties)
        node = replace(node, bound=max(node.bound, self._milps.by_enumeration(relaxation)))
        if self._is_done(node, objective):
            return []
        if not node.depth:
            self._penalties = penalties
        children = self._branching.children(relaxation, node)
        self._run_heuristics(relaxation, is_leaf=not children)
        if not children and not self._is_done(node, objective):
            names = [repr(p.name) for p in self._problem.pricers if not p.can_be_narrowed]
            self._give_up(node.bound, _NO_HOOK.format(" and ".join(names[:3])) if names else "")
        return children

    def _run_heuristics(self, relaxation: NodeRelaxation, is_leaf: bool) -> None:
        shortcuts = self._shortcuts
        if not relaxation.node.depth:
            self._bracket.prove(shortcuts.after_root(relaxation, self._root, self._penalties))
        elif is_leaf:
            shortcuts.among_columns(relaxation)
        else:
            self._bracket.prove(shortcuts.in_tree(relaxation, self._root, self._penalties))

    def _fixed(self, node: Node, penalties: Penalties | None) -> Node:
        if penalties is None or self._bracket.solution is None:
            return node
        return penalties.fixed(node, self._bracket.objective_to_beat())

    def _is_done(self, node: Node, objective: float) -> bool:
        cutoff = self._bracket.objective_to_beat()
        if not self._is_exact and objective >= cutoff:  # as far as the heuristic can tell
            self._give_up(node.bound, "")
            return True
        return node.bound >= cutoff

    def _round_up(self, relaxation: NodeRelaxation, solution: Solution) -> None:
        assert solution.combination is not None
        used = solution.combination.weights > 0
        shapes = relaxation.in_base(solution.combination.columns.where(used))
        kept = solution.point[relaxation.space.kept]
        self._incumbents.round_up(kept, shapes, solution.combination.weights[used])

    def _give_up(self, bound: float, reason: str) -> None:
        self._abandoned, self._reason = min(self._abandoned, bound), self._reason or reason

    def _bound_elsewhere(self) -> float:
        return min(self._abandoned, self._open[0][0] if self._open else np.inf)

    def _prove(self, bound: float) -> None:
        """Prove the global bound, given that of the current node."""
        self._bracket.prove(min(bound, self._bound_elsewhere(), self._bracket.objective_to_beat()))
