"""Projective cutting planes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from projcut.contracts.strategy import Search, Strategy
from projcut.core.arrays import Vector
from projcut.strategies.common import check_count, check_share, wait_for_inner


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
    slides
        How often in a round the target is pushed back behind the cuts just found, and projected
        to again. That anticipates the master's next optimum, trading master solves for oracle
        calls. Zero gives the paper's method.
    """

    alpha: float = 0.4
    slides: int = 2

    def __post_init__(self) -> None:
        check_share("alpha", self.alpha, zero=True, one=True)
        check_count("slides", self.slides, least=0)

    def turns(self, search: Search) -> Iterator[None]:
        inner = yield from wait_for_inner(search)
        while True:
            step = search.project(inner, search.outer)
            if search.cut_off:
                self._slide(search, inner)
            inner = inner + self.alpha * step * (search.outer - inner)
            yield

    def _slide(self, search: Search, inner: Vector) -> None:
        target: Vector | None = search.outer
        for _ in range(self.slides):
            assert target is not None
            target = search.view.admissible(inner, search.cuts.behind(target))
            if target is None or search.project(inner, target) == 1:
                return
