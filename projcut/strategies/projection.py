"""Projective cutting planes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from projcut.strategies.base import Strategy, check_share, wait_for_inner

if TYPE_CHECKING:
    from projcut.engine.search import Search


@dataclass(frozen=True)
class Projection(Strategy):
    """Move from an inner point towards the master's optimum, and cut where the way is blocked.

    Every round gives a feasible point, the pierce point. See Porumbel, *Cutting Planes by
    Projecting Interior Points onto Polytope Facets*.

    Parameters
    ----------
    alpha
        The share of the way to the pierce point that the inner point moves in each round.
        A small one keeps it well inside, which gives deeper cuts.
    """

    alpha: float = 0.2

    def __post_init__(self) -> None:
        check_share("alpha", self.alpha, zero=True, one=True)

    def _turns(self, search: Search) -> Iterator[None]:
        inner = yield from wait_for_inner(search)
        while True:
            step = search.project(inner)
            inner = inner + self.alpha * step * (search.outer - inner)
            yield
