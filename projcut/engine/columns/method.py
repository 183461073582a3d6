"""Solves a program with column families: the relaxation, and then a whole plan if one is due."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.safe.guarded import Guarded
from projcut.contracts.backend import Goal, Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.dive import Dive
from projcut.engine.columns.master import ColumnMaster, is_plan, solution_of
from projcut.engine.columns.pricer import Pricer
from projcut.engine.columns.relaxation import generate
from projcut.engine.columns.space import DualSpace
from projcut.runtime.monitor import Monitor

_MILP_NODES = 500


class ColumnMethod:
    """Keeps its columns from one program to the next, for when lazy rows change the program."""

    def __init__(
        self,
        pricers: Sequence[Pricer],
        strategy: Strategy,
        solver: Solver,
        settings: Settings,
        monitor: Monitor,
    ) -> None:
        self._pricers = pricers
        self._strategy = strategy
        self._solver = solver
        self._settings = settings
        self._monitor = monitor
        self._shapes: Cuts | None = None

    def solve(self, program: Program, bracket: Bracket) -> None:
        space, monitor = DualSpace(program, self._pricers), self._monitor
        if self._shapes is None:
            self._shapes = space.shapes([pricer.initial_columns() for pricer in self._pricers])
        master = ColumnMaster(space, self._solver, self._settings, monitor)
        master.add(space.cuts(self._shapes))
        anchor = Anchor(space, monitor)
        try:
            if program.integer.any():
                self._find_plan(master, anchor, bracket)
            else:
                generate(master, anchor, self._strategy, bracket, monitor)
        finally:
            self._shapes = space.shapes_of(master.pool.cuts)

    def explicit(self, program: Program) -> Program:
        """Return `program` with the known columns' weights as further variables."""
        return _explicit(DualSpace(program, self._pricers), self._shapes or NO_CUTS)

    def _find_plan(self, master: ColumnMaster, anchor: Anchor, bracket: Bracket) -> None:
        space, program = master.space, master.space.program
        whole = np.array(
            [pricer.number for pricer in self._pricers if program.integer[pricer.variables].any()],
            dtype=np.int64,
        )
        bracket.grid = program.objective_grid(self._steps(program))

        def round_up(solution: Solution) -> None:
            """This often gives a plan at once, which matters if the solve stops early."""
            assert solution.plan is not None
            columns, weights = solution.plan.columns, solution.plan.weights
            raised = np.ceil(weights - INTEGER_TOLERANCE)
            weights = np.where(np.isin(columns.owner, whole), raised, weights)
            self._offer(
                space, solution_of(space, solution.point[space.kept], columns, weights), bracket
            )

        relaxed = Bracket(
            min(1e-6, bracket.rel_gap),
            bracket.abs_gap,
            on_bound=bracket.prove,
            on_solution=round_up,
            grid=bracket.grid,
        )
        generate(master, anchor, self._strategy, relaxed, self._monitor)
        if not bracket.closed and len(whole):
            Dive(master, anchor, self._strategy, whole, bracket, self._monitor).run()
        if not bracket.closed:
            self._solve_milp(space, master.pool.cuts, bracket)
        if bracket.solution is None:
            raise Stop(
                Status.STALLED,
                "The relaxation is solved, but no whole plan was found among its columns. "
                "Rows that allow a surplus (>= in place of ==) make one easier to find.",
            )

    def _steps(self, program: Program) -> Vector:
        """Return the steps in which whole weights move the variables."""
        steps = np.zeros(program.width)
        for pricer in self._pricers:
            known = pricer.outline.steps if pricer.outline else None
            if known is not None and program.integer[pricer.variables].any():
                steps[pricer.variables] = known / pricer.units
        return steps

    def _solve_milp(self, space: DualSpace, columns: Cuts, bracket: Bracket) -> None:
        """Search the generated columns, within a number of nodes so that the path is repeatable."""
        monitor, width = self._monitor, space.program.width
        program = _explicit(space, space.shapes_of(columns))
        options = {"mip_max_nodes": _MILP_NODES}
        monitor.begin_round()
        with monitor.master.timed():
            search = Guarded(HIGHS, program, Settings(monitor.clock, options))
            point = search.solve(Goal(bracket.rel_gap / 2, cutoff=bracket.worth_finding())).point
        if point is not None:
            point = np.where(program.integer, np.round(point), point)
            self._offer(
                space, solution_of(space, point[space.kept], columns, point[width:]), bracket
            )
        monitor.clock.check()
        monitor.end_round()

    def _offer(self, space: DualSpace, solution: Solution, bracket: Bracket) -> None:
        if is_plan(space, solution):
            bracket.offer(solution)


def _explicit(space: DualSpace, shapes: Cuts) -> Program:
    program, width = space.program, space.program.width
    slots = np.arange(space.slots)
    sums = shapes.rows.transposed(space.rows.start).shifted(width)
    sums = sums.extended(slots, space.generated, np.full(len(slots), -1.0))
    lower, upper = (np.concatenate([0.0 * slots, end]) for end in (space.least, space.most))
    whole = [
        pricer.number
        for pricer in space.pricers
        if not (pricer.outline and pricer.outline.mixable)
        and program.integer[pricer.variables].any()
    ]
    explicit = program.with_variables(np.zeros(len(shapes)), 0.0, np.inf)
    integer = np.concatenate([program.integer, np.isin(shapes.owner, whole)])
    return replace(explicit, integer=integer).with_rows(sums, lower, upper)
