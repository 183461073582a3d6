"""The ways to a plan, or to the end of a node, besides branching. Each gets a share of the work."""

from __future__ import annotations

import numpy as np

from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.engine.columns.ascent import ascend
from projcut.engine.columns.growing import Growing
from projcut.engine.columns.space import Portable
from projcut.engine.tree.dive import Dive, dive_by_bounds
from projcut.engine.tree.enumeration import ColumnEnumeration
from projcut.engine.tree.fixing import Penalties, propagated
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.milps import Milps
from projcut.engine.tree.node import Node, Relaxation

_HEURISTIC_NODES = 100
_LARGE = 150  # rows of a master
_DENSE = 6000  # its rows times the length of a column
_RESIDUAL = 60  # free integer variables, at which a dive hands over to a MILP solver
_CORE = 1.5  # free variables for each row of the master, in the first core


class Shortcuts:
    """All decisions go by counted work, so a solve can be repeated."""

    def __init__(self, growing: Growing, incumbents: Incumbents, bracket: Bracket) -> None:
        self._growing, self._incumbents, self._bracket = growing, incumbents, bracket
        self._monitor, self._milps = growing.monitor, Milps(growing, incumbents, bracket)
        self.enumeration = ColumnEnumeration(growing, self._milps, bracket)
        self._spent = self._spent_whole = 0.0  # below the root: on dives, and on the whole model
        self._in_tree = self._start = 0.0  # the work on nodes, and when the last turn ended
        self._whole_nodes, self._core = 4 * _HEURISTIC_NODES, _CORE
        # Identical blocks make the whole model symmetric, which is what solvers are worst at.
        singles = all(pricer.is_single for pricer in growing.pricers)
        self._suits_monolithic = singles and self._milps.has_monolithic_model

    @property
    def _pricing_is_dear(self) -> bool:
        return any(pricer.effort.work > 1 for pricer in self._growing.pricers)

    def before_root(self, root: Node) -> Portable | None:
        """A large master takes long. So get duals without it, and search the whole model with their
        help. Return the duals."""
        growing, bracket, space = self._growing, self._bracket, self._growing.space
        if (
            self._milps.has_monolithic_model and self._pricing_is_dear
        ):  # so that a stop finds a plan
            bracket.prove(self._milps.search_monolithic(root, _HEURISTIC_NODES))
        is_large = space.program.height >= _LARGE and not growing.separators
        if not (is_large and self._suits_monolithic) or self._pricing_is_dear:
            return None
        if (start := growing.anchor.hint()) is None:
            return None
        point, bound = ascend(space, start, self._monitor, bracket.prove)
        if bound == -np.inf:
            return None
        turns = 2 if space.program.height**2 >= _DENSE * len(space.pricers) else 0
        penalties, most = Penalties(space, root, point, bound), self._whole_nodes * 4**turns
        while not bracket.closed and self._whole_nodes < most and self._core < 20:
            bracket.prove(self._search_monolithic(root, penalties))
        growing.shapes = Cuts.join([growing.shapes, growing.incumbent_columns])
        return space.portable(point)

    def at_root(self, relaxation: Relaxation) -> None:
        """Cheap ways first. The relaxation's master is used up afterwards."""
        bracket, space = self._bracket, self._growing.space
        kept = relaxation.solution.point[space.kept]
        if len(space.pricers) == 1:
            for columns in space.pricers[0].proposals(lambda: bracket.closed):
                self._incumbents.offer(kept, space.shapes([columns]), np.ones(len(columns)))
        self._dive(relaxation, discrepancies=0)

    def after_root(self, relaxation: Relaxation, node: Node, penalties: Penalties | None) -> float:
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

    def in_tree(self, relaxation: Relaxation, root: Node, penalties: Penalties | None) -> float:
        """Give a turn to whatever is due, and return a bound on the root."""
        self._in_tree += self._monitor.work - self._start
        try:
            return self._take_turn(relaxation, root, penalties)
        finally:
            self._start = self._monitor.work

    def _take_turn(self, relaxation: Relaxation, root: Node, penalties: Penalties | None) -> float:
        monitor, in_tree = self._monitor, self._in_tree
        before, objective = monitor.work, self._bracket.objective
        share = 1 if self._suits_monolithic or self._bracket.solution is None else 4
        if self._milps.has_monolithic_model and in_tree > share * (200 + self._spent_whole):
            bound = self._search_monolithic(root, penalties)
            pays = self._bracket.objective < objective or bound > self._bracket.bound
            self._spent_whole += (monitor.work - before) * (1 if pays else 2)
            return bound
        if in_tree > 100 + 4 * self._spent:
            if not self._improve(relaxation, root):
                self._dive(relaxation, discrepancies=0)
            self._spent += monitor.work - before + 10
        return -np.inf

    def last_resort(self, root: Node) -> float:
        """Search the whole model, where that is known, until there is a plan."""
        if self._bracket.solution is not None or not self._milps.has_monolithic_model:
            return -np.inf
        return self._milps.search_monolithic(root, np.inf, first=True)

    def among_columns(self, relaxation: Relaxation) -> None:
        master = relaxation.master
        shapes = relaxation.space.shapes_of(master.pool.cuts.where(~master.barred))
        self._milps.over_columns(relaxation, shapes, _HEURISTIC_NODES)

    def _dive(self, relaxation: Relaxation, discrepancies: int) -> None:
        if self._bracket.closed:
            return
        if all(pricer.is_single and pricer.can_be_narrowed for pricer in self._growing.pricers):
            space, enough = (
                self._growing.space,
                _RESIDUAL if self._milps.has_monolithic_model else -1,
            )
            rest = dive_by_bounds(relaxation, space, self._incumbents, self._bracket, enough)
            if rest is not None and rest.free(space.program) <= 3 * enough:
                self._milps.search_monolithic(rest, _HEURISTIC_NODES)
        else:
            Dive(relaxation, self._growing, self._incumbents, self._bracket).run(discrepancies)

    def _improve(self, relaxation: Relaxation, root: Node) -> bool:
        """Search where the best plan and a relaxation differ; return whether that gained.

        See Danna, Rothberg and Le Pape, *Exploring relaxation induced neighborhoods to improve MIP
        solutions*.
        """
        bracket, best = self._bracket, self._bracket.solution
        if best is None or bracket.closed or not self._suits_monolithic:
            return False
        agree = (
            np.abs(relaxation.solution.point[: len(best.point)] - best.point) <= INTEGER_TOLERANCE
        )
        agree &= self._growing.program.integer
        lower, upper = (np.where(agree, best.point, end) for end in (root.lower, root.upper))
        self._milps.search_monolithic(Node(lower, upper), _HEURISTIC_NODES)
        return bracket.objective < best.objective

    def _search_monolithic(self, root: Node, penalties: Penalties | None) -> float:
        """Search the whole model among the values of least penalty, and more of them each time."""
        bracket, cutoff = self._bracket, self._bracket.objective_to_beat()
        if bracket.closed:
            return -np.inf
        if penalties is not None:
            free = root.lower < root.upper
            dear = np.sort(np.maximum(penalties.rise, penalties.fall)[free])
            size = int(self._core * (self._growing.program.height + 20))
            if size < len(dear):
                cutoff = min(cutoff, penalties.bound + dear[size])
            if cutoff < np.inf:
                root = propagated(penalties.fixed(root, cutoff), self._growing.space)
        bound = self._milps.search_monolithic(root, self._whole_nodes)
        is_too_small = bracket.solution is None and cutoff < np.inf
        if bound >= min(cutoff, bracket.objective_to_beat()) or is_too_small:
            self._core *= 2
        else:
            self._whole_nodes *= 4
        return min(bound, cutoff)
