"""The tuning constants of the strategies that users cannot set."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class StrategyParameters(Parameters):
    centre_search_share: float = 1 / 8  # of the work; a centre pays only if the solve goes on
    # The range of the factor by which plain rounds must outpace stabilised ones, so that neither
    # kind is ever shut out.
    handicaps: tuple[float, float] = (0.5, 5.0)
    ample_seconds: float = 20.0  # under a longer limit, a first feasible point can wait
    flat_rounds: int = 20  # without a better bound, which shows a wide optimal face
    few_variables: int = 1000  # for which interior points are cheap
    memory_share: float = 0.9  # of a kind's earlier rounds in its pace, which single rounds scatter
    longest_pause: int = 32  # rounds, so that the kind that is behind can still catch up
    sliding_pause: int = 6  # rounds before the first rival's, as slides often end a solve in fewer
    guess_growth: float = 2.0  # times the last step, so that the next trial is mostly cut off
    least_guess: float = 0.05  # as an inner point on the boundary gives steps of zero
    # The master's work before slides begin, with built-in families and with others. For the
    # latter, Numba has yet to be imported.
    unslid_work: tuple[float, float] = (1500, 200_000)
    slid_round: float = 3000  # of the master under a user's oracle; a slide takes a third of it
    least_slides: int = 5  # for each of `slides`; they save oracle calls too, so they always pay
    step_share: float = 1.0  # of the way to the outer point, which a slide goes if no cut holds it
    follow_share: float = 0.7  # of a slide, which its centre goes along; the rest damps zigzags
    passes: int = 3  # over all cuts in a slide; its multipliers start the next one
    sweeps: int = 10  # over the active cuts in each pass
    step_work: float = 500  # of a slide; see `Account`
    term_work: float = 6e-4  # the same for each term that it reads
    kept_cuts: float = 1.4  # for each coordinate; further ones slow the master more than they help
    proof_gap: float = 1e-3  # within which an exact oracle is not too early for a heuristic's point
    confirmations: int = 8  # of a centre in a round, as a longer heuristic search may refute it
    bundle_cuts: float = 8  # for each coordinate, at which the further half is dropped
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
