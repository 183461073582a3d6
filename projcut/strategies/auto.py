"""The default strategy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

from projcut.strategies.base import Strategy
from projcut.strategies.projection import Projection
from projcut.strategies.wentges import Wentges

if TYPE_CHECKING:
    from projcut.engine.search import Search

_TRIAL_ROUNDS = 3
_PROLIFIC = 4  # cuts a call
_AMPLE_TIME = 20.0  # seconds


@dataclass(frozen=True)
class Auto(Strategy):
    """Choose as the solve goes, from counted work and never from the clock.

    Plain rounds are best for oracles that give many cuts a call, and for short solves. Others
    are smoothed. If the solve may be stopped early, some rounds project, so that there is soon
    both a feasible point and a bound.
    """

    def _turns(self, search: Search) -> Iterator[None]:
        view = search.view
        oracles, first_call, cuts = view.monitor.oracles, view.monitor.oracles.calls, 0
        for number in count(1) if view.effort < _PROLIFIC else ():
            if not (_is_due(search, number) and _secure(search)):
                search.separate(search.outer)
            cuts += len(search.cuts)
            yield
            enough = 2 * number if view.has_heuristics else _PROLIFIC * (oracles.calls - first_call)
            if number >= _TRIAL_ROUNDS and cuts < enough:
                break
        yield from (Projection() if view.has_projections else Wentges())._turns(search)


def _is_due(search: Search, number: int) -> bool:
    """Return whether this round should work on the side of the gap that plain rounds neglect."""
    options = search.view.monitor.options
    first = 1
    if options.max_iterations is None and options.callback is None:
        # Ctrl-C can come at any time, but a short solve need not pay for that.
        first = 1 if (options.time_limit or _AMPLE_TIME) < _AMPLE_TIME else 8
    return number in (first, 4 * first, 16 * first, 64 * first, 256 * first)


def _secure(search: Search) -> bool:
    """Find an inner point, and project from it unless exact answers are dear."""
    inner = search.view.inner_point()
    if inner is not None and not search.view.has_heuristics:
        search.project(inner, search.outer)
    return search.done
