"""A program with column families, as it grows by columns and lazy rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket, Proof
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Combination, Program, Solution
from projcut.core.status import Status, Stop
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.master import ColumnMaster
from projcut.engine.columns.pricer import Pricer
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.space import DualSpace, Fixed, Portable
from projcut.engine.loop import run
from projcut.engine.pool import Pool
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.view import RowView
from projcut.runtime.monitor import Monitor
from projcut.solvers import Basis


class ColumnProblem:
    """What all masters of one solve share.

    Attributes
    ----------
    space
        That of the program as it was given. Columns are known by their shapes in it.
    shapes, incumbent_columns, cuts
        The columns of the root's last master and of the incumbent; all lazy rows so far.
    """

    def __init__(
        self,
        program: Program,
        pricers: Sequence[Pricer],
        separators: Sequence[Separator],
        strategy: Strategy,
        solver: Solver,
        settings: Settings,
        monitor: Monitor,
        known: Cuts = NO_CUTS,  # the shapes of further columns to start with
    ) -> None:
        self.program, self.pricers, self.separators = program, list(pricers), separators
        self.strategy, self.solver, self.settings = strategy, solver, settings
        self.monitor = monitor
        self.space = DualSpace(self.program, self.pricers)
        if not self.separators:
            self._cap()
        initial = self.space.shapes([pricer.initial_columns() for pricer in self.pricers])
        self.shapes, self.incumbent_columns = Cuts.join([initial, known]), NO_CUTS
        self.on_point: Callable[[Vector], None] = lambda _: None  # sees the masters' solutions
        self.centre: Portable | None = None  # of an earlier solve
        self.basic = NO_CUTS  # the shapes that were in use there, for the first master's basis
        self._rows = Pool(min_size=0)
        self.add_cuts(Cuts.join([separator.initial_cuts() for separator in self.separators]))
        self.anchor = Anchor(self.space, monitor)
        monitor.explicit = self._written_out

    @property
    def cuts(self) -> Cuts:
        return self._rows.cuts

    def _written_out(self, program: Program) -> Program:
        shapes = Pool(min_size=0)
        shapes.add(Cuts.join([self.shapes, self.incumbent_columns]))
        return explicit(DualSpace(program, self.pricers), shapes.cuts)

    def _cap(self) -> None:
        """No column of an integer solution needs more of an item than is of use; a cap says so."""
        space = self.space
        useful = space.useful_amounts(Fixed(np.zeros(space.size), 0.0))
        for f, pricer in enumerate(self.pricers):
            if pricer.shrinkable is not None and pricer.has_integer_weights(self.program):
                caps = useful[space.starts[f] : space.starts[f + 1]]
                caps = np.where(pricer.shrinkable, caps, np.inf)
                self.pricers[f] = pricer.within(np.full(len(caps), -np.inf), caps)
        self.space = DualSpace(self.program, self.pricers)

    def without_objective(self) -> ColumnProblem:
        other = copy(self)
        other.program = replace(self.program, cost=0 * self.program.cost, offset=0.0)
        other.space = DualSpace(other.program, self.pricers)
        other.on_point, other.centre = lambda _: None, None
        other.anchor = Anchor(other.space, self.monitor)
        return other

    def add_cuts(self, cuts: Cuts) -> None:
        self._rows.add(cuts)
        self.monitor.cuts = len(self._rows)
        self.monitor.bracket.proof = Proof(self.cuts)

    def master(self, space: DualSpace, shapes: Cuts) -> ColumnMaster:
        master = ColumnMaster(space, self.solver, self.settings, self.monitor)
        master.add(space.cuts(shapes))
        if len(self.basic) and (centre := self.first_centre(space)) is not None:
            is_basic = ~master.pool.cuts.not_among(set(space.cuts(self.basic).keys()))
            statuses = np.pad(np.where(is_basic, Basis.BASIC, Basis.LOWER), (len(space.kept), 0))
            master.start_from(statuses, np.where(centre != 0, Basis.LOWER - Basis.BASIC, 0))
            self.basic = NO_CUTS
        return master

    def first_centre(self, space: DualSpace) -> Vector | None:
        return None if self.centre is None else space.signed(space.adopted(self.centre))

    def relax(self, bracket: Bracket) -> None:
        """Solve the relaxation into `bracket`.

        With lazy rows, the two kinds take turns, each under the strategy. Columns give the bound,
        since the rows so far are a relaxation. Rows give the points, since the columns so far are
        a restriction.
        """
        separators = [s for s in self.separators if not s.integer_only]
        if not separators and not len(self.cuts):
            self._generate(bracket)
            return
        while True:
            known_cuts, known_columns = len(self.cuts), set(self.shapes.keys())
            alone = Bracket(bracket.rel_gap / 4, bracket.abs_gap / 4, on_bound=bracket.prove)
            try:
                self._generate(alone)
            except Stop as stop:
                if stop.status is not Status.UNBOUNDED:
                    raise
            bracket.proof = replace(alone.proof, cuts=self.cuts)
            if bracket.closed:
                return
            proof = bracket.proof
            self._cut(separators, bracket)
            columns_are_done = bracket.closed or known_columns >= set(self.shapes.keys())
            if len(self.cuts) == known_cuts and columns_are_done:
                bracket.proof = proof
                if bracket.solution is not None:
                    bracket.snap(self.program.terms(bracket.solution.point))
                return

    def _generate(self, bracket: Bracket) -> None:
        space = self.space
        if len(self.cuts):
            space = DualSpace(self.program.with_cuts(self.cuts), self.pricers)
        master = self.master(space, self.shapes)
        parts = self.anchor.carried(space), self.strategy, bracket, self.monitor
        try:
            view = generate(master, *parts, start=self.first_centre(space), on_point=self.on_point)
        finally:
            self.shapes = space.shapes_of(master.pool.cuts)
        view.leave_trail(self.shapes)

    def _cut(self, separators: Sequence[Separator], bracket: Bracket) -> None:
        """Cut the model in which the weights of the known columns are variables."""
        space, shapes, monitor = self.space, self.shapes, self.monitor
        program, width = explicit(space, shapes).relaxed(), space.program.width

        def offer(found: Solution) -> None:
            combination = Combination(space.generated, shapes, found.point[width:])
            solution = Solution(found.point[:width], found.objective, combination=combination)
            bracket.offer(solution, vertex=True)

        master = RowMaster(program, self.solver, self.settings, monitor)
        master.add(self.cuts, for_good=True)
        restricted = Bracket(bracket.rel_gap / 4, bracket.abs_gap / 4, on_solution=offer)
        try:
            run(RowView(master, separators, restricted, monitor), self.strategy)
        except Stop as stop:
            if stop.status is not Status.INFEASIBLE:  # which further columns may change
                raise
        finally:
            self.add_cuts(master.pool.cuts.where(master.pool.cuts.within(width)))


def explicit(space: DualSpace, shapes: Cuts) -> Program:
    """Return the program with the weights of some columns as further variables."""
    program, slots = space.program, np.arange(space.slots)
    sums = shapes.rows.transposed(space.rows.start).shifted(program.width)
    sums = sums.extended(slots, space.generated, np.full(len(slots), -1.0))
    lower, upper = (np.concatenate([0.0 * slots, end]) for end in (space.least, space.most))
    integer = np.concatenate([program.integer, space.has_integer_weight(shapes)])
    weighted = program.with_variables(np.zeros(len(shapes)), 0.0, np.inf)
    return replace(weighted, integer=integer).with_rows(sums, lower, upper)
