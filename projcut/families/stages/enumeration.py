"""A pass over the whole scenario tree, which gives the exact value of the present policy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Vector
from projcut.families.risk import risk_weights
from projcut.families.stages.cuts import points_of
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import Branches, NestedPasses, Trials
from projcut.families.stages.stage import OPTIMAL, Solutions


class Decisions(NamedTuple):
    """What a policy does in one stage. Cuts alone do not say, as their programs can have ties."""

    trials: Trials
    children: Indices  # for each outcome of each trial, in order: its trial in the next stage
    costs: Vector  # of the stage alone, in the same order


class Enumerated(NamedTuple):
    value: float  # infinite if the policy is infeasible in some scenario
    decisions: list[Decisions]
    has_learnt: bool


def enumerated(
    passes: NestedPasses, start: int, root: Trials, weight: float = 1.0, most: float = np.inf
) -> Enumerated | None:
    """Solve every scenario from a trial on, and make cuts where the policy costs more than they
    say. Paths that reach the same state are merged. Return None if it is over `most` work."""
    levels, trials, reach = [], root, np.ones(1)
    for t, stage in enumerate(passes.stages[start:], start):
        chances = stage.branching.chances
        if (most := most - float(chances.dot(stage.work)[trials.nodes].sum())) < 0:
            return None
        branches = passes.branch(t, trials, weight)
        _, chances, found = branches
        is_feasible, children = found.status == OPTIMAL, np.full(len(found.table), -1)
        levels.append((branches, children, found.costs.copy(), reach))
        if t + 1 < len(passes.stages):
            later = Trials(stage.successors[chances.index], found.states)
            trials, children[is_feasible] = later.take(is_feasible).distinct()
            shares = (reach[chances.row] * chances.value)[is_feasible]
            reach = np.bincount(children[is_feasible], shares, len(trials.nodes)).astype(float)
        else:
            children[is_feasible] = 0
    values: Vector = np.zeros(1)
    learnt, has_learnt = NO_INDICES, False
    for t, (branches, children, costs, reach) in reversed(list(enumerate(levels, start))):
        values = _risks(passes, branches, costs + np.append(values, np.inf)[children])
        learnt = _improve(passes, t, branches, values, reach, learnt, weight)
        has_learnt |= len(learnt) > 0
    decisions = [
        Decisions(branches.trials, children, costs) for branches, children, costs, _ in levels
    ]
    return Enumerated(float(values[0]), decisions, has_learnt)


def _risks(passes: NestedPasses, branches: Branches, costs: Vector) -> Vector:
    chances, is_finite = branches.chances, np.isfinite(costs)
    costs = np.where(is_finite, costs, 0.0)
    risks = chances.reduce(np.add, risk_weights(passes.risk, chances, costs) * costs)
    return np.where(chances.reduce(np.logical_and, is_finite), risks, np.inf)


def _improve(
    passes: NestedPasses,
    t: int,
    branches: Branches,
    values: Vector,
    reach: Vector,
    changed: Indices,
    weight: float,
) -> Indices:
    """Make cuts at the trials with the widest gaps, and return the nodes that have a new one.
    Programs are solved again only if their next node is among the `changed`."""
    (trials, chances, found), stage = branches, passes.stages[t]
    bounds = passes.pools[t].optimality.highest(trials.nodes, points_of(trials.states, weight))[0]
    gaps = values - bounds
    wide = np.flatnonzero(gaps > 1e-11 * np.abs(bounds) + 1e-13)
    # A scenario of little or no probability counts too: for feasibility, and for the risk.
    wide = wide[np.argsort(-gaps[wide] * (reach[wide] + 1e-3 / (len(reach) + 1)), kind="stable")]
    learnt, step = NO_INDICES, STAGES.learnt_states * len(stage.branching.chances)
    for first in range(0, len(wide), step):
        chosen = wide[first : first + step]
        own, part = (
            chances.take(chosen),
            Solutions(found.table[chances.entries(chosen)], found.received),
        )
        stale = np.flatnonzero(np.isin(stage.successors[own.index], changed))
        states = trials.states[chosen[own.row[stale]]]
        part.table[stale] = passes.solve(t, own.index[stale], states, weight).table
        if len(learnt := passes.learn(t, Branches(trials.take(chosen), own, part), weight)):
            break
    return learnt
