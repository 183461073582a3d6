"""A deterministic upper bound, for a tree that is too large to enumerate.

The cost from a stage on is convex in the state. So between states whose cost has an upper bound,
the same mixture of those bounds is one too. From the last stage to the first, each stage is solved
at some states with that interpolation as its future. See Philpott, de Matos and Finardi, *On
solving multistage stochastic programs with coherent risk measures*.
"""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter

import numpy as np

from projcut.core.arrays import Vector
from projcut.families.stages.domain import corners_around, varying
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import NestedPasses, Trials
from projcut.families.stages.stage import OPTIMAL, Future

InnerFutures = list[Future]  # the future of each stage; that of the last costs nothing


def inner_approximation(
    passes: NestedPasses, state: Vector, count: int, seconds: Callable[[], float] | None = None
) -> InnerFutures | None:
    """Interpolate between `count` sampled states a stage, and the corners around them. Return None
    if the states have too many dimensions.

    Stages get fewer states if they would otherwise not end in the `seconds` that are left.
    """
    visited = passes.forward(0, Trials.at(state, count))[0]
    if (corners := _corners(passes, visited)) is None:
        return None
    futures, pace = [passes.pools[-1].future], 0.0
    for t in range(len(passes.stages) - 1, 0, -1):
        start, sampled = perf_counter(), visited[t]
        if seconds is not None and pace:
            affordable = seconds() / t / pace - len(corners[t].nodes)
            sampled = sampled.take(slice(int(max(affordable, 0))))
        nodes = np.append(corners[t].nodes, passes.stages[t].branching.leaders[sampled.nodes])
        trials = Trials(nodes, np.vstack([corners[t].states, sampled.states])).distinct()[0]
        futures.append(_interpolation(passes, t, trials, futures[-1]))
        pace = (perf_counter() - start) / max(len(nodes), 1)
    return futures[::-1]


def inner_value(passes: NestedPasses, state: Vector, futures: InnerFutures) -> float:
    """Return a bound on the cost of the policy that follows the interpolation from a state."""
    values = _interpolation(passes, 0, Trials.at(state), futures[0]).table[-1]
    return float(values[0]) if len(values) else np.inf


def _interpolation(passes: NestedPasses, t: int, trials: Trials, future: Future) -> Future:
    branches = passes.branch(t, trials, inner=future)
    (nodes, states), weights, lines = passes.for_peers(t, branches)
    values = weights.reduce(np.add, weights.value * branches.found.values[lines])
    order, count = nodes.argsort(kind="stable"), len(passes.stages[t].branching.chances)
    table = np.vstack([states.T, np.ones(len(nodes)), values]).take(order, axis=1)
    return Future(table, nodes[order].searchsorted(np.arange(count + 1)), is_inner=True)


def _corners(passes: NestedPasses, visited: list[Trials]) -> list[Trials] | None:
    """Return corners for each stage, from which every outcome can reach those of the next."""
    corners, clock = [visited[0].take(slice(1))], passes.programs.clock
    for t, stage in enumerate(passes.stages[1:], 1):
        branches = passes.branch(t - 1, corners[-1])
        if not (is_feasible := branches.found.status == OPTIMAL).all():
            passes.learn(t - 1, branches)  # for the next approximation
        states = np.vstack([branches.found.states[is_feasible], visited[t].states])
        if not len(states) or varying(states).sum() > STAGES.inner_states:
            return None
        nodes, cuts = np.unique(stage.branching.leaders), passes.pools[t].feasibility
        found = [corners_around(states, cuts.lines[cuts.nodes == node], clock) for node in nodes]
        corners.append(Trials(nodes.repeat([len(x) for x in found]), np.vstack(found)))
    return corners
