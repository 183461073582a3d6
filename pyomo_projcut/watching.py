"""Reaches the models of HiGHS and Xpress before Pyomo runs them, for what no option can do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pyomo.common.tee import capture_output

from projcut.backends.wrapped.dialects import HIGHS, XPRESS
from projcut.backends.wrapped.natives import Highs, Xpress
from projcut.backends.wrapped.run import Run

# What Pyomo's newest and oldest interfaces to Xpress call last before it runs.
_LAST_STEPS = ("_apply_solver_controls", "_solve_model")


@contextmanager
def watching(solver: Any, model: Any, run: Run, options: dict[str, Any]) -> Iterator[None]:
    """Surround a solve of `model`. This may change `options`."""
    with ExitStack() as stack:
        if run.dialect is HIGHS and hasattr(solver, "set_instance"):
            highs = _loaded(solver, model, options["small_matrix_value"])
            if not run.integer and run.seconds < math.inf:  # the simplex clock never restarts
                options["time_limit"] += highs.getRunTime()
            stack.enter_context(Highs(highs).running(run))
        name = next((name for name in _LAST_STEPS if hasattr(solver, name)), None)
        if run.dialect is XPRESS and name is not None:
            step = getattr(solver, name)

            def watched(*arguments: Any) -> Any:
                problem = arguments[0] if arguments else solver._solver_model
                stack.enter_context(Xpress(problem).running(run))
                return step(*arguments)

            setattr(solver, name, watched)
            stack.callback(delattr, solver, name)
        yield


def _loaded(solver: Any, model: Any, smallest: float) -> Any:
    """HiGHS drops small coefficients as rows arrive, which is before Pyomo sets options."""
    if solver._model is not model:
        model.rows.deactivate()
        try:
            solver.set_instance(model)
        finally:
            model.rows.activate()
        solver._solver_model.setOptionValue("small_matrix_value", smallest)
        with capture_output(capture_fd=True):  # its banner, and remarks on the rows
            solver.add_constraints(list(model.rows.values()))
    return solver._solver_model
