"""Primal heuristics, and ways to close a node without branching. Each gets a share of the work."""

from __future__ import annotations

import numpy as np

from projcut.core.cut import Cuts
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.engine.columns.ascent import ascend
from projcut.engine.columns.space import Portable
from projcut.engine.tree.dive import Dive, dive_by_bounds
from projcut.engine.tree.fixing import Penalties, propagated
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.milps import Milps
from projcut.engine.tree.node import Node, NodeRelaxation
from projcut.engine.tree.parameters import PARAMETERS


class Shortcuts:
    """All decisions go by counted work, so a solve can be repeated."""

    def __init__(self, incumbents: Incumbents, milps: Milps) -> None:
        problem, bracket = incumbents.problem, incumbents.bracket
        self._problem, self._incumbents, self._bracket = problem, incumbents, bracket
        self._monitor, self._milps = problem.monitor, milps
        self._spent = self._spent_monolithic = 0.0  # on dives, and on the monolithic model
        self._in_tree = self._start = 0.0  # the work on nodes, and when the last turn ended
        self._milp_nodes, self._core = 4 * PARAMETERS.heuristic_nodes, PARAMETERS.core_size
        # Identical blocks make the monolithic model symmetric, which solvers are worst at.
        singles = all(pricer.is_single for pricer in problem.pricers)
        self._suits_monolithic = singles and self._milps.has_monolithic_model

    def before_root(self, root: Node) -> Portable | None:
        """Return duals from the volume algorithm if the master is large, and so slow. They also
        guide a search of the monolithic model."""
        problem, bracket, space = self._problem, self._bracket, self._problem.space
        if any(pricer.effort.work > 1 for pricer in problem.pricers):
            if self._milps.has_monolithic_model:  # pricing is slow, and a stop needs an incumbent
                bracket.prove(self._milps.search_monolithic(root))
            return None
        is_large = space.program.height >= PARAMETERS.large_rows
        if problem.separators or not (is_large and self._suits_monolithic):
            return None
        if (start := problem.anchor.hint()) is None:
            return None
        point, bound = ascend(space, start, bracket.prove)
        if bound == -np.inf:
            return None
        turns = 2 if space.program.height**2 >= PARAMETERS.dense_size * len(space.pricers) else 0
        penalties, most = Penalties(space, root, point, bound), self._milp_nodes * 4**turns
        while not bracket.closed and self._milp_nodes < most and self._core < 20:
            bracket.prove(self._search_monolithic(root, penalties))
        problem.shapes = Cuts.join([problem.shapes, problem.incumbent_columns])
        return space.portable(point)

    def at_root(self, relaxation: NodeRelaxation) -> None:
        """Cheap ways first. The relaxation's master is used up afterwards."""
        bracket, space = self._bracket, self._problem.space
        kept = relaxation.solution.point[space.kept]
        if len(space.pricers) == 1:
            for columns in space.pricers[0].proposals(lambda: bracket.closed):
                self._incumbents.offer(kept, space.shapes([columns]), np.ones(len(columns)))
        self._dive(relaxation, discrepancies=0)

    def after_root(
        self, relaxation: NodeRelaxation, node: Node, penalties: Penalties | None
    ) -> float:
        """Return a bound on the root."""
        bound = -np.inf
        if self._suits_monolithic:
            bound = self._search_monolithic(node, penalties)
        else:
            self._dive(relaxation, discrepancies=2)
            if not self._bracket.closed:
                self.among_columns(relaxation)
        self._start = self._monitor.work
        return bound

    def in_tree(self, relaxation: NodeRelaxation, root: Node, penalties: Penalties | None) -> float:
        """Give a turn to whatever is due, and return a bound on the root."""
        monitor, bracket, bound = self._monitor, self._bracket, -np.inf
        before, objective = monitor.work, bracket.objective
        self._in_tree += before - self._start
        share = 1 if self._suits_monolithic or bracket.solution is None else 4
        is_due = self._in_tree > share * (200 + self._spent_monolithic)
        if is_due and self._milps.has_monolithic_model:
            bound = self._search_monolithic(root, penalties)
            pays = bracket.objective < objective or bound > bracket.bound
            self._spent_monolithic += (monitor.work - before) * (1 if pays else 2)
        elif self._in_tree > 100 + 4 * self._spent:
            if not self._rins(relaxation, root):
                self._dive(relaxation, discrepancies=0)
            self._spent += monitor.work - before + 10
        self._start = monitor.work
        return bound

    def among_columns(self, relaxation: NodeRelaxation) -> None:
        master = relaxation.master
        shapes = relaxation.space.shapes_of(master.pool.cuts.where(~master.barred))
        self._milps.over_columns(relaxation, shapes, PARAMETERS.heuristic_nodes)

    def _dive(self, relaxation: NodeRelaxation, discrepancies: int) -> None:
        if self._bracket.closed:
            return
        if not all(pricer.takes_bounds for pricer in self._problem.pricers):
            Dive(relaxation, self._incumbents).run(discrepancies)
            return
        enough = PARAMETERS.residual_integers if self._milps.has_monolithic_model else -1
        rest = dive_by_bounds(relaxation, self._incumbents, enough)
        if rest is not None and rest.free(self._problem.program) <= 3 * enough:
            self._milps.search_monolithic(rest)

    def _rins(self, relaxation: NodeRelaxation, root: Node) -> bool:
        """Search where the incumbent and a relaxation differ; return whether that gained.

        See Danna, Rothberg and Le Pape, *Exploring relaxation induced neighborhoods to improve MIP
        solutions*.
        """
        bracket, best = self._bracket, self._bracket.solution
        if best is None or bracket.closed or not self._suits_monolithic:
            return False
        distance = np.abs(relaxation.solution.point[: len(best.point)] - best.point)
        agree = (distance <= INTEGER_TOLERANCE) & self._problem.program.integer
        lower, upper = (np.where(agree, best.point, end) for end in (root.lower, root.upper))
        self._milps.search_monolithic(Node(lower, upper))
        return bracket.objective < best.objective

    def _search_monolithic(self, root: Node, penalties: Penalties | None) -> float:
        """Search a core of the monolithic model: the variables of least penalty, ever more."""
        bracket, cutoff = self._bracket, self._bracket.objective_to_beat()
        if bracket.closed:
            return -np.inf
        if penalties is not None:
            free = root.lower < root.upper
            ranked = np.sort(np.maximum(penalties.rise, penalties.fall)[free])
            size = int(self._core * (self._problem.program.height + 20))
            if size < len(ranked):
                cutoff = min(cutoff, penalties.bound + ranked[size])
            if cutoff < np.inf:
                root = propagated(penalties.fixed(root, cutoff), self._problem.space)
        bound = self._milps.search_monolithic(root, self._milp_nodes)
        is_too_small = bracket.solution is None and cutoff < np.inf
        if bound >= min(cutoff, bracket.objective_to_beat()) or is_too_small:
            self._core *= 2
        else:
            self._milp_nodes *= 4
        return min(bound, cutoff)
