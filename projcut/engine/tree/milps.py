"""Hands a node to a MILP solver: over a list of columns, or as the whole model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Emphasis, Goal, Outcome
from projcut.core.arrays import Indices, Sparse, Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.standard_form import Program
from projcut.engine.columns.growing import Growing, explicit
from projcut.engine.tree.incumbents import Incumbents
from projcut.engine.tree.node import Node, Relaxation
from projcut.solvers import solve

_RETRIES = 20  # of one MILP, after lazy rows have refused its optimum
_ITERATIONS_A_UNIT = 50  # of counted work


class Milps:
    """Each method returns a bound on the plans that it looked at, up to the bracket's cutoff."""

    def __init__(self, growing: Growing, incumbents: Incumbents, bracket: Bracket) -> None:
        self._growing, self._incumbents, self._bracket = growing, incumbents, bracket
        self.has_monolithic_model = all(pricer.is_block for pricer in growing.pricers)

    def over_columns(self, relaxation: Relaxation, shapes: Cuts, nodes: float) -> float:
        """`shapes` are in the relaxation's space."""
        space, base = relaxation.space, relaxation.in_base(shapes)
        program, kept = explicit(space, shapes), space.kept
        if program.integer[space.program.width :].all() and not len(self._growing.separators):
            # Whole weights need no variables for their sums, which slow the solver down.
            master = self._growing.master(space, shapes)
            base, kept = relaxation.in_base(master.pool.cuts), np.arange(len(kept))
            integer = np.pad(
                space.program.integer[space.kept], (0, len(base)), constant_values=True
            )
            program = replace(master.as_program(), integer=integer)

        def offer(point: Vector) -> bool:
            return self._incumbents.offer(point[kept], base, point[len(point) - len(base) :])

        return self._solve(program, offer, nodes, Emphasis.LONG_COLUMNS)

    def search_monolithic(self, node: Node, nodes: float, *, first: bool = False) -> float:
        """Write the blocks out within the node's bounds; with `first`, stop at the first plan."""
        space = self._growing.space
        program = replace(space.program, lower=node.lower, upper=node.upper)
        homes = []  # for each family, the variables of each of its blocks
        for pricer in space.pricers:
            assert pricer.outline is not None
            block, mine = pricer.outline.sums, pricer.variables
            copies = mine[None, :]
            if not pricer.is_single:
                program, copies = _with_copies(program, block, mine, int(pricer.most))
            rows = Sparse.stack([block.rows.renumber(copy) for copy in copies])
            program = program.with_rows(
                rows, *(np.tile(end, len(copies)) for end in (block.row_lower, block.row_upper))
            )
            homes.append(copies)

        def offer(point: Vector) -> bool:
            columns = [
                pricer.columns_of(point[home])
                for pricer, home in zip(space.pricers, homes, strict=True)
            ]
            shapes = space.shapes(columns)
            return self._incumbents.offer(point[space.kept], shapes, np.ones(len(shapes)))

        emphasis = Emphasis.FIRST_SOLUTION if first else Emphasis.USUAL
        return self._solve(program, offer, nodes, emphasis)

    def _solve(
        self, program: Program, offer: Callable[[Vector], bool], nodes: float, emphasis: Emphasis
    ) -> float:
        """The limit is one on nodes, so that the path can be repeated."""
        growing, bracket, monitor = self._growing, self._bracket, self._growing.monitor
        bound = -np.inf
        for _ in range(_RETRIES):
            known, worth = len(growing.cuts), bracket.objective_to_beat()
            goal = Goal(bracket.rel_gap / 2, cutoff=worth, nodes=nodes, emphasis=emphasis)
            monitor.begin_round()
            with monitor.master.timed():
                result = solve(program.with_cuts(growing.cuts), monitor.clock, goal)
            monitor.work += 10 + (result.pivots + 3 * program.width) / _ITERATIONS_A_UNIT
            if result.outcome is Outcome.INFEASIBLE:
                bound = worth
            elif result.outcome in (Outcome.OPTIMAL, Outcome.STOPPED):
                bound = max(bound, min(result.bound, worth))
            with monitor.grace():
                taken = result.point is None or offer(program.tidied(result.point))
            monitor.end_round()
            if taken or len(growing.cuts) == known or monitor.clock.is_over:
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
