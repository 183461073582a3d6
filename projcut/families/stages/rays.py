"""Gives every node its first cut, so that nobody has to guess a bound on the future cost.

With all finite bounds and sides set to zero, a program is feasible at the zero state. Its duals are
feasible for the true program too, and so give a valid cut. If it is unbounded, the same passes that
make cuts at a state make them along the ray, until one ends it.
"""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, Vector
from projcut.core.errors import ModelError
from projcut.core.status import Failure
from projcut.core.tolerances import NOISE
from projcut.families.stages.builder import place_of
from projcut.families.stages.cuts import points_of
from projcut.families.stages.enumeration import enumerated
from projcut.families.stages.explicit import with_future
from projcut.families.stages.parameters import STAGES
from projcut.families.stages.passes import NestedPasses, Trials
from projcut.families.stages.stage import UNBOUNDED
from projcut.solvers import solve


def make_first_cuts(passes: NestedPasses) -> None:
    """Go from the last stage to the first, so that all later stages are bounded already."""
    for t, stage in reversed(list(enumerate(passes.stages))):
        # Outcomes with one start have the same rays, unless one of them lacks a bound.
        outcomes = np.unique(stage.places[2], return_index=True)[1]
        for _ in range(2):
            _bound(passes, t, outcomes)
            outcomes = np.arange(len(stage.successors))
        nodes = np.unique(stage.branching.leaders)
        trials = Trials(nodes, np.zeros((len(nodes), stage.received)))
        passes.learn(t, passes.branch(t, trials, 0.0), 0.0)


def steepen(passes: NestedPasses, t: int, node: int, ray: Vector, slope: float) -> bool:
    """Make cuts until one shows that the cost from stage t on rises faster than `slope` along a
    ray of states. Return False if it does not."""
    root, pool, idle = Trials.at(ray, node=node), passes.pools[t], 0
    point, is_small = points_of(root.states, 0.0), True
    while t < len(passes.stages) and idle < STAGES.idle_passes:
        if pool.values(root.nodes, point)[0] > slope + 10 * NOISE * abs(slope):
            return True
        found = enumerated(passes, t, root, 0.0, STAGES.enumerated_work / 10) if is_small else None
        if is_small := found is not None:
            idle = 0 if found and found.has_learnt else STAGES.idle_passes
        else:
            visited = passes.forward(t, Trials.at(ray, STAGES.paths, node), 0.0)[0]
            idle = 0 if passes.backward(t, visited, 0.0) else idle + 1
    return False


def _bound(passes: NestedPasses, t: int, outcomes: Indices) -> None:
    stage, programs = passes.stages[t], passes.programs
    for _ in range(STAGES.rays):
        future, states = passes.pools[t + 1].future, np.zeros((len(outcomes), stage.received))
        outcomes = outcomes[programs.solve(t, outcomes, states, future, 0.0).status == UNBOUNDED]
        if not len(outcomes):
            return
        for outcome in outcomes[np.unique(stage.successors[outcomes], return_index=True)[1]]:
            table, node = stage.tables[stage.places[0, outcome]], stage.successors[outcome]
            block, after = table.block(stage.places[1, outcome]), table.arrays.after
            block = with_future(block, after, future.of(node), False, stage.unit).homogeneous()
            if (ray := solve(block.program(), programs.clock).ray) is None:
                programs.clock.check()
                raise Failure(f"A program of stage {t + 1} could not be solved.")
            if not steepen(passes, t + 1, node, ray[after], stage.unit * ray[-1]):
                later = ", and the later stages do not make up for it" if ray[after].any() else ""
                raise ModelError(
                    f"{place_of(t, stage.branching.keys[outcome])} is unbounded: its objective can "
                    f"improve without limit{later}. Bound its variables, or add the constraint "
                    "that is missing."
                )
    raise Failure(f"No cuts were found that bound the programs of stage {t + 1}.")
