"""The default strategy. The manual's page on strategies explains its rule."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count, islice
from math import inf

from projcut.contracts.search_space import SearchSpace
from projcut.contracts.strategy import Search, Strategy
from projcut.core.arrays import Vector
from projcut.strategies.directional import Directional
from projcut.strategies.kelley import Kelley
from projcut.strategies.level import Level
from projcut.strategies.pace import Race
from projcut.strategies.parameters import PARAMETERS
from projcut.strategies.primal_dual import PrimalDual
from projcut.strategies.projection import Projection
from projcut.strategies.slides import frame_for_slides
from projcut.strategies.wentges import Wentges


@dataclass(frozen=True)
class Auto(Strategy):
    """Let plain and stabilised rounds race, by the share of the gap that they close for their work.

    Work is counted and never timed, so a solve can be repeated. If it may be stopped early, some
    rounds project, so that there is soon both a feasible point and a bound.
    """

    name = "auto"

    def guides(self, search: Search) -> Iterator[Vector | None]:
        """Where neither kind moves the bound, the outer point wanders over a wide optimal face. A
        small master of rows then gets some rounds from the middle of that face."""
        view, patience = search.view, PARAMETERS.flat_rounds
        yield None
        while (
            not view.traits.has_large_programs
            and not view.traits.is_dual
            and len(search.outer) <= PARAMETERS.few_variables
        ):
            bound = view.bracket.bound
            yield from [None] * patience
            if bound > -inf and view.bracket.bound - bound <= 1e-9 * abs(bound):
                yield from islice(PrimalDual().guides(search), PARAMETERS.flat_rounds)
                patience *= 2

    def turns(self, search: Search) -> Iterator[None]:
        view = search.view
        if view.traits.has_large_programs:
            yield from _named(Level(), search)
        yield from _until_centre(search)
        race = _race(search)
        while not view.grows:
            yield from race.round(_handicap(view))
        yield from _named(Kelley(), search)


def _handicap(view: SearchSpace) -> float:
    """Return by what factor plain rounds must outpace stabilised ones to take the lead.

    A plain round profits from the cuts of earlier stabilised rounds, so its pace flatters it.
    Stabilised rounds trade master solves for oracle calls, so the factor is the master's work over
    the oracles'. A heuristic oracle proves nothing at a smoothed point, and gets the least factor.
    """
    (least, most), monitor = PARAMETERS.handicaps, view.monitor
    ratio = monitor.master.work / max(monitor.oracles.work, 1.0)
    return least if view.traits.has_heuristics else min(max(ratio, least), most)


def _until_centre(search: Search) -> Iterator[None]:
    """Run plain rounds, and spend a share of their work on the search for a centre."""
    view, searched = search.view, 0.0
    start = view.work
    view.try_guesses()
    for number in count(1):
        view.monitor.strategy = Kelley.name
        lacks_point = view.centre is None and not view.traits.is_dual
        budget = PARAMETERS.centre_search_share * (view.work - start) - searched
        if lacks_point and _is_due(search, number):
            # A point of an integer master's relaxation is no incumbent, so it gets less effort.
            inner = view.inner_point(briefly=view.bracket is not view.monitor.bracket)
            projection_pays = not (view.traits.has_heuristics or view.traits.has_estimates)
            if inner is not None and projection_pays:
                view.monitor.strategy = Projection.name
                search.project(inner, search.outer)
        elif view.price_of_inner() <= (max(budget, 0.0) if view.centre is None else 0.0):
            before = view.work
            view.inner_point(briefly=True)
            searched += view.work - before
        if view.centre is not None and not search.done:
            return
        if not search.done:
            search.separate(search.outer)
        yield


def _is_due(search: Search, number: int) -> bool:
    """Return whether this round should find a feasible point, whatever that costs."""
    options = search.view.monitor.options
    if search.view.monitor.is_watched:
        first = 1
    elif options.time_limit is not None:
        first = 1 if options.time_limit < PARAMETERS.ample_seconds else 8
    else:  # Ctrl-C can come at any time, but a short solve need not pay for that
        first = 64
    return number in (first, 4 * first, 16 * first, 64 * first, 256 * first)


def _race(search: Search) -> Race:
    """Projection takes part wherever it costs about one separation, and leads if it can slide."""
    view, traits = search.view, search.view.traits
    # For rows, the cuts tell too little about the way down.
    smoothing = Directional() if traits.is_dual else _FromCentre()
    entrants: list[Strategy] = [smoothing]
    pause = 1
    if traits.is_built_in and traits.completes and frame_for_slides(view) is not None:
        entrants, pause = [_Projection(), smoothing], PARAMETERS.sliding_pause
    elif traits.has_projections:
        entrants = [_Projection()]
    elif traits.has_exact_projections and not traits.has_estimates:
        entrants = [smoothing, _Projection()]
    return Race(view, _named(Kelley(), search), [_named(s, search) for s in entrants], pause)


def _named(strategy: Strategy, search: Search) -> Iterator[None]:
    """Take the strategy's turns, and tell the log whose they are."""
    turns = strategy.turns(search)
    while True:
        search.view.monitor.strategy = strategy.name
        yield next(turns)


class _Projection(Projection):
    """Projection that spends little on its first inner point, and on early proofs."""

    def _first_inner(self, search: Search) -> Generator[None, None, Vector]:
        view = search.view
        while not view.traits.completes and view.price_of_inner() > view.work:
            yield
        while (inner := view.inner_point(briefly=True)) is None:
            yield
        return inner

    def _is_proof_due(self, view: SearchSpace, number: int) -> bool:
        """An exact call may never end on a hard instance, so it waits until it closes the gap."""
        return view.is_within(view.bracket.rel_gap)


class _FromCentre(Wentges):
    """Any feasible point is centre enough."""

    def _first_centre(self, search: Search) -> Generator[None, None, Vector]:
        while search.view.centre is None:
            yield
        return search.view.centre
