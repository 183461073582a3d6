"""The solvers' own model objects, which know the bound and the reason for stopping.

The interfaces of Pyomo and PuLP blur both: they call a time limit optimal, a gap limit a failure,
and the incumbent a bound. A solve that ends at a gap or at a target for the incumbent counts as
optimal here, with the bound that it has reached.
"""

from __future__ import annotations

import math
import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import reduce
from typing import Any, NamedTuple

from projcut.backends.highs_threads import own_pool
from projcut.backends.objective_options import CUT_OFF
from projcut.backends.wrapped.dialects import CPLEX, GUROBI
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Outcome


class Ending(NamedTuple):
    outcome: Outcome
    reason: str
    found: bool = False  # whether there is a feasible point
    bound: float = -math.inf  # of an integer program
    interrupted: bool = False  # by Ctrl-C, which most solvers catch themselves

    @property
    def has_point(self) -> bool:
        return self.found and self.outcome in (Outcome.OPTIMAL, Outcome.STOPPED)


class Native(ABC):
    def __init__(self, model: Any) -> None:
        self.model = model

    @abstractmethod
    def set(self, name: str, value: Any) -> None: ...

    @abstractmethod
    def ending(self) -> Ending: ...

    def changed(self) -> dict[str, Any]:
        """Return limits that the model has from elsewhere than the interface's options."""
        return {}

    def running(self, run: SolverRun, listen: bool = True) -> AbstractContextManager[object]:
        """Surround the solver's run. By default it catches Ctrl-C itself, and says so.

        `listen` allows callbacks; a user's own callback would be sent their events.
        """
        return nullcontext()


def outcome_of(status: Any, **statuses: tuple[Any, ...]) -> Outcome:
    found = (Outcome[name.upper()] for name, group in statuses.items() if status in group)
    return next(found, Outcome.FAILED)


def _like(current: Any, value: Any) -> Any:
    """Options often come as text, which these libraries refuse for a number."""
    if isinstance(value, str) and isinstance(current, bool):
        return value.lower() in ("1", "true", "on")
    if isinstance(value, str) and isinstance(current, int | float):
        return type(current)(float(value))
    return value


class NativeHighs(Native):
    def set(self, name: str, value: Any) -> None:
        self.model.setOptionValue(name, value)

    @contextmanager
    def running(self, run: SolverRun, listen: bool = True) -> Iterator[None]:
        model, clock = self.model, run.clock

        def poll(event: Any) -> None:
            event.interrupt(clock.interrupted)

        linear = model.cbSimplexInterrupt, model.cbIpmInterrupt
        events = (model.cbMipInterrupt,) if run.integer else linear
        with ExitStack() as stack, own_pool(), clock.catching_interrupts():
            for event in events if listen else ():
                event.subscribe(poll)
                stack.callback(event.unsubscribe, poll)
            yield

    def ending(self) -> Ending:
        status, info = self.model.getModelStatus(), self.model.getInfo()
        limits = "kTimeLimit", "kIterationLimit", "kSolutionLimit", "kMemoryLimit"
        outcome = outcome_of(
            status.name,
            optimal=("kOptimal", "kObjectiveTarget"),
            infeasible=("kInfeasible",),
            unbounded=("kUnbounded", "kUnboundedOrInfeasible"),
            stopped=(*limits, "kObjectiveBound", "kInterrupt"),
        )
        found = outcome is Outcome.OPTIMAL or info.primal_solution_status == 2
        bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
        return Ending(outcome, self.model.modelStatusToString(status), found, bound)


class NativeGurobi(Native):
    def set(self, name: str, value: Any) -> None:
        try:
            self.model.setParam(name, value)
        except TypeError:  # a number that came as text
            self.model.setParam(name, float(value))

    def changed(self) -> dict[str, Any]:
        names = "TimeLimit", "MIPGap", "MIPGapAbs", "Threads", *GUROBI.objective.levels
        about = map(self.model.getParamInfo, names)
        return {name: value for name, _, value, _, _, default in about if value != default}

    def ending(self) -> Ending:
        model, status = self.model, self.model.Status
        outcome = outcome_of(
            status,
            optimal=(2,),
            infeasible=(3,),
            unbounded=(4, 5),
            stopped=(6, 7, 8, 9, 10, 11, 15, 16, 17),  # the cutoff, each limit, and Ctrl-C
        )
        if status == 15 and model.SolCount and model.ObjVal <= model.Params.BestObjStop:
            outcome = Outcome.OPTIMAL
        bound = getattr(model, "ObjBound", -math.inf) if status != 6 else -math.inf
        reason = CUT_OFF if status == 6 else f"status {status}"
        return Ending(outcome, reason, model.SolCount > 0, bound, status == 11)


class NativeScip(Native):
    def set(self, name: str, value: Any) -> None:
        self.model.setParam(name, _like(self.model.getParam(name), value))

    def ending(self) -> Ending:
        model, status = self.model, self.model.getStatus()
        outcome = outcome_of(
            status,
            optimal=("optimal", "gaplimit", "primallimit"),
            infeasible=("infeasible",),
            unbounded=("unbounded", "inforunbd"),
            stopped=(status,) if status.endswith("limit") else ("userinterrupt",),
        )
        if outcome is Outcome.FAILED:  # asking for more at an early stage kills the process
            return Ending(outcome, status)
        found = model.getNSols() > 0
        return Ending(outcome, status, found, model.getDualbound(), status == "userinterrupt")


class NativeCplex(Native):
    def set(self, name: str, value: Any) -> None:
        path = name.removeprefix("parameters.")
        words = path.split("_" if CPLEX.known(name) and "." not in path else ".")
        parameter = reduce(getattr, words, self.model.parameters)
        parameter.set(_like(parameter.get(), value))

    def ending(self) -> Ending:
        solution = self.model.solution
        status = solution.get_status()
        aborted = 13, 113, 114
        outcome = outcome_of(
            status,
            optimal=(1, 101, 102),
            infeasible=(3, 103),
            unbounded=(2, 4, 118, 119),
            stopped=(10, 11, 12, 21, 22, 25, 104, 105, 106, 107, 108, 111, 112, 131, 132, *aborted),
        )
        searched = status > 100 and outcome in (Outcome.OPTIMAL, Outcome.STOPPED)
        bound = solution.MIP.get_best_objective() if searched else -math.inf
        found = outcome is Outcome.OPTIMAL or (searched and solution.is_primal_feasible())
        if found and status in aborted and solution.get_objective_value() <= self._target():
            return Ending(Outcome.OPTIMAL, "target reached", found, bound)
        return Ending(outcome, solution.get_status_string(), found, bound, status in aborted)

    def _target(self) -> float:
        parameter = getattr(self.model.parameters.mip.limits, "lowerobjstop", None)
        return -math.inf if parameter is None else float(parameter.get())


class NativeXpress(Native):
    def set(self, name: str, value: Any) -> None:
        self.model.setControl(name, _like(self.model.getControl(name), value))

    @contextmanager
    def running(self, run: SolverRun, listen: bool = True) -> Iterator[None]:
        model, clock, armed = self.model, run.clock, False
        if not hasattr(model, "addCheckTimeCallback"):
            yield
            return

        def poll(problem: Any, *_: Any) -> None:
            nonlocal armed
            # Xpress takes Python's handler away while it runs, and Ctrl-C would end the process.
            if not armed and threading.get_ident() == threading.main_thread().ident:
                armed = True
                if (handler := signal.getsignal(signal.SIGINT)) is not None:
                    signal.signal(signal.SIGINT, handler)
            if clock.interrupted:
                problem.interrupt()

        model.addCheckTimeCallback(poll)
        try:
            with clock.catching_interrupts():
                yield
        finally:
            model.removeCheckTimeCallback(poll)

    def ending(self) -> Ending:
        about = self.model.attributes
        status, solution, stop = int(about.solvestatus), int(about.solstatus), int(about.stopstatus)
        outcome = outcome_of(
            (status, solution),
            optimal=((3, 1),),
            infeasible=((3, 3),),
            unbounded=((3, 4),),
            stopped=((1, 0), (1, 2), (3, 2)),
        )
        if stop == 5 and solution in (1, 2):  # at the gap
            outcome = Outcome.OPTIMAL
        reason = f"solve status {status}, solution status {solution}"
        return Ending(outcome, reason, solution in (1, 2), about.bestbound, stop == 2)


_BY_PACKAGE: dict[str, type[Native]] = {
    "highspy": NativeHighs,
    "gurobipy": NativeGurobi,
    "pyscipopt": NativeScip,
    "cplex": NativeCplex,
    "xpress": NativeXpress,
}


def native_of(*candidates: Any) -> Native | None:
    """Return the first of `candidates` that is the model object of a known solver."""
    for model in candidates:
        if kind := _BY_PACKAGE.get(type(model).__module__.partition(".")[0]):
            return kind(model)
    return None
