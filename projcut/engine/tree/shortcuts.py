"""The ways to a plan, or to the end of a node, besides branching. Each gets a share of the work."""

from __future__ import annotations

import numpy as np

from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.tolerances import INTEGER_TOLERANCE, negligible
from projcut.engine.columns.ascent import ascend
from projcut.engine.columns.growing import Growing
from projcut.engine.columns.space import Portable
from projcut.engine.tree.dive import Dive
from projcut.engine.tree.fixing import Penalties, propagated, with_heaviest_column
from projcut.engine.tree.milps import Milps
from projcut.engine.tree.node import Node, Relaxation
from projcut.engine.tree.plans import Plans

_FIRST_LISTING = 2500  # columns
_LISTING_NODES = 300
_HEURISTIC_NODES = 100
_LARGE = 150  # rows of a master
_DENSE = 6000  # its rows times the length of a column
_RESIDUAL = 60  # free integer variables
_CORE = 1.5  # free variables for each row of the master, in the first core


class Shortcuts:
    """All decisions go by counted work, so a solve can be repeated."""

    def __init__(self, growing: Growing, plans: Plans, bracket: Bracket) -> None:
        self._growing, self._plans, self._bracket = growing, plans, bracket
        self._monitor, self._milps = growing.monitor, Milps(growing, plans, bracket)
        self._listing, self._listing_pause, self._failures = _FIRST_LISTING, 0, 0
        self._spent = self._spent_whole = 0.0  # in the tree, on heuristics and on the whole model
        self._in_tree = self._start = 0.0
        self._whole_nodes, self._core = 4 * _HEURISTIC_NODES, _CORE
        # Identical blocks make the whole model symmetric, which is what solvers are worst at.
        singles = all(pricer.is_single for pricer in growing.pricers)
        self._is_whole_model_fit = singles and self._milps.has_whole_model

    @property
    def _pricing_is_dear(self) -> bool:
        return any(pricer.effort.work > 1 for pricer in self._growing.pricers)

    def before_root(self, root: Node) -> Portable | None:
        """A large master takes long. So get duals without it, and search the whole model with their
        help. Return the duals."""
        growing, bracket, space = self._growing, self._bracket, self._growing.space
        if self._milps.has_whole_model and self._pricing_is_dear:  # so that a stop finds a plan
            bracket.prove(self._milps.whole_model(root, _HEURISTIC_NODES))
        is_large = space.program.height >= _LARGE and not growing.separators
        if not (is_large and self._is_whole_model_fit) or self._pricing_is_dear:
            return None
        if (start := growing.anchor.hint()) is None:
            return None
        point, bound = ascend(space, start, self._monitor, bracket.prove)
        if bound == -np.inf:
            return None
        turns = 2 if space.program.height**2 >= _DENSE * len(space.pricers) else 0
        penalties, most = Penalties(space, root, point, bound), self._whole_nodes * 4**turns
        while not bracket.closed and self._whole_nodes < most and self._core < 20:
            bracket.prove(self._whole_model(root, penalties))
        growing.shapes = Cuts.join([growing.shapes, growing.planned])
        return space.portable(point)

    def at_root(self, relaxation: Relaxation) -> None:
        """Cheap ways first. The relaxation's master is used up afterwards."""
        bracket, space = self._bracket, self._growing.space
        kept = relaxation.solution.point[space.kept]
        if len(space.pricers) == 1:
            for columns in space.pricers[0].proposals(lambda: bracket.closed):
                self._plans.offer(kept, space.shapes([columns]), np.ones(len(columns)))
        self._dive(relaxation, discrepancies=0)

    def after_root(self, relaxation: Relaxation, node: Node, penalties: Penalties | None) -> float:
        """Return a bound on the root."""
        bound = -np.inf
        if self._is_whole_model_fit:
            bound = self._whole_model(node, penalties)
        elif not self._bracket.closed:
            self._dive(relaxation, discrepancies=2)
        if (
            not self._bracket.closed
            and bound < self._bracket.worth_finding()
            and not self._is_whole_model_fit
        ):
            self.among_columns(relaxation)
        self._start, self._spent_whole = self._monitor.work, 0.0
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
        share = 1 if self._is_whole_model_fit or self._bracket.solution is None else 4
        if self._milps.has_whole_model and in_tree > share * (200 + self._spent_whole):
            bound = self._whole_model(root, penalties)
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
        if self._bracket.solution is not None or not self._milps.has_whole_model:
            return -np.inf
        return self._milps.whole_model(root, np.inf, first=True)

    def by_listing(self, relaxation: Relaxation) -> float:
        """Return a bound on the node from all columns whose reduced cost fits into its gap.

        See Baldacci, Christofides and Mingozzi, *An exact algorithm for the vehicle routing
        problem based on the set partitioning formulation with additional cuts*.
        """
        space, best, cutoff = relaxation.space, relaxation.view.best, self._bracket.worth_finding()
        self._listing_pause -= 1
        if best is None or cutoff == np.inf or self._listing_pause > 0:
            return -np.inf
        (point, bound), most, found = best, self._listing, []
        room = cutoff - bound + negligible(cutoff, 0.0)
        for f, prices in enumerate(space.prices(point, 1.0)):
            pricer = space.pricers[f]
            whole = self._growing.space.program.integer[self._growing.pricers[f].variables].any()
            maximal = not self._growing.separators and space.is_covering(f)
            threshold = point[space.slots + f] + room
            columns = pricer.listing(prices, threshold, most, maximal) if whole else None
            if columns is None:
                self._failures += 1
                self._listing_pause = min(self._failures, 30)
                return -np.inf
            found.append(columns)
            most -= len(columns)
        self._failures //= 2
        bound = self._milps.over_columns(relaxation, space.shapes(found), _LISTING_NODES)
        if bound < self._bracket.worth_finding():  # too many for the solver
            self._listing = (self._listing - most) // 2
        return bound

    def among_columns(self, relaxation: Relaxation) -> None:
        master = relaxation.master
        shapes = relaxation.space.shapes_of(master.pool.cuts.where(~master.barred))
        self._milps.over_columns(relaxation, shapes, _HEURISTIC_NODES)

    def _dive(self, relaxation: Relaxation, discrepancies: int) -> None:
        if self._bracket.closed:
            return
        if all(pricer.is_single and pricer.can_be_narrowed for pricer in self._growing.pricers):
            self._settle_blocks(relaxation)
        else:
            Dive(relaxation, self._growing, self._plans, self._bracket).run(discrepancies)

    def _improve(self, relaxation: Relaxation, root: Node) -> bool:
        """Search where the best plan and a relaxation differ; return whether that gained.

        See Danna, Rothberg and Le Pape, *Exploring relaxation induced neighborhoods to improve MIP
        solutions*.
        """
        bracket, best = self._bracket, self._bracket.solution
        if best is None or bracket.closed or not self._is_whole_model_fit:
            return False
        agree = (
            np.abs(relaxation.solution.point[: len(best.point)] - best.point) <= INTEGER_TOLERANCE
        )
        agree &= self._growing.program.integer
        lower, upper = (np.where(agree, best.point, end) for end in (root.lower, root.upper))
        self._milps.whole_model(Node(lower, upper), _HEURISTIC_NODES)
        return bracket.objective < best.objective

    def _settle_blocks(self, relaxation: Relaxation) -> None:
        """Dive by giving families their heaviest columns, so that the others' pricing knows of it.
        A MILP solver gets the rest once that is small, or once the dive has failed."""
        space, node = self._growing.space, relaxation.node
        program, whole = space.program, self._milps.has_whole_model
        while (rest := with_heaviest_column(relaxation, space)) is not None:
            if whole and np.count_nonzero((rest.lower < rest.upper) & program.integer) <= _RESIDUAL:
                node = rest
                break
            if (narrower := relaxation.below(rest, self._bracket)) is None:
                break
            relaxation, node = narrower, rest
            if relaxation.offer_to(self._plans):
                return
        if whole and np.count_nonzero((node.lower < node.upper) & program.integer) <= 3 * _RESIDUAL:
            self._milps.whole_model(node, _HEURISTIC_NODES)

    def _whole_model(self, root: Node, penalties: Penalties | None) -> float:
        """Search the whole model among the values of least penalty, and more of them each time."""
        bracket, cutoff = self._bracket, self._bracket.worth_finding()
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
        bound = self._milps.whole_model(root, self._whole_nodes)
        if bound >= min(cutoff, bracket.worth_finding()) or bracket.solution is None:
            self._core *= 2
        else:
            self._whole_nodes *= 4
        return min(bound, cutoff)
