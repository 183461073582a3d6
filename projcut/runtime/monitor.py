"""Counts the work of a solve, keeps its limits, and tells the user how it goes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket, Proof
from projcut.core.iteration import Iteration
from projcut.core.options import Options
from projcut.core.standard_form import Program, Solution
from projcut.core.status import Status, Stop
from projcut.core.structure import Structure
from projcut.core.tolerances import FEASIBILITY, INTEGER_GAP, LINEAR_GAP, TOLERANCES, relative_gap
from projcut.runtime.clock import Clock
from projcut.runtime.log import Log
from projcut.runtime.parameters import RUNTIME
from projcut.runtime.trail import Trail

ROUND = 500  # the work of our own part in a round; see `Account`
_CALL, _NODE = 100, 5000  # the same for a call to an oracle, and a node of branch and price


@dataclass
class Account:
    """What the master, or the oracles, have cost so far."""

    calls: int = 0
    seconds: float = 0.0
    # Counted, never timed, so that decisions repeat. A unit takes about a microsecond.
    work: float = 0.0

    def timed(self) -> _Stopwatch:
        return _Stopwatch(self)


class _Stopwatch:
    """A class, as a generator would take four times as long, several times a round."""

    __slots__ = ("_account", "_start")

    def __init__(self, account: Account) -> None:
        self._account = account

    def __enter__(self) -> None:
        self._start = perf_counter()

    def __exit__(self, *_: object) -> None:
        self._account.seconds += perf_counter() - self._start


class Monitor:
    """One for each solve, shared by all the loops in it."""

    def __init__(self, options: Options, clock: Clock, integer: bool, factor: float) -> None:
        self.options = options
        self.clock = clock
        gap = (
            (INTEGER_GAP if integer else LINEAR_GAP) if options.rel_gap is None else options.rel_gap
        )
        self.bracket = Bracket(gap, (options.abs_gap or 0.0) * abs(factor))
        self.factor = factor  # the engine's objective is this times the user's
        self.master = Account()
        self.oracles = Account()
        self._in_grace = False
        self.complaint = ""
        self.fallbacks = 0
        self.refines = False  # whether every master solve goes through the remedies
        self.tolerances = [t.times(options.feasibility_tol / FEASIBILITY) for t in TOLERANCES]
        # A length that is modest both when scaled and as users' oracles see it, which may overflow.
        self.pace = 1.0
        self.restricted = False  # whether the bracket's bound holds only for a stricter model
        self.structure: Structure | None = None
        # Adds the last master's columns to a program, for the report.
        self.explicit: Callable[[Program], Program] = lambda program: program
        self.farkas_prices: dict[int, Vector] = {}  # by oracle, where phase one first failed
        self.watch: Callable[[], None] = lambda: None  # may end the search; called now and then
        self.relaxation: Bracket | None = None  # shows the progress, while no incumbent is sought
        # The latest point that only lacks a proof of its objective; see `Effort`.
        self.unproven: Solution | None = None
        self.samples = deque[float](maxlen=RUNTIME.logged_samples)  # of that objective
        self.strategy = ""  # of the round, for the log
        self.cuts = 0
        self.columns = 0
        self.nodes = 0
        self.work = 0.0  # in rounds of column generation, and what takes about as long
        self.trail = Trail()
        self.history: list[Iteration] = []
        self.notes: list[str] = []  # for the report's message
        self.log = Log(options.log)

    @property
    def is_watched(self) -> bool:
        """Whether the user counts on rounds, and may stop the solve after any of them."""
        return self.options.callback is not None or self.options.max_iterations is not None

    @property
    def wants_incumbent(self) -> bool:
        """Whether the solve may be stopped, so that it should have an incumbent at hand."""
        return self.is_watched or self.options.time_limit is not None

    @property
    def is_incumbent_due(self) -> bool:
        """Whether it may be stopped soon. Until then an expensive oracle need not check points."""
        is_ample = self.options.time_limit and self.clock.remaining > 3 * self.clock.elapsed
        return self.is_watched or (self.wants_incumbent and not is_ample)

    @property
    def all_work(self) -> float:
        """The work of master and oracles, with that of the integer solves within them."""
        own = _CALL * self.oracles.calls + _NODE * self.nodes
        return self.master.work + self.oracles.work + self.clock.search_work + own

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def complain(self, text: str) -> None:
        """Note how an oracle broke its contract at a point that the search can do without."""
        self.complaint = text
        self.note(text)

    def start_again(self, *, refines: bool) -> None:
        """Get ready for another search. Only the bound is kept here."""
        self.refines, self.watch, self.relaxation = refines, lambda: None, None
        self.bracket.solution, self.bracket.grid, self.bracket.proof = None, None, Proof()
        self.trail = Trail()
        self.explicit, self.cuts, self.columns = (lambda program: program), 0, 0

    def fall_back(self, failure: str, method: str, *, refines: bool) -> None:
        self.start_again(refines=refines)
        self.fallbacks += 1
        is_known = any(failure in note for note in self.notes)
        reason = "for the same reason." if is_known else f"for this reason: {failure}"
        self.note(f"The solve fell back on {method}, {reason}")
        self.log.say(f"{failure} Falling back on {method}.")

    def begin_round(self) -> None:
        self.clock.check()
        self.watch()
        limit = self.options.max_iterations
        if limit is not None and self.master.calls >= limit:
            raise Stop(
                Status.ITERATION_LIMIT,
                f"The limit of {limit} {'iteration' if limit == 1 else 'iterations'} was reached.",
            )
        self.master.calls += 1
        self.master.work += ROUND

    def end_round(self) -> None:
        iteration = self.record()
        if self.options.callback is not None and (answer := self.options.callback(iteration)):
            how = "" if answer is True else f", by returning {answer!r:.40}. Return None to go on"
            raise Stop(Status.INTERRUPTED, f"The callback asked to stop{how}.")

    @contextmanager
    def in_master(self) -> Iterator[None]:
        """Book the time for the master, less what a back end that calls oracles books itself."""
        start, inner = perf_counter(), self.master.seconds + self.oracles.seconds
        try:
            yield
        finally:
            booked = self.master.seconds + self.oracles.seconds - inner
            self.master.seconds += perf_counter() - start - booked

    @contextmanager
    def grace(self) -> Iterator[None]:
        """Let oracles run past the limit, to save a last point."""
        self._in_grace = True
        try:
            yield
        finally:
            self._in_grace = False

    @property
    def oracle_clock(self) -> Clock:
        return self.clock.overtime() if self._in_grace else self.clock

    def oracle_call(self, count: int = 1) -> Account:
        if not self._in_grace:
            self.clock.check()
        self.oracles.calls += count
        return self.oracles

    def _sampled(self) -> tuple[float | None, float | None]:
        """Return the mean of the latest samples, and half of its 95% confidence interval."""
        if len(self.samples) < 2:
            return None, None
        costs = np.array(self.samples) / self.factor
        return float(costs.mean()), float(1.96 * costs.std(ddof=1) / math.sqrt(len(costs)))

    def record(self) -> Iteration:
        """Enter the present state in the history, once for each round."""
        objective = self.bracket.objective / self.factor + 0.0
        bound = -math.inf if self.restricted else min(self.bracket.bound, self.bracket.objective)
        bound = bound / self.factor + 0.0
        iteration = Iteration(
            self.master.calls,
            None if self.bracket.solution is None else objective,
            bound,
            relative_gap(objective, bound),
            self.cuts,
            self.columns,
            self.oracles.calls,
            self.clock.elapsed,
            self.strategy,
            *self._sampled(),
        )
        if self.history and self.history[-1].number == iteration.number:
            self.history[-1] = iteration
        elif iteration.number:
            self.history.append(iteration)
            self.log.round(iteration)
        return iteration
