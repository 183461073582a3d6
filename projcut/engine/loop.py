"""The cutting-plane loop. There is no other."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from projcut.contracts.strategy import Search, Strategy
from projcut.core.status import Failure, Status, Stop
from projcut.engine.parameters import PARAMETERS
from projcut.engine.view import View


def run(view: View, strategy: Strategy) -> None:
    """Cut until the oracles accept the outer point or the gap closes; else raise `Stop`."""
    monitor = view.monitor
    search = Search(view)
    turns, guides = strategy.turns(search), strategy.guides(search)
    monitor.strategy = strategy.name
    patience = _Patience(view)
    finished = False
    while not finished:
        monitor.begin_round()
        with monitor.master.timed():
            guide = next(guides, None)
        if guide is None:
            finished = _solve_and_cut(view, search, turns)
        else:
            search.begin(search.outer)
            search.added = view.add(view.separate(guide).cuts)
            view.leftovers()
        patience.check(len(search.outer))
        monitor.end_round()


def _solve_and_cut(view: View, search: Search, turns: Iterator[None]) -> bool:
    """Run a round from the master's optimum; return whether the problem is solved."""
    previous = search.outer if search.cut_off else None
    search.begin(view.solve())
    if previous is not None and np.array_equal(previous, search.outer):
        _loosen(view, "The master returned the same point after it was cut off.")
    if view.bracket.closed:
        view.close()
    if view.bracket.closed:  # still: the outer point's cuts may have removed the incumbent
        return True
    next(turns)
    return _conclude(view, search)


def _conclude(view: View, search: Search) -> bool:
    """Act on a round's cuts; return whether the problem is solved."""
    if not search.done:
        search.separate(search.outer)
    if search.cut_off:
        if not view.add(search.cuts):
            search.cut_off = False
            _loosen(view, "The master's point violates a cut that the master already holds.")
        return False
    assert search.verdict is not None
    if not search.verdict.accepted:
        if search.verdict.complaint:
            raise Stop(Status.STALLED, search.verdict.complaint)
        if not view.escalate():
            raise Failure("The master's point violates the model's own constraints.")
        return False
    return view.settle()


def _loosen(view: View, reason: str) -> None:
    if not view.loosen():
        raise Failure(f"{reason} Iterative refinement did not change that.")


class _Patience:
    """Ends a solve in which ever new cuts move neither the bound nor the objective."""

    def __init__(self, view: View) -> None:
        self._bracket = view.bracket
        self._seen = (np.inf, -np.inf)
        self._idle = 0

    def check(self, dimension: int) -> None:
        now = (self._bracket.objective, self._bracket.bound)
        moved = not all(map(partial(math.isclose, rel_tol=1e-12), now, self._seen))
        self._seen, self._idle = (now, 0) if moved else (self._seen, self._idle + 1)
        if self._idle > PARAMETERS.idle_rounds + PARAMETERS.idle_rounds_a_variable * dimension:
            raise Failure(
                f"Neither the bound nor the objective moved in {self._idle} rounds. "
                "Check that every cut is valid, and that the model has an optimum.",
            )
