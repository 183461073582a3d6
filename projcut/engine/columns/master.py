"""The restricted master of column generation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from projcut.contracts.backend import Outcome, Result, Settings, Solver
from projcut.contracts.search_space import Frame
from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.cut import Cuts
from projcut.core.errors import SolverError
from projcut.core.standard_form import Combination, Program, Solution
from projcut.core.tolerances import ROUNDING
from projcut.engine.columns.space import DualSpace, Fixed
from projcut.engine.master_solve import solve_master
from projcut.engine.pool import Pool
from projcut.runtime.monitor import Monitor
from projcut.solvers import Basis, Model, rounded_both_ways


class ColumnMaster:
    """Its variables are the kept ones, then artificial ones, then the weights of the pool.

    A slot becomes a row only once a column could break its bounds. Most never do, and a master
    with a row for each would be many times larger.
    """

    def __init__(
        self, space: DualSpace, solver: Solver, settings: Settings, monitor: Monitor
    ) -> None:
        self.space = space
        self.fixed = Fixed(np.zeros(space.size), 0.0)
        self.weight = 1.0  # of the objective; zero while only feasibility is sought
        self.penalty = 0.0  # the cost of the artificial variables; zero while they are left out
        self._artificial_cost = 0.0
        self._monitor = monitor
        self._lower: Vector = np.empty(0)  # of the pool's weights
        self._upper: Vector = np.empty(0)
        self.barred: Mask = np.empty(0, dtype=bool)  # columns that only keep the basis valid
        self.is_confined = False  # once it is, columns are known by their position

        needed = (space.lower > 0) | (space.upper < 0)
        needed[space.counts] |= np.isfinite(space.most)
        needed[space.rows] = True
        self._rows: Indices = np.flatnonzero(needed)
        self._position = np.full(space.size, -1)
        self._position[self._rows] = np.arange(len(self._rows))
        self.pool = Pool(min_size=max(200, 4 * len(self._rows)))

        lower, upper = space.lower[self._rows], space.upper[self._rows]
        up, down = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        signs = np.repeat([1.0, -1.0], [len(up), len(down)])
        artificial = Sparse(np.arange(len(signs) + 1), np.concatenate([up, down]), signs)
        kept = len(space.kept)
        self._artificial = kept + np.arange(len(signs))
        self._first = kept + len(signs)
        columns = Sparse.stack([self._in_rows(space.kept_columns), artificial])
        start = Program.over(space.program.cost[space.kept], *space.kept_bounds)
        start = start.with_variables(0 * signs, 0.0, 0.0)
        self._start = start.with_rows(columns.transposed(len(lower)), lower, upper)
        self.model = Model(self._start, settings, solver, snapshot=self._snapshot)

    @property
    def is_row(self) -> Mask:
        """Which coordinates of the dual space have a row in the master."""
        return self._position >= 0

    def add(self, cuts: Cuts) -> bool:
        held = self.pool.cuts
        new = self.pool.add(cuts)
        if not len(new):
            return False
        zeros = np.zeros(len(new))
        self._lower = np.concatenate([self._lower, zeros])
        self._upper = np.concatenate([self._upper, zeros + np.inf])
        self.barred = np.concatenate([self.barred, zeros > 0])
        self._monitor.columns = len(self.pool)
        with self._monitor.master.timed():
            slots = self.space.endangered(new)
            if len(slots := slots[self._position[slots] < 0]):
                self._add_slots(slots, held)
            columns = self._in_rows(new.rows)
            self.model.add_columns(columns, self.weight * new.rhs, zeros, zeros + np.inf)
        return True

    def purge(self, result: Result) -> None:
        """Drop columns whose reduced cost has long been positive. `result` must be current."""
        assert result.reduced_costs is not None
        if not self.is_confined and result.bound > -np.inf:
            expensive = result.reduced_costs[self._first :] > 1e-6
            if len(gone := self.pool.purge(expensive, -result.bound)):
                self.model.delete_columns(self._first + gone)
                self._lower = np.delete(self._lower, gone)
                self._upper = np.delete(self._upper, gone)
                self.barred = np.delete(self.barred, gone)

    def set_objective(self, weight: float, penalty: float) -> None:
        """Set the weight of the objective, and the cost of the artificial variables."""
        if weight != self.weight:
            kept = np.arange(len(self.space.kept))
            variables = np.concatenate([kept, self._first + np.arange(len(self.pool))])
            cost = np.concatenate([self.space.program.cost[self.space.kept], self.pool.cuts.rhs])
            self.model.set_costs(variables, weight * cost)
        zeros = np.zeros(len(self._artificial))
        if (penalty > 0) != (self.penalty > 0):
            self.model.set_bounds(self._artificial, zeros, zeros + (np.inf if penalty else 0))
        if penalty not in (0, self.penalty):
            self.model.set_costs(self._artificial, zeros + penalty)
            self._artificial_cost = penalty
        self.weight, self.penalty = weight, penalty

    def confine(self, lower: Vector, upper: Vector) -> None:
        """Bound the weights of the pool's columns."""
        upper = np.where(self.barred, 0.0, upper)
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self.model.set_bounds(self._first + changed, lower[changed], upper[changed])
        self._lower, self._upper, self.is_confined = lower, upper, True
        cuts = self.pool.cuts
        self.fixed = Fixed(cuts.rows.combine(lower, self.space.size), float(cuts.rhs @ lower))

    def bar(self, barred: Mask) -> None:
        self.barred, self._upper = barred, np.where(barred, 0.0, np.inf)
        zeros = np.zeros(np.count_nonzero(barred))
        self.model.set_bounds(self._first + np.flatnonzero(barred), zeros, zeros)

    def basis(self) -> tuple[Indices, Vector] | None:
        """Return the statuses of the kept variables and the weights; and over the dual space, those
        of the rows, less that of a slack one. None if the solver does not tell."""
        if (basis := self.model.basis()) is None:
            return None
        tight = np.zeros(self.space.size)
        tight[self._rows] = basis.rows - Basis.BASIC
        return np.delete(basis.columns, self._artificial), tight

    def start_from(self, statuses: Indices, tight: Vector) -> None:
        if len(statuses) == len(self.space.kept) + len(self.pool):
            columns = np.insert(statuses, len(self.space.kept), 0 * self._artificial + Basis.LOWER)
            self.model.start_from(Basis(columns, tight[self._rows].astype(np.int64) + Basis.BASIC))

    def probe(self, rows: Vector, values: Vector) -> Vector:
        """Return the objective, among the known columns, if each of `rows` has to be at most its
        value rounded down, and at least its value rounded up. They are over the kept variables
        and the weights."""
        program = self._snapshot()
        cost = program.cost.copy()
        cost[self._artificial] = self.default_penalty()
        rows = np.insert(rows, [len(self.space.kept)] * len(self._artificial), 0.0, axis=1)
        program = replace(program, cost=cost, offset=self.space.program.offset)
        program = program.with_bounds(self._artificial, 0.0, np.inf)
        self._monitor.work += len(rows) / 2
        with self._monitor.master.timed():
            basis, sparse = self.model.basis(), Sparse.of_dense(rows)
            return rounded_both_ways(program, basis, sparse, values, self._monitor.clock)

    def as_program(self) -> Program:
        """Return the master over the kept variables and the weights."""
        program = replace(self._snapshot(), offset=self.space.program.offset)
        return program.only_variables(np.delete(np.arange(program.width), self._artificial))

    def default_penalty(self) -> float:
        """A guess that is usually large enough; phase one settles the cases where it is not."""
        kept = self.space.program.cost[self.space.kept]
        return 2 * float(np.abs(np.concatenate([kept, self.pool.cuts.rhs])).max(initial=1))

    def solve(self) -> Result:
        result = solve_master(self.model, self._monitor)
        if result.outcome is Outcome.OPTIMAL and result.duals is None:
            raise SolverError(
                f"Columns are priced with dual values, but the solver {self.model.solver.name!r} "
                "gave none that fit its solution. Use another solver, such as 'highs'."
            )
        return result

    def frame(self) -> Frame:
        """Return the dual's feasible set; the artificial variables, if open, put a box on it."""
        space, cuts = self.space, self.pool.cuts
        kept = np.arange(len(space.kept))
        program = replace(self._start.only_variables(kept), offset=space.program.offset)
        if self.penalty:
            cost = np.append(program.cost, np.full(len(self._artificial), self.penalty))
            opened = self._start.with_bounds(self._artificial, 0.0, np.inf)
            program = replace(opened, cost=cost, offset=program.offset)
        program = self._with_slots(program)
        cuts = replace(cuts, rows=self._in_rows(cuts.rows))
        return Frame(program, cuts, True, lambda y: self._spread(y[: program.height]), self._rows)

    def duals(self, result: Result) -> Vector:
        assert result.duals is not None
        return self._spread(result.duals)

    def _spread(self, duals: Vector) -> Vector:
        point = np.zeros(self.space.size)
        point[self._rows] = duals
        return self.space.signed(point)

    def shortfall(self, result: Result) -> float:
        """Return how much the artificial variables contribute."""
        assert result.point is not None
        return float(result.point[self._artificial].sum())

    def weights(self, result: Result) -> Vector:
        assert result.point is not None
        weights = result.point[self._first :]
        noise = ROUNDING * weights.max(initial=0.0)
        counts = weights > noise
        if len(tiny := np.flatnonzero((weights > 0) & ~counts)):  # these count on a long column
            columns = self.pool.cuts.rows.take(tiny)
            counts[tiny] = weights[tiny] * columns.reduce(np.maximum, np.abs(columns.value)) > noise
        return np.where(counts, weights, 0.0)

    def totals(self, result: Result) -> Vector:
        """Return the kept variables, and then each family's total weight."""
        assert result.point is not None
        pricers = self.space.pricers
        counts = np.bincount(self.pool.cuts.owner, self.weights(result), pricers[-1].number + 1)
        kept = result.point[: len(self.space.kept)]
        return np.concatenate([kept, counts[[pricer.number for pricer in pricers]]])

    def solution(self, result: Result) -> Solution:
        assert result.point is not None
        kept = result.point[: len(self.space.kept)]
        return solution_of(self.space, kept, self.pool.cuts, self.weights(result))

    def _snapshot(self) -> Program:
        start, cuts = self._start, self.pool.cuts
        cost = self.weight * start.cost
        cost[self._artificial] = self._artificial_cost
        upper = np.inf if self.penalty else 0.0
        program = replace(start, cost=cost).with_bounds(self._artificial, 0.0, upper)
        weights = self._in_rows(cuts.rows), self.weight * cuts.rhs, self._lower, self._upper
        return self._with_slots(program).with_columns(*weights)

    def _with_slots(self, program: Program) -> Program:
        """Add an empty row for each slot that has become a row since the start."""
        slots, space = self._rows[program.height :], self.space
        return program.with_rows(Sparse.empty(len(slots)), space.lower[slots], space.upper[slots])

    def _in_rows(self, columns: Sparse) -> Sparse:
        columns = columns.renumber(self._position)
        return columns.keep(columns.index >= 0)

    def _add_slots(self, slots: Indices, held: Cuts) -> None:
        rows = held.rows.transposed(self.space.size).take(slots).shifted(self._first)
        self.model.add_rows(rows, self.space.lower[slots], self.space.upper[slots])
        self._position[slots] = len(self._rows) + np.arange(len(slots))
        self._rows = np.concatenate([self._rows, slots])


def solution_of(space: DualSpace, kept: Vector, columns: Cuts, weights: Vector) -> Solution:
    point = np.zeros(space.program.width)
    point[space.kept] = kept
    rows = columns.rows
    sums = rows.combine(weights, space.size)[: space.slots]
    sizes = rows.with_values(np.abs(rows.value)).combine(weights, space.size)[: space.slots]
    point[space.generated] = np.where(np.abs(sums) > ROUNDING * sizes, sums, 0.0)
    combination = Combination(space.generated, columns, weights)
    return Solution(point, space.program.value(point), combination=combination)
