"""The tuning constants of lazy rows."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class RowParameters(Parameters):
    growth: float = 8.0  # of a box in one step; oracles may overflow far from what they have seen
    widest_box: float = 1e12  # so that a box stays within what solvers take for finite
    box_gap: float = 0.02  # within a box; the optimum is then likely to lie beyond it
    backtracking_answers: int = 10  # the furthest cuts deepest, the nearest is scaled best
    first_centres: int = 12  # tried at once for an inner point; then one a round, to save work
    flat_centres: int = 3  # tried in all once the cuts leave no room, as in a family of equalities
    neighbours: int = 300  # that bring no new cut; then an exact test is taken to be undecidable
    draws: int = 20_000  # of values; drawing many and choosing is cheaper than asking the oracle
    call_work: float = 300  # of an oracle call, which costs time even without variables or terms
    beyond_share: float = 0.1  # of the way past a pierce point, where a warm start asks again
    newton_rounds: int = 3  # before Newton's method is first tried, and again after twice as many
    newton_steps: int = 12  # of which most change the active set
    longest_newton_step: float = 1e4  # times the point; a longer one shows a wrong active set
    ray_stride: float = 4.0  # from one probe of a ray to the next; small, as oracles may overflow
    far_probes: int = 5  # of a ray, of which one must be accepted; rounding may spoil the others
    extreme_rays: int = 2  # that are ended first, since an inner ray costs an LP of its own
    inner_rays: int = 200  # in one round, as a curved family can end them for ever

    least_training: int = 40  # rounds of sampling, as the bound can rest for a few
    relaxed_training: int = 30  # rounds; cuts at fractional points only have to guide the search
    training_window: int = 1000  # rounds at most, so that a flat bound ends them before a failure
    settled_share: float = 1e-3  # of the value; a rise this small is far below the sampling error
    settled_gap_share: float = 1e-4  # the same, with the objective's fall, if a gap is asked for
    flat_share: float = 1e-7  # the same under a limit, which the user has allowed to be used up


PARAMETERS = RowParameters()
