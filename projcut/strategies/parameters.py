"""The tuning constants of the strategies that users cannot set."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class StrategyParameters(Parameters):
    centre_search_share: float = 1 / 8  # of the work; a centre pays only if the solve goes on
    handicaps: tuple[float, float] = (0.5, 5.0)  # so that neither kind of round is ever shut out
    ample_seconds: float = 20.0  # under a longer limit, a first feasible point can wait
    flat_rounds: int = 20  # without a better bound, which shows a wide optimal face
    few_variables: int = 1000  # for which interior points are cheap
    memory_share: float = 0.9  # of a kind's earlier rounds in its pace, which single rounds scatter
    longest_pause: int = 32  # rounds, so that the kind that is behind can still catch up
    level_share: float = 0.2  # of the gap; an interior point lies just below the level
    level_steps: int = 5  # in a round, while none cuts off the outer point
    breakdowns: int = 3  # of the interior-point method; new cuts often cure one
    simplex_every: int = 32  # interior rounds, since only a simplex solve moves the bound
    stored_iterates: int = 12  # among which a warm start finds one that the new cuts barely miss
    centre_box: float = 1e3  # times the first outer point; without a box a centre need not exist
    warm_start_depth: float = 2.0  # median slacks; a deeper cut needs an earlier iterate
    correctors: int = 3  # Gondzio's; each reuses the step's factorisation
    newton_steps: int = 60  # a method that needs more has broken down
    dense_dimension: int = 3000  # up to which a dense factorisation is the quicker
    largest_dimension: int = 20_000  # beyond which a factorisation could take gigabytes
    longest_row: int = 5000  # the same, as a row adds the square of its length in entries


PARAMETERS = StrategyParameters()
