"""Plain cutting planes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from projcut.contracts.strategy import Search, Strategy


@dataclass(frozen=True)
class Kelley(Strategy):
    """Separate the master's optimum, as a hand-written loop does."""

    name = "kelley"

    def turns(self, search: Search) -> Iterator[None]:
        while True:
            search.separate(search.outer)
            yield
