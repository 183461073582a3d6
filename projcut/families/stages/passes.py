"""Forward passes along sampled paths, and backward passes that make cuts at their states."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Mask, Sparse, Vector
from projcut.core.status import Failure
from projcut.families.benders.evaluation import sums_of
from projcut.families.risk import risk_weights
from projcut.families.stages.cuts import CutPool, points_of
from projcut.families.stages.programs import StagePrograms
from projcut.families.stages.scaling import ScaledStages
from projcut.families.stages.stage import CUT_OFF, OPTIMAL, UNBOUNDED, Future, Solutions


class Trials(NamedTuple):
    """States before a stage, each with the node from which the outcome is drawn."""

    nodes: Indices
    states: Vector

    @classmethod
    def at(cls, state: Vector, count: int = 1, node: int = 0) -> Trials:
        return cls(np.full(count, node), np.tile(state, (count, 1)))

    def take(self, which: Indices | Mask | slice) -> Trials:
        return Trials(self.nodes[which], self.states[which])

    def distinct(self) -> tuple[Trials, Indices]:
        """Merge those that agree to rounding. Return the others, and each one's place there."""
        mixture = np.sqrt(np.arange(2.0, self.states.shape[1] + 2)) + np.pi
        order = np.lexsort((self.states @ mixture, self.nodes))
        nodes, states = self.take(order)
        are_apart = np.abs(states[1:] - states[:-1]) > 1e-13 * np.abs(states[1:]) + 1e-13
        is_first = np.append(True, are_apart.any(axis=1) | (nodes[1:] != nodes[:-1]))[: len(order)]
        places = np.empty(len(order), dtype=np.int64)
        places[order] = np.cumsum(is_first) - 1
        return Trials(nodes[is_first], states[is_first]), places


class Branches(NamedTuple):
    """All outcomes of some trials, solved."""

    trials: Trials
    chances: Sparse  # a row for each trial, and an entry for each line of `found`
    found: Solutions


def pools_for(model: ScaledStages, most: float) -> list[CutPool]:
    """Return an empty pool for each stage, and a last one in which the future costs nothing."""
    counts = [len(stage.branching.chances) for stage in model.stages] + [1]
    pools = [CutPool(n, len(u), model.unit, most) for n, u in zip(counts, model.units, strict=True)]
    none = np.zeros((1, len(model.units[-1]) + 1))
    pools[-1].add(np.zeros(1, dtype=np.int64), none, none)
    return pools


class NestedPasses:
    """`pools[t]` bounds the cost from stage t on. With a `weight` of 0, states are rays."""

    def __init__(
        self, model: ScaledStages, pools: Sequence[CutPool], programs: StagePrograms, seed: int
    ) -> None:
        self.stages, self.risk, self.pools = model.stages, model.risk, pools
        self.programs, self.random = programs, np.random.default_rng(seed)

    def solve(self, t: int, outcomes: Indices, states: Vector, weight: float = 1.0) -> Solutions:
        found = self.programs.solve(t, outcomes, states, self.pools[t + 1].future, weight)
        if (found.status == UNBOUNDED).any():
            raise Failure(f"A program of stage {t + 1} seems unbounded, though its cuts bound it.")
        return found

    def branch(
        self, t: int, trials: Trials, weight: float = 1.0, inner: Future | None = None
    ) -> Branches:
        chances = self.stages[t].branching.chances.take(trials.nodes)
        states = trials.states.take(chances.row, axis=0)
        if inner is None:
            return Branches(trials, chances, self.solve(t, chances.index, states, weight))
        return Branches(trials, chances, self.programs.solve(t, chances.index, states, inner))

    def for_peers(self, t: int, branches: Branches) -> tuple[Trials, Sparse, Indices]:
        """Return the trials that have no infeasible outcome, each once for every peer of its node.
        Also return the probabilities that give their risk, and the lines of these outcomes."""
        trials, chances, found = branches
        is_feasible = chances.reduce(np.logical_and, found.status == OPTIMAL).astype(bool)
        branching, feasible = self.stages[t].branching, np.flatnonzero(is_feasible)
        peers = branching.peers.take(trials.nodes[feasible])
        own, lines = branching.chances.take(peers.index), chances.entries(feasible[peers.row])
        weights = own.with_values(risk_weights(self.risk, own, found.values[lines]))
        return Trials(peers.index, trials.states[feasible[peers.row]]), weights, lines

    def learn(self, t: int, branches: Branches, weight: float = 1.0) -> Indices:
        """Make each trial's cut. Return the nodes that have a new one."""
        trials, weights, lines = self.for_peers(t, branches)
        learnt = [self._exclude(t, branches, weight)]
        if len(lines):
            terms = weights.value[:, None] * branches.found.cuts[lines]
            cuts, points = sums_of(terms, weights.start[:-1]), points_of(trials.states, weight)
            learnt.append(trials.nodes[self.pools[t].add(trials.nodes, points, cuts)])
        return np.concatenate(learnt)

    def forward(
        self, start: int, trials: Trials, weight: float = 1.0
    ) -> tuple[list[Trials], Vector]:
        """Follow a random path from each trial. Return the trials of each stage, and the costs of
        the paths. A path ends where it is infeasible, and then has no cost."""
        visited, costs = [], np.zeros(len(trials.nodes))
        for t, stage in enumerate(self.stages[start:], start):
            visited.append(trials)
            outcomes = stage.branching.draw(trials.nodes, self.random)
            found = self.solve(t, outcomes, trials.states, weight)
            is_feasible = found.status == OPTIMAL
            trials = Trials(stage.successors[outcomes], found.states).take(is_feasible)
            costs = (costs + found.costs)[is_feasible]
        return visited, costs

    def backward(self, start: int, visited: Sequence[Trials], weight: float = 1.0) -> bool:
        """Return whether any cut was new."""
        has_learnt = False
        for t, trials in reversed(list(enumerate(visited, start))):
            if len(trials.nodes):
                trials = Trials(self.stages[t].branching.leaders[trials.nodes], trials.states)
                has_learnt |= (
                    len(self.learn(t, self.branch(t, trials.distinct()[0], weight), weight)) > 0
                )
        return has_learnt

    def _exclude(self, t: int, branches: Branches, weight: float) -> Indices:
        """Give each infeasible trial's deepest feasibility cut to its node and the peers."""
        (trials, chances, found), stage = branches, self.stages[t]
        if not len(lines := np.flatnonzero(found.status != OPTIMAL)):
            return lines
        cuts, rows = found.cuts[lines], chances.row[lines]
        depths = (cuts * points_of(trials.states[rows], weight)).sum(axis=1)
        depths /= np.maximum(np.linalg.norm(cuts[:, :-1], axis=1), 1e-100)
        order = np.lexsort((-depths, rows))
        lines = lines[order[np.diff(rows[order], prepend=-1) > 0]]
        causes = [self._cause(t, chances.index[k], found.status[k]) for k in lines]
        peers = stage.branching.peers.take(trials.nodes[chances.row[lines]])
        cuts, causes = found.cuts[lines[peers.row]], [causes[k] for k in peers.row]
        return np.asarray(peers.index[self.pools[t].add_feasibility(peers.index, cuts, causes)])

    def _cause(self, t: int, outcome: int, status: float) -> object:
        later, stage = self.pools[t + 1], self.stages[t]
        own = np.flatnonzero(later.feasibility.nodes == stage.successors[outcome])
        if status == CUT_OFF and len(own):
            return later.causes[own[-1]]
        return t + 1, stage.branching.keys[outcome]
