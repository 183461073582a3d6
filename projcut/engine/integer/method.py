"""Solves an integer program with constraint families."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome, Outgrown, Result, Settings, Solver
from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket, Proof
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Failure, Status, Stop
from projcut.core.tolerances import INTEGER_TOLERANCE, relative_gap
from projcut.engine.integer.assignments import Assignments, suits_assignments
from projcut.engine.integer.callbacks import Closed, Tree
from projcut.engine.integer.candidates import Candidates
from projcut.engine.integer.continuous import ContinuousPart
from projcut.engine.integer.heuristics import Heuristics
from projcut.engine.integer.parameters import PARAMETERS
from projcut.engine.integer.view import IntegerView
from projcut.engine.loop import run
from projcut.engine.master_solve import solve_master
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.registry import Registry
from projcut.engine.rows.separator import Separator
from projcut.engine.rows.view import RowView
from projcut.engine.warm.matching import Match
from projcut.engine.warm.rows import recalled_cuts, start_master
from projcut.numerics.tightening import tightened
from projcut.runtime.monitor import Monitor
from projcut.solvers import Model
from projcut.strategies import Kelley

_TINY = 2.0**-14  # a plain solve may drop smaller coefficients


class IntegerMethod:
    def __init__(
        self,
        program: Program,
        separators: Sequence[Separator],
        solver: Solver,
        settings: Settings,
        heuristics: Heuristics,
        monitor: Monitor,
        bracket: Bracket | None = None,  # if not the monitor's
    ) -> None:
        self._program = tightened(program.with_integral_bounds())
        self._registry = Registry(program.width)
        self._separators, self._monitor = separators, monitor
        self._solver, self._settings, self._heuristics = solver, settings, heuristics
        self._continuous: ContinuousPart | None = None  # where families are curved
        self._match: Match | None = None
        self._bracket = bracket or monitor.bracket
        self._cuts = NO_CUTS
        self._is_curved = any(separator.effort.curved for separator in separators)
        self._by_assignments = suits_assignments(program, separators)

    def solve(self, strategy: Strategy, start: Vector | None, match: Match | None = None) -> None:
        self._match = match
        program, bracket = self._program, self._bracket
        bracket.grid = program.objective_grid()
        candidates = Candidates(program, self._separators, bracket, self._monitor)
        if start is not None:
            candidates.adopt(start, NO_CUTS)
        if bracket is self._monitor.bracket and any(s.effort.relaxes for s in self._separators):
            for _ in range(PARAMETERS.relaxed_searches):
                if self._search_relaxations(strategy, candidates) or bracket.closed:
                    break
        if bracket.closed:
            return
        root = None if self._needs_no_tree() else self._relax(strategy, candidates)
        if self._match is not None:  # these oracles have said nothing at the root
            rigid = [separator for separator in self._separators if separator.integer_only]
            recalled = recalled_cuts(self._match, rigid, self._match.memory.cuts)
            self._cuts = Cuts.join([self._cuts, recalled])
        if self._by_assignments and root and root.point is not None:
            self._try_assignments(root.point, strategy)
        self._monitor.relaxation = None
        if self._is_curved:
            self._continuous = ContinuousPart(program, self._separators, self._cuts, self._monitor)
            if root is not None and root.point is not None:
                self._continuous.solve(root.point[: program.width], candidates, bracket)
        # A tree asks about each point once, which is not enough for an oracle that samples.
        self._search_parts(None if any(s.samples for s in self._separators) else root)
        if self._continuous is not None and bracket.solution is not None:
            self._continuous.solve(bracket.solution.point, candidates, bracket, exactly=True)

    def _search_parts(self, root: Result | None) -> None:
        bracket = self._bracket
        for part, cap in self._parts(root):
            if bracket.closed:
                break
            try:
                self._search(part, bracket.within(cap), root)
            except Stop as stop:
                has_no_solution = cap == np.inf and not bracket.solution
                if stop.status is not Status.INFEASIBLE or has_no_solution:
                    raise
                bracket.prove(min(cap, bracket.objective))
            finally:
                bracket.proof = Proof(self._cuts, added=self._registry.added)

    @property
    def _has_own_solutions(self) -> bool:
        """Whether a user's heuristic is at work, so that the search need not look for any."""
        return self._heuristics.have_found_solutions

    def _try_assignments(self, point: Vector, strategy: Strategy) -> None:
        if self._registry.added.width:  # its masters lack the variables of extended forms
            return
        parts = self._separators, self._solver, self._settings, self._monitor, self._bracket
        assignments = Assignments(self._program, *parts, self._cuts)
        try:
            assignments.search(point, strategy)
        finally:
            self._cuts = assignments.cuts
            self._bracket.proof = Proof(self._cuts)

    def _needs_no_tree(self) -> bool:
        """Return whether one plain solve will do. It shows no rounds to a watcher."""
        monitor, sizes = self._monitor, np.abs(self._program.rows.value)
        has_oracles = self._separators or self._heuristics
        if has_oracles or monitor.is_watched or monitor.options.solver_options:
            return False
        return self._solver.is_built_in and bool(sizes.min(initial=1.0) >= _TINY)

    def _search_relaxations(self, strategy: Strategy, candidates: Candidates) -> bool:
        """Search with the families' relaxations first. Their optimum is nearly optimal, and
        spares most other points the exact oracles. Return whether a further search is useless."""
        bracket, seen = self._bracket, count()
        looseness = max(s.effort.looseness for s in self._separators if s.effort.relaxes)

        def try_some(solution: Solution) -> None:
            if next(seen) in PARAMETERS.checked and looseness:
                candidates.check(solution.point)
            secure()

        def prove(bound: float) -> None:
            bracket.prove(bound)
            secure()

        def secure() -> None:
            if rough.solution is None or not self._monitor.is_incumbent_due:
                return
            if relative_gap(rough.objective, bracket.objective) > PARAMETERS.poor_incumbent:
                candidates.check(rough.solution.point)

        gap, monitor = max(bracket.rel_gap / 2, looseness), self._monitor
        rough = Bracket(gap, bracket.abs_gap, on_bound=prove, on_solution=try_some)
        relaxed = [separator.relaxed() for separator in self._separators]
        parts = self._solver, self._settings, self._heuristics, monitor
        method = IntegerMethod(self._program, relaxed, *parts, rough)
        try:
            method.solve(strategy, None, self._match)
        except Stop as stop:
            if stop.status not in (Status.UNBOUNDED, Status.STALLED):
                raise
        finally:
            bracket.proof = rough.proof
        self._match = None  # whose cuts are among these
        self._cuts = method._cuts.where(method._cuts.within(self._program.width))
        if rough.solution is None:
            return True
        return not len(candidates.check(rough.solution.point).cuts) or looseness > 0

    def _relax(self, strategy: Strategy, candidates: Candidates) -> Result | None:
        """Cut the relaxation, rounding its feasible points; return its optimum if it has one."""
        program, bracket, monitor = self._program, self._bracket, self._monitor
        relaxed, seen = program.relaxed(), 0

        def try_rounding(solution: Solution) -> None:
            nonlocal seen
            seen += 1
            can_wait = (self._by_assignments or self._is_curved) and not monitor.is_incumbent_due
            # Ever more rarely, as each try calls the oracles.
            if seen.bit_count() == 1 and not can_wait:
                cuts = master.pool.cuts
                # A master that grows is solved without a tree, and may not end before a limit.
                region = view.region if view.grows and monitor.wants_incumbent else None
                candidates.round(solution.point, cuts.where(cuts.within(program.width)), region)

        solver = replace(self._solver, open=self._solver.tree or self._solver.open)
        master = RowMaster(relaxed, solver, self._settings, monitor, self._registry)
        master.add(Cuts.join([s.initial_cuts() for s in self._separators]), for_good=True)
        master.add(self._cuts, for_good=True)
        inner = Bracket(1e-4, bracket.abs_gap, on_bound=bracket.prove, on_solution=try_rounding)
        monitor.relaxation = inner if self._by_assignments else None
        view = RowView(master, [s for s in self._separators if not s.integer_only], inner, monitor)
        self._heuristics.watch(view, candidates)
        if self._match is not None:
            start_master(self._match, master, view.separators)
            view.consider_solution(bracket.solution)
        for skipped in self._separators:
            if skipped.integer_only and monitor.options.strategy not in ("auto", "kelley"):
                monitor.note(
                    f"{skipped.name!r} is integer_only, so the strategy could not show it "
                    "fractional points, and separated it as 'kelley' does."
                )
        root: Result | None = None
        try:
            run(view, strategy)
            view.leave_trail()
            for point in () if self._by_assignments else view.guesses():
                candidates.check(point)
            root = view.result
            self._cuts = master.pool.cuts if self._by_assignments else master.useful_cuts(root)
        except Outgrown:
            self._cuts = master.pool.cuts
        except Stop as stop:
            self._cuts = master.pool.cuts
            # Integer points may yet be cut off, or be decided where fractional ones could not.
            if stop.status not in (Status.UNBOUNDED, Status.STALLED):
                raise
        finally:
            bracket.proof = Proof(self._cuts, added=self._registry.added)
            master.model.close()
        if root is not None and inner.solution is not None:
            seen = 0
            try_rounding(inner.solution)
        return root

    def _parts(self, root: Result | None) -> Iterator[tuple[Program, float]]:
        """Yield the programs to search, each with a bound on the points that it leaves out.

        Moving an integer variable off its bound costs at least its reduced cost at the root.
        In a wide model, a search among the cheap ones soon gives a solution, and that fixes
        most of the others for good. A user's heuristic takes the place of those searches.
        """
        program, bracket = self._program, self._bracket
        if root is None or root.reduced_costs is None or root.bound == -np.inf:
            yield program, np.inf
            return
        assert root.point is not None
        point, reduced_costs = root.point[: program.width], root.reduced_costs[: program.width]
        rest = np.where(reduced_costs > 0, program.lower, program.upper)
        resting = program.integer & (np.abs(point - rest) <= INTEGER_TOLERANCE)
        price = np.where(resting, np.abs(reduced_costs), 0.0)
        size = PARAMETERS.core * (program.height + 10)
        while True:
            enough = bracket.objective - root.bound + 1e-6 * (1 + abs(root.bound))
            is_last = np.count_nonzero(price[program.integer] <= enough) <= 3 * size
            is_last |= self._has_own_solutions or self._is_curved
            limit = enough if is_last else np.sort(price[program.integer])[size]
            fixed = np.flatnonzero(price > limit)
            cap = root.bound + price[fixed].min(initial=np.inf)
            yield program.with_bounds(fixed, rest[fixed], rest[fixed]), cap
            if is_last:
                return
            size *= 4

    def _search(self, part: Program, bracket: Bracket, root: Result | None) -> None:
        """Search one tree if the solver can and no variables come, and else solve repeatedly."""
        solver, monitor, registry = self._solver, self._monitor, self._registry
        part = part.with_variables_of(registry.added)
        grows = any(separator.extensions.are_given for separator in self._separators)
        if solver.tree is not None and root and root.point is not None and not grows:
            with suppress(Outgrown):
                return self._in_tree(part, bracket, root.point)
        master = RowMaster(part, solver, self._settings, monitor, registry, integer=True)
        master.add(self._cuts, for_good=True)
        view = IntegerView(
            self._program, master, self._separators, bracket, self._continuous, monitor
        )
        self._heuristics.watch(view, view.candidates)
        try:
            run(view, Kelley())
        finally:
            self._cuts = master.pool.cuts

    def _in_tree(self, part: Program, bracket: Bracket, root: Vector) -> None:
        monitor, solver = self._monitor, self._solver
        parts = self._program, self._separators, self._registry
        tree = Tree(*parts, root, bracket, self._heuristics, self._continuous, monitor)
        tree.pool.add(self._cuts)
        monitor.cuts = int((self._cuts.owner >= 0).sum())
        start = None if bracket.solution is None else bracket.solution.point
        monitor.strategy = "tree"
        monitor.begin_round()
        try:
            with suppress(Closed):
                model = Model(part.with_cuts(self._cuts), self._settings, solver, integer=True)
                emphasis = Emphasis.PROOF if self._has_own_solutions else Emphasis.USUAL
                gap = bracket.rel_gap / 2
                if self._is_curved:  # the solver counts its gap from where nodes are pruned
                    emphasis, gap = Emphasis.TANGENTS, gap * (1 - PARAMETERS.pruned_share)
                goal = Goal(gap, start, tree, emphasis=emphasis)
                result = solve_master(model, monitor, goal)
                if result.outcome is Outcome.INFEASIBLE:
                    message = "No integer point satisfies the model and its families."
                    raise Stop(Status.INFEASIBLE, message)
                if result.outcome is Outcome.UNBOUNDED:
                    raise Failure("The tree's master is unbounded, though the root's was not.")
                bracket.prove(result.bound)
                if result.outcome is not Outcome.OPTIMAL:
                    raise monitor.clock.stop()
                if bracket.solution is not None:
                    bracket.snap(self._program.terms(bracket.solution.point))
        finally:
            self._cuts = tree.pool.cuts
        monitor.end_round()
