"""Projective cutting planes."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count

from projcut.contracts.search_space import SearchSpace
from projcut.contracts.strategy import Search, Strategy
from projcut.core.arrays import Vector
from projcut.strategies.common import check_count, check_share, confirm_centre, wait_for_inner
from projcut.strategies.parameters import PARAMETERS
from projcut.strategies.slides import Slides


@dataclass(frozen=True)
class Projection(Strategy):
    """Move from an inner point towards the master's optimum, and cut where the way is blocked.

    The point at which it is blocked, the pierce point, is feasible. So there is an incumbent, or
    for columns a bound, from the first rounds on. See Porumbel, *Cutting Planes by Projecting
    Interior Points onto Polytope Facets*.

    Parameters
    ----------
    alpha
        The share of the way to the pierce point that the inner point moves in each round.
        A small one keeps it well inside, which gives deeper cuts.
    slides
        How often in a round the target slides along the known cuts, and is cut off again. That
        anticipates the master's next optima, trading master solves for oracle calls. Built-in
        families take five times as many, and go on until the slides have cost `slides` master
        solves. Zero gives the paper's method.
    """

    name = "projection"

    alpha: float = 0.4
    slides: int = 2

    def __post_init__(self) -> None:
        check_share("alpha", self.alpha, zero=True, one=True)
        check_count("slides", self.slides, least=0)

    def turns(self, search: Search) -> Iterator[None]:
        view = search.view
        inner = yield from self._first_inner(search)
        slides, centre, guess = Slides(search, self.slides), inner, 1.0
        for number in count(1):
            step = 0.0 if search.done else _pierce(search, inner, guess)
            inner = inner + self.alpha * step * (search.outer - inner)
            if view.traits.completes:  # the step is an estimate, and any point will do as a start
                inner = centre = view.within(inner, search.cuts)
                guess = min(max(PARAMETERS.guess_growth * step, PARAMETERS.least_guess), 1.0)
            if search.cut_off and self.slides:
                centre = slides.run(centre)
            inner = centre if view.traits.completes else inner
            if self._is_proof_due(view, number):
                confirm_centre(search)
            yield

    def _first_inner(self, search: Search) -> Generator[None, None, Vector]:
        return wait_for_inner(search)

    def _is_proof_due(self, view: SearchSpace, number: int) -> bool:
        """An exact call can cost more than all rounds, so it comes ever more rarely."""
        return view.is_within(view.bracket.rel_gap) or (
            view.monitor.wants_incumbent and number.bit_count() == 1
        )


def _pierce(search: Search, inner: Vector, guess: float) -> float:
    """Project from a guess of the step, and from longer ones until the outer point is cut off."""
    while True:
        step = search.project(inner, search.outer, guess, prove=False)
        if search.done or guess == 1:
            return step
        guess = min(PARAMETERS.guess_growth**2 * guess, 1.0)
