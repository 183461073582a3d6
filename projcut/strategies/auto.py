"""The default strategy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from projcut.strategies.base import Strategy
from projcut.strategies.kelley import Kelley
from projcut.strategies.projection import Projection

if TYPE_CHECKING:
    from projcut.engine.search import Search

_PLAIN_ROUNDS = 12


@dataclass(frozen=True)
class Auto(Strategy):
    """Choose as the solve goes, from counted work and never from the clock.

    Many problems need only a few plain rounds, and a search for an inner point would double
    their time. So that search waits, unless the solve may be stopped early.
    """

    def _turns(self, search: Search) -> Iterator[None]:
        if not search.view.monitor.options.may_stop_early:
            yield from islice(Kelley()._turns(search), _PLAIN_ROUNDS)
        yield from Projection()._turns(search)
