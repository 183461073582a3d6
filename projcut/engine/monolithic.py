"""A program with nothing lazy in it goes straight to HiGHS, as the user wrote it."""

from __future__ import annotations

import numpy as np

from projcut.contracts.backend import Goal, Outcome, Result, Settings
from projcut.core.arrays import Vector
from projcut.core.cut import NO_CUTS
from projcut.core.status import Status, Stop
from projcut.engine.integer.candidates import Candidates
from projcut.engine.parameters import PARAMETERS
from projcut.engine.reduced import Reduced
from projcut.numerics.units import is_moderately_scaled
from projcut.runtime.monitor import Monitor
from projcut.solvers import Basis, basis_as_written, search_as_written


def goes_straight(reduced: Reduced, monitor: Monitor) -> bool:
    """A watcher expects rounds, and a user's options are meant for the master."""
    options = monitor.options
    has_oracles = bool(reduced.separators or reduced.pricers or reduced.context.heuristics)
    is_default = options.solver in (None, "highs") and not options.solver_options
    return is_default and not has_oracles and not monitor.is_watched


def first_basis(reduced: Reduced, settings: Settings, monitor: Monitor) -> Basis | None:
    """Solve a linear program. The master then verifies the basis, in a few pivots at most."""
    if len(reduced.program.rows.value) < PARAMETERS.small_lp:
        return None
    with monitor.master.timed():
        found = basis_as_written(reduced.in_own_units(), settings)
    if isinstance(found, Result):
        raise Stop(Status.INFEASIBLE, "No point satisfies the model.")
    return found


def search_straight(
    reduced: Reduced, start: Vector | None, settings: Settings, monitor: Monitor
) -> None:
    """Narrow the bracket of an integer program, unless its numbers call for the verified search."""
    program, units, bracket = reduced.program, reduced.units, monitor.bracket
    written = reduced.in_own_units().with_integral_bounds()
    if written.has_crossed_bounds or not is_moderately_scaled(written, units):
        return
    bracket.grid, candidates = program.objective_grid(), Candidates(program, (), bracket, monitor)
    if start is not None:
        candidates.adopt(start, NO_CUTS)
    if bracket.closed:
        return
    # A start changes HiGHS's path. In a small model that outweighs what it saves.
    is_wanted = monitor.options.start is not None or len(program.rows.value) > PARAMETERS.small_milp
    known = bracket.solution.point * units.variables if bracket.solution and is_wanted else None
    target = bracket.bound
    if target > -np.inf:
        target += bracket.rel_gap / 2 * abs(target)
    monitor.begin_round()
    with monitor.master.timed():
        goal = Goal(bracket.rel_gap, known)
        result = search_as_written(written, settings, goal, target / units.objective)
    if result.outcome is Outcome.INFEASIBLE and bracket.solution is None:
        raise Stop(Status.INFEASIBLE, "No integer point satisfies the model.")
    if result.outcome in (Outcome.OPTIMAL, Outcome.STOPPED):
        if result.point is not None:
            with monitor.grace():
                candidates.polish(result.point / units.variables)
        bracket.prove(min(result.bound * units.objective, bracket.objective))
    if result.outcome is Outcome.OPTIMAL and bracket.solution is not None:
        bracket.snap(program.terms(bracket.solution.point))
    monitor.end_round()
