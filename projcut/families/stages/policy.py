"""What a solve leaves behind: a rule for the decisions of every stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from projcut.core.arrays import Indices, Sparse, Vector, starts_of
from projcut.core.errors import FamilyError, SolverError
from projcut.core.standard_form import Program
from projcut.core.symbols import describe
from projcut.families.benders.block import Block
from projcut.families.scenarios.submodel import with_values
from projcut.families.stages.builder import place_of
from projcut.families.stages.cuts import CutPool
from projcut.families.stages.explicit import with_future
from projcut.families.stages.oracle import PolicyValue
from projcut.families.stages.programs import StagePrograms
from projcut.families.stages.reading import ReadStages
from projcut.families.stages.scaling import ScaledStages
from projcut.families.stages.simulation import Simulation
from projcut.families.stages.stage import OPTIMAL, WIDE_ROOM, Future, Solutions
from projcut.runtime.clock import Clock
from projcut.solvers import solve


@dataclass(frozen=True)
class Policy:
    """It is the one whose cost the report has proven: an enumeration's decisions, or those of an
    inner approximation. Without such a proof, and at states beyond it, the cuts decide."""

    read: ReadStages
    reference: Vector  # by which `model` was scaled
    model: ScaledStages
    pools: Sequence[CutPool]
    state: Vector  # that the main model leaves, in the user's units
    cost: float  # of the main model, as a minimisation
    proven: PolicyValue | None

    def __deepcopy__(self, memo: Any) -> Policy:
        """Nothing changes it, and a clone of the user's model need not copy all the cuts."""
        return self

    def simulate(self, count: int, seed: int) -> Simulation:
        model, random = self.model, np.random.default_rng(seed)
        programs, decisions = (
            StagePrograms(model.stages, Clock()),
            self.proven and self.proven.decisions,
        )
        programs.widen()
        states = np.full((count, len(model.units), max(map(len, model.units))), np.nan)
        costs, keys = np.zeros((count, len(model.units))), []
        states[:, 0, : len(self.state)], costs[:, 0] = self.state, self.cost
        nodes, trials = np.zeros((2, count), dtype=np.int64)
        alive = np.arange(count)
        now: Vector = np.tile(self.state / model.units[0], (count, 1))
        for t, stage in enumerate(model.stages):
            outcomes = stage.branching.draw(nodes, random)
            keys.append([stage.branching.keys[k] for k in outcomes.tolist()])
            if decisions and t + 1 < len(model.stages):
                lines = self._lines(t, trials, outcomes)
                trials, paid = decisions[t].children[lines], decisions[t].costs[lines]
                now = decisions[t + 1].trials.states[trials]
            else:
                found = self._step(programs, t, outcomes[alive], now)
                is_feasible = found.status == OPTIMAL
                costs[alive[~is_feasible], t + 1] = np.inf
                alive, now, paid = (x[is_feasible] for x in (alive, found.states, found.costs))
            states[alive, t + 1, : stage.left] = now * model.units[t + 1]
            costs[alive, t + 1], nodes = paid / model.gain, stage.successors[outcomes]
        costs, layouts = self.read.sense * costs + 0.0, self.read.builder.layouts
        widest = max(layouts, key=lambda layout: len(layout.entries))
        return Simulation(
            *(costs.sum(axis=1), np.full(count, 1 / count), costs, states),
            [list(path) for path in zip(*keys, strict=True)],
            [str(name or f"state {k}") for k, name in enumerate(widest.names)],
        )

    def decide(self, t: int, key: Any, state: Vector) -> Any:
        """Return the model of a key, solved at a state in the user's units."""
        stage, pool = self.model.stages[t], self.pools[t + 1]
        outcome = stage.branching.number_of(key)
        if outcome is None and len(pool.future.starts) > 2:
            raise FamilyError(
                f"Stage {t + 1} has no key {describe(key)}, and the next stage depends on the key. "
                "Give one of those that the policy was made for."
            )
        built, node = self.read.builder(t, key), 0 if outcome is None else stage.successors[outcome]
        program, before, after = built.program, built.before, built.after
        # The state may miss a bound by what the stage before was solved to.
        inside = np.clip(state, program.lower[before], program.upper[before])
        is_near = np.abs(inside - state) <= WIDE_ROOM * np.maximum(
            self.model.units[t], np.abs(state)
        )
        attempts: list[Program] = []
        if is_near.all():
            program = program.with_bounds(before, inside, inside)
            if outcome is not None and (known := self._decided(t, outcome, state)) is not None:
                rows = Sparse.identity(len(after)).renumber(after)
                attempts.append(program.with_rows(rows, known, known))
            attempts += [self._with(program, after, t, f, node) for f in self._futures(t, state)]
        for result in (solve(attempt, Clock()) for attempt in attempts):
            if result.point is not None:
                values = program.clipped(result.point[: program.width])
                return with_values(built.model, built.read, values)
        raise SolverError(
            f"{place_of(t, key)} has no solution at the state "
            f"{np.array2string(state, threshold=9)} from which the later stages can go on. Check "
            "that the state is the one that the stage before leaves."
        )

    def _step(
        self, programs: StagePrograms, t: int, outcomes: Indices, states: Vector
    ) -> Solutions:
        found = Solutions.empty(len(outcomes), self.model.stages[t])
        left = np.arange(len(outcomes))
        for future in self._futures(t):
            found.table[left] = programs.solve(t, outcomes[left], states[left], future).table
            left = np.flatnonzero(found.status != OPTIMAL)
        return found

    def _futures(self, t: int, state: Vector | None = None) -> list[Future]:
        """Return the futures to try. An interpolation is poor beyond the states that it is for."""
        inner = self.proven.inner if self.proven else None
        if inner and state is not None:
            points = (
                inner[t - 1].table[:-2] if t else self.state[:, None] / self.model.units[0][:, None]
            )
            own, room = state / self.model.units[t], 1e-6 * (1 + np.abs(points).max(axis=1))
            is_inside = (own >= points.min(axis=1) - room) & (own <= points.max(axis=1) + room)
            inner = inner if is_inside.all() else None
        return [*([inner[t]] if inner else []), self.pools[t + 1].future]

    def _lines(self, t: int, trials: Indices, outcomes: Indices) -> Indices:
        """Return where some trials' outcomes stand in a stage's decisions."""
        assert self.proven is not None
        assert self.proven.decisions is not None
        branching, nodes = self.model.stages[t].branching, self.proven.decisions[t].trials.nodes
        chances, count = branching.chances, len(branching.keys)
        entries = (chances.row * count + chances.index).searchsorted(
            nodes[trials] * count + outcomes
        )
        return np.asarray(
            starts_of(chances.lengths[nodes])[trials] + entries - chances.start[nodes[trials]]
        )

    def _decided(self, t: int, outcome: int, state: Vector) -> Vector | None:
        """Return the state that the enumeration went on to, if it has been at this one."""
        decisions, units = self.proven and self.proven.decisions, self.model.units
        if not decisions or t + 1 == len(decisions):
            return None
        (nodes, states), chances = decisions[t].trials, self.model.stages[t].branching.chances
        distances = (np.abs(states - state / units[t]) / (1 + np.abs(states))).max(
            axis=1, initial=0.0
        )
        distances[~np.isin(nodes, chances.row[chances.index == outcome])] = np.inf
        if distances[trial := int(distances.argmin())] > 1e-7:
            return None
        child = decisions[t].children[self._lines(t, np.array([trial]), np.array([outcome]))[0]]
        return np.asarray(decisions[t + 1].trials.states[child] * units[t + 1])

    def _with(self, program: Program, after: Indices, t: int, future: Future, node: int) -> Program:
        """Append a future to a program in the user's units."""
        table, units, gain = (
            future.of(node).copy(),
            self.model.units[t + 1][:, None],
            self.model.gain,
        )
        table[:-2] *= units if future.is_inner else 1 / units
        table[-1] /= gain if future.is_inner else 1.0
        ends = program.row_lower, program.row_upper, program.cost, program.lower, program.upper
        block = Block(program.rows, Sparse.empty(program.height), *ends, program.integer)
        joined = with_future(block, after, table, future.is_inner, self.model.unit / gain).program()
        return replace(joined, rows=joined.rows.merged(joined.width)).without_zeros()
