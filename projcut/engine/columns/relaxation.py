"""Column generation to the end, including the proof that there is no solution."""

from __future__ import annotations

from collections.abc import Callable

from projcut.contracts.strategy import Strategy
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.status import Failure, Status, Stop
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.master import ColumnMaster
from projcut.engine.columns.view import SHORTFALL, ColumnView, NeedsPhaseOne
from projcut.engine.loop import run
from projcut.runtime.monitor import Monitor


def generate(
    master: ColumnMaster,
    anchor: Anchor,
    strategy: Strategy,
    bracket: Bracket,
    monitor: Monitor,
    hint: Vector | None = None,
    start: Vector | None = None,
    on_point: Callable[[Vector], None] = lambda _: None,
) -> ColumnView:
    """Solve the relaxation into `bracket`, and return the view with the last master solution.

    An infeasible master first gets artificial variables at a penalty, so that the search for
    feasibility already favours cheap columns. If they stay in use, phase one minimises them.
    `hint` is the dual optimum before the master was narrowed, which often makes it infeasible.
    """
    master.set_objective(1.0, 0.0 if hint is None else master.default_penalty())
    view = ColumnView(master, anchor, bracket, monitor, hint, start)
    view.on_point = on_point
    try:
        run(view, strategy)
    except NeedsPhaseOne:
        _phase_one(master, strategy, monitor)
        view.resume()
        try:
            run(view, strategy)
        except NeedsPhaseOne:
            message = "Phase one made the master feasible, but only within its tolerance."
            raise Failure(message) from None
    return view


def _phase_one(master: ColumnMaster, strategy: Strategy, monitor: Monitor) -> None:
    # Any positive bound proves infeasibility, so the gap may stay wide.
    shortfall = Bracket(rel_gap=0.9, abs_gap=SHORTFALL / 10, bound=0.0)
    master.set_objective(0.0, 1.0)
    view = ColumnView(master, None, shortfall, monitor)
    try:
        run(view, strategy)
    except NeedsPhaseOne:  # even with artificial variables: the bounds contradict each other
        shortfall.bound = 1.0
    if shortfall.objective <= SHORTFALL:
        return
    if shortfall.bound > 0:
        if view.best is not None and not monitor.farkas_prices:
            numbers = (pricer.number for pricer in master.space.pricers)
            prices = master.space.prices(view.best[0], 0.0)
            monitor.farkas_prices.update(zip(numbers, prices, strict=True))
        raise Stop(Status.INFEASIBLE, "The master is infeasible with all columns.")
    if master.space.is_exact:
        raise Failure("Phase one found neither a feasible master nor a proof that there is none.")
    raise Stop(
        Status.STALLED,
        "The heuristic pricing found no columns that satisfy the model. "
        "Only an exact oracle can prove that there are none.",
    )
