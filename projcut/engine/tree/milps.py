"""Hands a node to a MILP solver: over a list of columns, or as the monolithic model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import negligible
from projcut.engine.columns.problem import explicit
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.node import Node, NodeRelaxation
from projcut.engine.tree.parameters import PARAMETERS
from projcut.solvers import solve


class Milps:
    """Each method returns a bound on the solutions that it searched, up to the cutoff."""

    def __init__(self, incumbents: Incumbents) -> None:
        self._incumbents, self._bracket = incumbents, incumbents.bracket
        self._problem = problem = incumbents.problem
        self.has_monolithic_model = all(pricer.is_block for pricer in problem.pricers)
        self._most, self._pause, self._failures = PARAMETERS.enumerated_columns, 0, 0

    def by_enumeration(self, relaxation: NodeRelaxation) -> float:
        """Search all columns whose reduced cost fits into the node's gap. This is tried ever more
        rarely while they are too many.

        See Baldacci, Christofides and Mingozzi, *An exact algorithm for the vehicle routing problem
        based on the set partitioning formulation with additional cuts*.
        """
        space, best, problem = relaxation.space, relaxation.view.best, self._problem
        cutoff = self._bracket.objective_to_beat()
        self._pause -= 1
        if best is None or cutoff == np.inf or self._pause > 0:
            return -np.inf
        (point, bound), most, found = best, self._most, []
        room = cutoff - bound + negligible(cutoff, 0.0)
        for f, prices in enumerate(space.prices(point, 1.0)):
            columns = None
            if problem.program.integer[problem.pricers[f].variables].any():
                maximal = not problem.separators and space.is_covering(f)
                threshold = point[space.slots + f] + room
                columns = space.pricers[f].enumerate_columns(prices, threshold, most, maximal)
            if columns is None:
                self._failures += 1
                self._pause = min(self._failures, 30)
                return -np.inf
            found.append(columns)
            most -= len(columns)
        self._failures //= 2
        bound = self.over_columns(relaxation, space.shapes(found), PARAMETERS.enumeration_nodes)
        if bound < self._bracket.objective_to_beat():  # too many for the solver
            self._most = (self._most - most) // 2
        return bound

    def over_columns(self, relaxation: NodeRelaxation, shapes: Cuts, nodes: float) -> float:
        """`shapes` are in the relaxation's space."""
        space, base = relaxation.space, relaxation.in_base(shapes)
        program, kept = explicit(space, shapes), space.kept
        if program.integer[space.program.width :].all() and not len(self._problem.separators):
            # Integer weights need no variables for their sums, which slow the solver down.
            master = self._problem.master(space, shapes)
            base, kept = relaxation.in_base(master.pool.cuts), np.arange(len(kept))
            integer = np.append(space.program.integer[space.kept], np.ones(len(base), dtype=bool))
            program = replace(master.as_program(), integer=integer)

        def offer(point: Vector) -> bool:
            return self._incumbents.offer(point[kept], base, point[len(point) - len(base) :])

        return self._solve(program, offer, nodes, Emphasis.LONG_COLUMNS)

    def search_monolithic(
        self, node: Node, nodes: float = PARAMETERS.heuristic_nodes, *, first: bool = False
    ) -> float:
        """Write the blocks out within the node's bounds; with `first`, stop at any solution."""
        space = self._problem.space
        program = replace(space.program, lower=node.lower, upper=node.upper)
        homes = []  # for each family, the variables of each of its blocks
        for pricer in space.pricers:
            block, mine = pricer.block, pricer.variables
            copies = mine[None, :]
            if not pricer.is_single:
                program, copies = _with_copies(program, block, mine, int(pricer.most))
            rows = Sparse.stack([block.rows.renumber(copy) for copy in copies])
            sides = (np.tile(end, len(copies)) for end in (block.row_lower, block.row_upper))
            program = program.with_rows(rows, *sides)
            homes.append(copies)

        def offer(point: Vector) -> bool:
            pairs = zip(space.pricers, homes, strict=True)
            shapes = space.shapes([pricer.columns_of(point[home]) for pricer, home in pairs])
            return self._incumbents.offer(point[space.kept], shapes, np.ones(len(shapes)))

        emphasis = Emphasis.FIRST_SOLUTION if first else Emphasis.USUAL
        return self._solve(program, offer, nodes, emphasis)

    def _solve(
        self, program: Program, offer: Callable[[Vector], bool], nodes: float, emphasis: Emphasis
    ) -> float:
        """The limit is one on nodes, so that the path can be repeated."""
        problem, bracket, monitor = self._problem, self._bracket, self._problem.monitor
        bound = -np.inf
        for _ in range(PARAMETERS.milp_retries):
            known, cutoff = len(problem.cuts), bracket.objective_to_beat()
            goal = Goal(bracket.rel_gap / 2, cutoff=cutoff, nodes=nodes, emphasis=emphasis)
            monitor.begin_round()
            with monitor.master.timed():
                result = solve(program.with_cuts(problem.cuts), monitor.clock, goal)
            monitor.work += 10 + (result.pivots + 3 * program.width) / PARAMETERS.pivots_per_round
            if result.outcome is Outcome.INFEASIBLE:
                bound = cutoff
            elif result.outcome in (Outcome.OPTIMAL, Outcome.STOPPED):
                bound = max(bound, min(result.bound, cutoff))
            with monitor.grace():
                taken = result.point is None or offer(program.tidied(result.point))
            monitor.end_round()
            if taken or len(problem.cuts) == known or monitor.clock.is_over:
                break
        return bound


def _with_copies(
    program: Program, block: Program, sums: Indices, count: int
) -> tuple[Program, Indices]:
    copies = program.width + np.arange(count * block.width).reshape(count, block.width)
    integer = np.concatenate([program.integer, np.tile(block.integer, count)])
    ends = (np.tile(end, count) for end in (block.lower, block.upper))
    program = replace(program.with_variables(np.zeros(copies.size), *ends), integer=integer)
    index = np.column_stack([sums, copies.T]).ravel()
    value = np.tile(np.append(-1.0, np.ones(count)), block.width)
    rows = Sparse((count + 1) * np.arange(block.width + 1), index, value)
    return program.with_rows(rows, 0.0, 0.0), copies
