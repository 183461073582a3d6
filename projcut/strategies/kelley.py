"""Plain cutting planes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from projcut.strategies.base import Strategy

if TYPE_CHECKING:
    from projcut.engine.search import Search


@dataclass(frozen=True)
class Kelley(Strategy):
    """Separate the master's optimum, as a hand-written loop does."""

    def _turns(self, search: Search) -> Iterator[None]:
        while True:
            search.separate(search.outer)
            yield
