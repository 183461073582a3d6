"""The default strategy."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count, islice
from math import inf

from projcut.contracts.strategy import Search, Strategy
from projcut.contracts.terrain import Terrain
from projcut.core.arrays import Vector
from projcut.strategies.directional import Directional
from projcut.strategies.primal_dual import PrimalDual
from projcut.strategies.projection import Projection
from projcut.strategies.wentges import Wentges

_TRIAL_ROUNDS = 3
_PROLIFIC = 4  # cuts a call
_DEAR = 16  # linear programs a call
_CROWDED = 220  # cuts a round
_PLAIN_ROUNDS = 40
_AMPLE_TIME = 20.0  # seconds
_FLAT_ROUNDS = 20
_FEW_VARIABLES = 1000  # for which interior points are cheap


@dataclass(frozen=True)
class Auto(Strategy):
    """Choose as the solve goes, from counted work and never from the clock.

    Plain rounds are best for oracles that give many cuts a call, and for short solves. Others
    are smoothed. If the solve may be stopped early, some rounds project, so that there is soon
    both a feasible point and a bound.

    A bound that stands still shows that the outer point wanders over a wide optimal face of the
    master. A small master of rows then gets some rounds from the middle of that face.
    """

    def guides(self, search: Search) -> Iterator[Vector | None]:
        view, patience = search.view, _FLAT_ROUNDS
        yield None
        while not view.traits.size and len(search.outer) <= _FEW_VARIABLES:
            bound = view.bracket.bound
            yield from [None] * patience
            if view.bracket.bound - bound <= 1e-9 * abs(bound) < inf:
                yield from islice(PrimalDual().guides(search), _FLAT_ROUNDS)
                patience *= 2

    def turns(self, search: Search) -> Iterator[None]:
        view = search.view
        view.try_guesses()
        guessed = not view.traits.size and view.centre is not None  # so a feasible point is known
        oracles, first_call = view.monitor.oracles, view.monitor.oracles.calls
        cuts = calls = 0
        for number in count(1) if view.traits.effort < _PROLIFIC else ():
            if guessed or not (_is_due(search, number) and _secure(search)):
                search.separate(search.outer)
            cuts, calls = cuts + len(search.cuts), oracles.calls - first_call
            yield
            if not _stays_plain(view, number, cuts, calls):
                break
        if view.traits.has_projections:
            yield from Projection().turns(search)
        if not view.traits.size and view.traits.effort >= _DEAR:
            yield from _Frugal().turns(search)
        if not view.traits.size:  # for rows, the cuts tell too little about the way down
            yield from Wentges().turns(search)
        # The larger the master, the more oracle calls it is worth to save one of its solves.
        frugal = view.traits.has_heuristics or view.traits.effort > 1 or cuts >= _PROLIFIC * calls
        trials = 1 if frugal else min(1 + view.traits.size // 100, 3)
        yield from Directional(trials=trials).turns(search)


class _Frugal(Wentges):
    """For dear oracles, any feasible point is centre enough."""

    def _first_centre(self, search: Search) -> Generator[None, None, Vector]:
        if search.view.centre is None:
            search.separate(search.outer)
        if search.view.centre is None:
            return (yield from super()._first_centre(search))
        if search.done:
            yield
        return search.view.centre


def _stays_plain(view: Terrain, rounds: int, cuts: int, calls: int) -> bool:
    if rounds < _TRIAL_ROUNDS:
        return True
    if (
        view.traits.has_heuristics
    ):  # smoothed points would make them fail, and call the exact search
        return cuts >= 2 * rounds
    # So many cuts make the master dear. Where plain rounds give a centre, smoothing is free.
    crowded = cuts >= _CROWDED * rounds and view.centre is not None
    return cuts >= _PROLIFIC * calls and not crowded and rounds < _PLAIN_ROUNDS


def _is_due(search: Search, number: int) -> bool:
    """Return whether this round should work on the side of the gap that plain rounds neglect."""
    options = search.view.monitor.options
    if options.max_iterations is not None or options.callback is not None:
        first = 1
    elif options.time_limit is not None:
        first = 1 if options.time_limit < _AMPLE_TIME else 8
    else:  # Ctrl-C can come at any time, but a short solve need not pay for that
        first = 16
    return number in (first, 4 * first, 16 * first, 64 * first, 256 * first)


def _secure(search: Search) -> bool:
    """Find an inner point, and project from it unless exact answers are dear."""
    inner = search.view.inner_point()
    if inner is not None and not search.view.traits.has_heuristics:
        search.project(inner, search.outer)
    return search.done
