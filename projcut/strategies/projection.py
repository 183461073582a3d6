"""Projective cutting planes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from projcut.arrays import Vector
from projcut.cuts import Cuts
from projcut.errors import OptionError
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
    slides
        How often in a round the target is pushed back behind the cuts just found, and projected
        to again. That anticipates the master's next optimum, trading master solves for oracle
        calls. Zero gives the paper's method.
    """

    alpha: float = 0.4
    slides: int = 2

    def __post_init__(self) -> None:
        check_share("alpha", self.alpha, zero=True, one=True)
        if not isinstance(self.slides, int) or self.slides < 0:
            raise OptionError(f"The parameter 'slides' is {self.slides!r}. Give 0, 1, 2, ...")

    def _turns(self, search: Search) -> Iterator[None]:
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
            target = search.view.admissible(inner, _behind(search.cuts, target))
            if target is None or search.project(inner, target) == 1:
                return


def _behind(cuts: Cuts, point: Vector) -> Vector:
    """Move `point` towards the cuts that it violates, by a few simultaneous projections."""
    rows = cuts.rows
    squares = np.maximum(rows.reduce(np.add, rows.value**2), 1e-12)
    for _ in range(3):
        violation = np.maximum(rows.dot(point) - cuts.rhs, 0.0)
        normal = rows.combine(violation / squares, len(point))
        if normal @ normal < 1e-24:
            break
        point = point - normal * (violation @ (violation / squares)) / (normal @ normal)
    return point
