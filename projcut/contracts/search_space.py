"""The problem as a strategy sees it: a convex set, known from outside by cuts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import Tolerance
from projcut.numerics.newton import MOST_STEPS, newton_step
from projcut.runtime.monitor import Monitor


@dataclass(frozen=True)
class Probe:
    """What the oracles said about a point."""

    cuts: Cuts  # those that it violates
    accepted: bool
    complaint: str = ""  # why a point was not accepted, though no cut is violated
    # The value that any point would have once repaired, if these were the only cuts.
    estimate: Callable[[Vector], float] | None = None
    extended: bool = False  # whether an extension removes the point, where no cut can


class Traits(NamedTuple):
    """What the oracles and the master cost."""

    has_heuristics: bool  # whether some oracle has one, so that its exact answers are expensive
    has_projections: bool = False  # whether the user wrote one for every family
    has_exact_projections: bool = False  # whether a built-in family has one
    is_built_in: bool = False  # whether all families are, so that their work is counted
    completes: bool = False  # whether every answer gives a feasible point, as for columns
    is_dual: bool = False  # whether the points are the dual values of a master of columns
    has_estimates: bool = False  # whether raising estimates of costs makes points feasible
    has_large_programs: bool = False  # whether a call solves so many pivots that a master is cheap
    samples: bool = False  # whether values come from samples, so that old ones are too low


class Frame(NamedTuple):
    """A master whose feasible set, or whose dual's, holds the points."""

    program: Program
    cuts: Cuts
    is_dual: bool
    point_of: Callable[[Vector], Vector]
    coordinates: Indices  # of a point: those for the master's variables, or if `is_dual`, its rows
    estimates: Indices = NO_INDICES  # variables that stand for costs, and that cuts only raise


class SearchSpace(ABC):
    """Points whose value is to be minimised, and oracles that judge them.

    For lazy rows the points are the model's own. For lazy columns they are the master's dual
    values, where a column is a cut. Only `separate` is required; the rest helps to steer.

    Attributes
    ----------
    centre, centre_value
        The stability centre: the point of least value that seems feasible, if only to a
        heuristic. Strategies steer by it; no result rests on it.
    proven_value
        The least value that the exact oracles have confirmed.
    outer_value
        The value of the outer point, which is the other side of the gap.
    """

    def __init__(self, traits: Traits, bracket: Bracket, monitor: Monitor) -> None:
        self.traits, self.bracket, self.monitor = traits, bracket, monitor
        self.centre: Vector | None = None
        self.centre_value = self.proven_value = np.inf
        self.outer_value = -np.inf
        self._tolerances = list(monitor.tolerances)

    @property
    def tolerance(self) -> Tolerance:
        return self._tolerances[0]

    @property
    def work(self) -> float:
        """All that the solve has cost so far; see `Account`."""
        return self.monitor.master.work + self.monitor.oracles.work

    @property
    def grows(self) -> bool:
        """Whether cuts bring variables, so that each one weighs on the master for good."""
        return False

    @abstractmethod
    def separate(self, point: Vector, *, prove: bool = True) -> Probe:
        """Ask the oracles about a point. Without `prove`, a heuristic's silence is enough."""

    def project(
        self, inner: Vector, target: Vector, guess: float = 1.0, *, prove: bool = True
    ) -> tuple[float, Probe]:
        """Return the feasible share of the way to `target`, up to `guess`, and the cuts met.

        This takes Newton steps. An oracle that completes points gives a feasible one at its first
        answer, so without `prove` there is only one step, and the share is an estimate.
        """
        direction, length, found = target - inner, guess, list[Cuts]()
        for _ in range(MOST_STEPS):
            point = target if length == 1 else inner + length * direction
            probe = self.separate(point, prove=prove or length == 1)
            found += [probe.cuts, self.leftovers()]
            if probe.accepted:
                return length, Probe(Cuts.join(found), length == 1)
            shorter, cuts = self._shortened(inner, direction, length, probe)
            found.append(cuts)
            if probe.estimate is not None and (not prove or self.traits.has_estimates):
                return min(shorter, length), Probe(Cuts.join(found), False)
            if not 0 < shorter < length:
                break
            length = shorter
        return 0.0, Probe(Cuts.join(found), False)

    def _shortened(
        self, inner: Vector, direction: Vector, length: float, probe: Probe
    ) -> tuple[float, Cuts]:
        """Return the next step after a trial at `length`, and any further cuts."""
        return newton_step(probe.cuts, inner, direction), NO_CUTS

    def is_within(self, gap: float) -> bool:
        """Return whether the centre's value is within a relative gap of the outer point's."""
        return self.centre_value - self.outer_value <= gap * abs(self.outer_value) < np.inf

    def replace_centre(self, centre: Vector, probe: Probe) -> None:
        """Move a centre behind the cuts that a heuristic had missed there."""
        self.centre = self.within(centre, probe.cuts)
        if probe.estimate is not None:
            self.centre_value = max(self.centre_value, probe.estimate(centre))

    def within(self, point: Vector, cuts: Cuts) -> Vector:
        """Return a point near `point` that satisfies some cuts, if one is easily found."""
        return point

    def inner_point(self, *, briefly: bool = False) -> Vector | None:
        """Spend some effort on finding an accepted point, far from the boundary if possible."""
        return self.centre

    def price_of_inner(self) -> float:
        """Return about how much work the next call of `inner_point` takes, if it is brief."""
        return 0.0

    def try_guesses(self) -> None:
        """Check any points that the families' own heuristics make from the outer point."""
        return

    def leftovers(self) -> Cuts:
        """Return, once, cuts that the probed points satisfy but the outer point does not."""
        return NO_CUTS

    def admissible(self, inner: Vector, point: Vector) -> Vector | None:
        """Return a point near `point` that the oracles may be shown, if need be nearer `inner`."""
        return None

    def descent(self) -> Vector | None:
        """Return a direction in which the value of the centre falls steeply, if one is known."""
        return None

    def frame(self) -> Frame | None:
        """Return the master, where interior points make sense for it."""
        return None
