"""Reaches the models of HiGHS and Xpress before Pyomo runs them, for what no option can do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pyomo.common.tee import capture_output

from projcut.backends.wrapped.dialects import HIGHS, XPRESS
from projcut.backends.wrapped.natives import NativeHighs, NativeXpress
from projcut.backends.wrapped.run import SolverRun
from pyomo_projcut.internals import XPRESS_LAST_STEPS, highs_model_of, native_model_of


@contextmanager
def watching(solver: Any, model: Any, run: SolverRun, options: dict[str, Any]) -> Iterator[None]:
    """Surround a solve of `model`. This may change `options`."""
    with ExitStack() as stack:
        if run.dialect is HIGHS and hasattr(solver, "set_instance"):
            highs = _loaded(solver, model, options["small_matrix_value"])
            if not run.integer and run.seconds < math.inf:  # the simplex clock never restarts
                options["time_limit"] += highs.getRunTime()
            stack.enter_context(NativeHighs(highs).running(run))
        name = next((name for name in XPRESS_LAST_STEPS if hasattr(solver, name)), None)
        if run.dialect is XPRESS and name is not None:
            step = getattr(solver, name)

            def watched(*arguments: Any) -> Any:
                problem = arguments[0] if arguments else native_model_of(solver)
                stack.enter_context(NativeXpress(problem).running(run))
                return step(*arguments)

            setattr(solver, name, watched)
            stack.callback(delattr, solver, name)
        yield


def _loaded(solver: Any, model: Any, smallest: float) -> Any:
    """HiGHS drops small coefficients as rows arrive, which is before Pyomo sets options."""
    if highs_model_of(solver) is not model:
        model.rows.deactivate()
        try:
            solver.set_instance(model)
        finally:
            model.rows.activate()
        native_model_of(solver).setOptionValue("small_matrix_value", smallest)
        with capture_output(capture_fd=True):  # its banner, and remarks on the rows
            solver.add_constraints(list(model.rows.values()))
    return native_model_of(solver)
