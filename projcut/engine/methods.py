"""Puts masters, views and the loop together, as the kinds of family require."""

from __future__ import annotations

from projcut.arrays import Vector
from projcut.backends.base import Settings, Solver
from projcut.cuts import Cuts
from projcut.engine.columns.backend import ColumnBackend
from projcut.engine.columns.method import ColumnMethod
from projcut.engine.integer.method import IntegerMethod
from projcut.engine.loop import run
from projcut.engine.monitor import Monitor
from projcut.engine.reduced import Reduced
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.view import RowView
from projcut.strategies import Kelley
from projcut.strategies.base import Strategy


def optimise(
    reduced: Reduced, strategy: Strategy, solver: Solver, start: Vector | None, monitor: Monitor
) -> None:
    """Narrow the monitor's bracket as far as the method can, or raise `Stop`."""
    program, separators, bracket = reduced.program, reduced.separators, monitor.bracket
    options = monitor.options
    settings = Settings(monitor.clock, options.solver_options, options.threads, abs(monitor.factor))
    columns = ColumnMethod(reduced.pricers, strategy, solver, settings, monitor)
    if reduced.pricers:
        monitor.explicit = columns.explicit
    if reduced.pricers and not separators:
        columns.solve(program, bracket)
        return
    if not reduced.pricers and program.integer.any():
        IntegerMethod(program, separators, solver, settings, monitor).solve(strategy, start)
        return
    if reduced.pricers:
        # Only the master's own points are known as sums of columns, so only they are probed.
        backend, strategy = ColumnBackend(program, columns, bracket), Kelley()
        view = RowView(RowMaster(program, backend, monitor), separators, bracket, monitor)
        view.outer_only = True
    else:
        master = RowMaster(program, solver.open(program, settings), monitor)
        view = RowView(master, separators, bracket, monitor)
        if start is not None and program.holds(start):
            view.separate(start)
    view.master.add(Cuts.join([s.initial_cuts() for s in separators]), for_good=True)
    run(view, strategy)
