"""The primal-dual method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.core.errors import OptionError, suggest
from projcut.strategies.common import check_share
from projcut.strategies.interior import Interior, ScaledMaster
from projcut.strategies.interior_point.polytope import Breakdown
from projcut.strategies.interior_point.steps import Iterate, cold_start, follow_path, upper_value
from projcut.strategies.interior_point.warm import one_step_restoration, partial_restoration
from projcut.strategies.parameters import PARAMETERS

_WARM_STARTS = {"partial": partial_restoration, "one_step": one_step_restoration, "cold": None}


@dataclass(frozen=True)
class PrimalDual(Interior):
    """Separate a well-centred point that solves the master only as well as the gap warrants.

    See González Brevis, *Advances in Interior Point Methods and Column Generation*, chapter 5.

    Parameters
    ----------
    share
        The master is solved to this share of the present gap.
    warm_start
        How the interior-point method starts after new cuts: ``"partial"`` (partial feasibility
        restoration), ``"one_step"`` (one-step primal-dual restoration) or ``"cold"``.
    """

    name = "primal_dual"

    share: float = 0.5
    warm_start: str = "partial"

    def __post_init__(self) -> None:
        check_share("share", self.share, zero=False, one=False)
        if self.warm_start not in _WARM_STARTS:
            hint = suggest(str(self.warm_start), _WARM_STARTS)
            raise OptionError(f"There is no warm start {self.warm_start!r}. {hint}")

    def _inside(self, master: ScaledMaster, search: Search) -> Iterator[Vector]:
        view, stored, gap = search.view, list[Iterate](), 1.0
        finish = max(view.bracket.rel_gap / 2, 1e-8)
        size = None
        while gap > finish:
            stored = stored if master.refresh() else []
            if size is None:
                size = 1 + abs(upper_value(master.polytope, cold_start(master.polytope)))
            stored = self._solve(master, stored, self.share * gap * size)
            upper, value = upper_value(master.polytope, stored[-1]), view.centre_value
            yield master.point(stored[-1].y)
            size = abs(upper) + 1e-3
            # A round that gives neither a cut nor a better point still has to make progress.
            stuck = not search.added and view.centre_value >= value
            gap = min(max(upper - master.best_value, 0.0) / size, self.share * gap if stuck else 1)

    def _solve(self, master: ScaledMaster, stored: list[Iterate], gap: float) -> list[Iterate]:
        polytope, restore = master.polytope, _WARM_STARTS[self.warm_start]
        if stored and restore is not None:
            try:
                start = restore(polytope, stored)
                return follow_path(polytope, start, gap)[-PARAMETERS.stored_iterates :]
            except Breakdown:
                pass
        return follow_path(polytope, cold_start(polytope), gap)[-PARAMETERS.stored_iterates :]
