"""A program with column families, as it grows by columns and lazy rows."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.bracket import Bracket, Proof
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Combination, Program, Solution
from projcut.core.status import Status, Stop
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.master import ColumnMaster
from projcut.engine.columns.pricer import Pricer
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.space import DualSpace, Fixed
from projcut.engine.loop import run
from projcut.engine.pool import Pool
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.view import RowView
from projcut.runtime.monitor import Monitor


class Growing:
    """What all masters of one solve share.

    Attributes
    ----------
    space
        That of the program as it was given. Columns are known by their shapes in it.
    shapes, planned, cuts
        The columns of the root's last master and of the best whole plan; all lazy rows so far.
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
    ) -> None:
        self.program, self.pricers = program, list(pricers)
        self.separators = separators
        self.strategy, self.solver, self.settings, self.monitor = (
            strategy,
            solver,
            settings,
            monitor,
        )
        self.space = DualSpace(self.program, self.pricers)
        if not self.separators:
            self._cap()
        self.shapes = self.space.shapes([pricer.initial_columns() for pricer in self.pricers])
        self.incumbent_columns = NO_CUTS
        self._rows = Pool(min_size=0)
        self.learn(Cuts.join([separator.initial_cuts() for separator in self.separators]))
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
        """No column of a plan need hold more of an item than is of use. That helps the bound."""
        space = self.space
        useful = space.useful_amounts(Fixed(np.zeros(space.size), 0.0))
        for f, pricer in enumerate(self.pricers):
            if pricer.shrinkable is not None and pricer.has_integer_weights(self.program):
                caps = useful[space.starts[f] : space.starts[f + 1]]
                self.pricers[f] = pricer.within(
                    0 * pricer.steps - np.inf, np.where(pricer.shrinkable, caps, np.inf)
                )
        self.space = DualSpace(self.program, self.pricers)

    def without_objective(self) -> Growing:
        other = copy(self)
        other.program = replace(self.program, cost=0 * self.program.cost, offset=0.0)
        other.space = DualSpace(other.program, self.pricers)
        other.anchor = Anchor(other.space, self.monitor)
        return other

    def learn(self, cuts: Cuts) -> bool:
        """Keep lazy rows; return whether any was new."""
        new = self._rows.add(cuts)
        self.monitor.cuts = len(self._rows)
        self.monitor.bracket.proof = Proof(self.cuts)
        return len(new) > 0

    def master(self, space: DualSpace, shapes: Cuts) -> ColumnMaster:
        master = ColumnMaster(space, self.solver, self.settings, self.monitor)
        master.add(space.cuts(shapes))
        return master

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
            known = len(self.cuts), set(self.shapes.keys())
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
            if len(self.cuts) == known[0] and (
                bracket.closed or known[1] >= set(self.shapes.keys())
            ):
                bracket.proof = proof
                if bracket.solution is not None:
                    bracket.snap(self.program.terms(bracket.solution.point))
                return

    def _generate(self, bracket: Bracket) -> None:
        space = self.space
        if len(self.cuts):
            space = DualSpace(self.program.with_cuts(self.cuts), self.pricers)
        master = self.master(space, self.shapes)
        try:
            generate(master, self.anchor.carried(space), self.strategy, bracket, self.monitor)
        finally:
            self.shapes = space.shapes_of(master.pool.cuts)

    def _cut(self, separators: Sequence[Separator], bracket: Bracket) -> None:
        """Cut the model in which the weights of the known columns are variables."""
        space, shapes, monitor = self.space, self.shapes, self.monitor
        program, width = explicit(space, shapes).relaxed(), space.program.width

        def offer(found: Solution) -> None:
            combination = Combination(space.generated, shapes, found.point[width:])
            bracket.offer(
                Solution(found.point[:width], found.objective, combination=combination), vertex=True
            )

        master = RowMaster(program, self.solver, self.settings, monitor)
        master.add(self.cuts, for_good=True)
        restricted = Bracket(bracket.rel_gap / 4, bracket.abs_gap / 4, on_solution=offer)
        try:
            run(RowView(master, separators, restricted, monitor), self.strategy)
        except Stop as stop:
            if stop.status is not Status.INFEASIBLE:  # which further columns may change
                raise
        finally:
            self.learn(master.pool.cuts.where(master.pool.cuts.within(width)))


def explicit(space: DualSpace, shapes: Cuts) -> Program:
    """Return the program with the weights of some columns as further variables."""
    program, slots = space.program, np.arange(space.slots)
    sums = shapes.rows.transposed(space.rows.start).shifted(program.width)
    sums = sums.extended(slots, space.generated, np.full(len(slots), -1.0))
    lower, upper = (np.concatenate([0.0 * slots, end]) for end in (space.least, space.most))
    whole = [pricer.number for pricer in space.pricers if pricer.has_integer_weights(program)]
    integer = np.concatenate(
        [program.integer, np.isin(shapes.owner, whole) & space.counted(shapes)]
    )
    weighted = program.with_variables(np.zeros(len(shapes)), 0.0, np.inf)
    return replace(weighted, integer=integer).with_rows(sums, lower, upper)
