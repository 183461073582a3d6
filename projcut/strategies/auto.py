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
from projcut.strategies.pace import Race
from projcut.strategies.primal_dual import PrimalDual
from projcut.strategies.projection import Projection
from projcut.strategies.wentges import Wentges

_SEARCH_SHARE = 1 / 8  # of the work, for the search for a centre
_HANDICAPS = 0.5, 5.0
_AMPLE_TIME = 20.0  # seconds
_FLAT_ROUNDS = 20
_FEW_VARIABLES = 1000  # for which interior points are cheap


@dataclass(frozen=True)
class Auto(Strategy):
    """Let plain and stabilised rounds race, by the share of the gap that they close for their work.

    Work is counted and never timed, so a solve can be repeated. If it may be stopped early, some
    rounds project, so that there is soon both a feasible point and a bound.
    """

    def guides(self, search: Search) -> Iterator[Vector | None]:
        """Where neither kind moves the bound, the outer point wanders over a wide optimal face. A
        small master of rows then gets some rounds from the middle of that face."""
        view, patience = search.view, _FLAT_ROUNDS
        yield None
        while not view.traits.is_dual and len(search.outer) <= _FEW_VARIABLES:
            bound = view.bracket.bound
            yield from [None] * patience
            if view.bracket.bound - bound <= 1e-9 * abs(bound) < inf:
                yield from islice(PrimalDual().guides(search), _FLAT_ROUNDS)
                patience *= 2

    def turns(self, search: Search) -> Iterator[None]:
        view = search.view
        yield from _until_centre(search)
        race = Race(view, Kelley().turns(search), _stabilised(view).turns(search))
        while not view.grows:
            yield from race.round(_handicap(view))
        yield from Kelley().turns(search)


def _handicap(view: SearchSpace) -> float:
    """Return how many times the pace of stabilised rounds the plain ones need, to lead.

    They cash in what the others have prepared, which saves master solves and costs oracle calls.
    But heuristic oracles prove nothing at a smoothed point, and fail there.
    """
    (least, most), monitor = _HANDICAPS, view.monitor
    ratio = monitor.master.work / max(monitor.oracles.work, 1.0)
    return least if view.traits.has_heuristics else min(max(ratio, least), most)


def _until_centre(search: Search) -> Iterator[None]:
    """Run plain rounds, and spend a share of their work on the search for a centre."""
    view, searched = search.view, 0.0
    start = view.work
    view.try_guesses()
    for number in count(1):
        if _is_due(search, number) and view.centre is None and not view.traits.is_dual:
            # A point of an integer master's relaxation is no plan, and not worth as much.
            inner = view.inner_point(briefly=view.bracket is not view.monitor.bracket)
            if inner is not None and not view.traits.has_heuristics:
                search.project(inner, search.outer)
        elif (price := view.price_of_inner()) == 0 or (
            view.centre is None and searched + price <= _SEARCH_SHARE * (view.work - start)
        ):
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
        first = 1 if options.time_limit < _AMPLE_TIME else 8
    else:  # Ctrl-C can come at any time, but a short solve need not pay for that
        first = 64
    return number in (first, 4 * first, 16 * first, 64 * first, 256 * first)


def _stabilised(view: SearchSpace) -> Strategy:
    if view.traits.has_projections:
        return Projection()
    # For rows, the cuts tell too little about the way down.
    return Directional() if view.traits.is_dual else _FromCentre()


class _FromCentre(Wentges):
    """Any feasible point is centre enough."""

    def _first_centre(self, search: Search) -> Generator[None, None, Vector]:
        while search.view.centre is None:
            yield
        return search.view.centre
