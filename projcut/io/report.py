"""What a solve found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from os import PathLike
from typing import Any

from projcut.contracts.hooks import answers_to
from projcut.contracts.reduction import Family, name_of
from projcut.core.arrays import Vector
from projcut.core.column import Column
from projcut.core.conflict import Conflict
from projcut.core.cut import Cut
from projcut.core.errors import FamilyError
from projcut.core.iteration import Iteration, format_gap
from projcut.core.status import Status
from projcut.core.structure import Structure
from projcut.core.symbols import describe
from projcut.core.tolerances import relative_gap
from projcut.engine.answer import Answer
from projcut.engine.conflict.evidence import Evidence
from projcut.engine.reduced import Reduced
from projcut.engine.warm.memory import Memory
from projcut.io.generated import Generated
from projcut.io.plot import plot
from projcut.runtime.monitor import Monitor


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """The result of a solve. Printing it gives a summary.

    Attributes
    ----------
    status, message
        Why the solve ended, in a word and in a sentence.
    objective, values
        The incumbent, which satisfies the model and every family. None if there is none.
        Where `Stages` samples, there can be values whose objective is not proven, and so None.
    violation
        The largest violation of a row, bound or family at that point, as a share of its size.
    bound
        No feasible point is better than this. Infinite if nothing is proven.
    duals, reduced_costs
        For a linear program solved to optimality: the change of the objective for each unit
        that a row's or a variable's bound moves. Otherwise None.
    strategy
        The name of the strategy.
    iterations, oracle_calls
        The number of master solves, and of calls to the families.
    nodes
        The number of nodes of branch and price; 0 if there was none.
    fallbacks
        How often a method failed, so that the solve went on with a plainer one.
    structure
        The blocks that `Benders` or `DantzigWolfe` found, and why. None without such a family.
    history
        One `Iteration` a round.
    seconds, master_seconds, oracle_seconds
        The time in all, in the master, and in the families.
    """

    status: Status
    message: str
    objective: float | None
    bound: float
    values: Vector | None
    duals: Vector | None
    reduced_costs: Vector | None
    strategy: str
    iterations: int
    oracle_calls: int
    history: Sequence[Iteration]
    seconds: float
    master_seconds: float
    oracle_seconds: float
    violation: float | None = None
    nodes: int = 0
    fallbacks: int = 0
    structure: Structure | None = None
    _generated: Any = None
    _evidence: Evidence | None = None
    _memory: Memory | None = None

    @property
    def gap(self) -> float:
        """The distance from `objective` to `bound` as a share of `objective`, or infinity."""
        return float("inf") if self.objective is None else relative_gap(self.objective, self.bound)

    @cached_property
    def conflict(self) -> Conflict | None:
        """After "infeasible": a small set of constraints, bounds and cuts that cannot all hold.

        It is computed when it is first read. None for any other status.
        """
        return None if self._evidence is None else self._evidence.conflict()

    def cuts(self, family: Any = None) -> list[Cut]:
        """Return the cuts of the last master, each with its `dual` and `tag`.

        Parameters
        ----------
        family
            A family, a decorated rule, or the name of either. None means all.
        """
        return list(self._generated.cuts(self._chosen(family)))

    def columns(self, family: Any = None) -> list[Column]:
        """Return the columns that the solution uses, each with its `weight` and `tag`.

        Parameters
        ----------
        family
            A family, a decorated rule, or the name of either. None means all.
        """
        return list(self._generated.columns(self._chosen(family)))

    def plot(
        self,
        *others: Report,
        against: str = "seconds",
        labels: Sequence[str] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw objective and bound, and return the Matplotlib axes. Needs the extra ``plot``.

        Parameters
        ----------
        *others
            Further reports to overlay.
        against
            ``"seconds"`` or ``"rounds"``.
        labels
            One name for each report. The default is its strategy.
        ax
            The axes to draw on. The default is a new figure.
        """
        return plot([self, *others], against, labels, ax)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the last master, with its cuts and columns, as an ``.lp`` or ``.mps`` file.

        Any solver can check the solution with it, and the bound unless columns were branched on.
        Rows may be scaled, and names keep only their letters and digits.

        Parameters
        ----------
        path
            The file. Its ending chooses the format.
        """
        self._generated.write(path)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        lines = list(self._summary())
        for family in self._generated.families:
            cuts, columns = self._generated.counts(family)
            lines.append((name_of(family), f"{cuts} cuts, {columns} columns in use"))
        rows = (f"<tr>{cell('th', escape(a))}{cell('td', escape(b))}</tr>" for a, b in lines)
        # The class keeps MathJax off any dollar signs in a name.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'

    def _chosen(self, key: Any) -> list[Family]:
        families = [f for f in self._generated.families if key is None or answers_to(f, key)]
        if key is not None and not families:
            raise FamilyError(
                f"{describe(key)} took no part in this solve. "
                "Ask about a family of the solved model, or pass None for all."
            )
        return families

    def _summary(self) -> list[tuple[str, str]]:
        missing = "unbounded" if self.status is Status.UNBOUNDED else "no feasible point"
        missing = missing if self.values is None else "not proven"
        objective = missing if self.objective is None else f"{self.objective:.10g}"
        nodes = f", {self.nodes} nodes" if self.nodes > 1 else ""
        parts = f"master {self.master_seconds:.2f} s, oracles {self.oracle_seconds:.2f} s"
        return [
            ("status", f"{self.status}: {self.message}"),
            ("objective", objective),
            ("bound", f"{self.bound:.10g}"),
            ("gap", format_gap(self.gap)),
            ("work", f"{self.iterations} master solves, {self.oracle_calls} oracle calls{nodes}"),
            ("time", f"{self.seconds:.2f} s ({parts})"),
        ]

    def __str__(self) -> str:
        return "\n".join(f"{label:<10} {text}" for label, text in self._summary())

    def __repr__(self) -> str:
        return f"Report(status='{self.status}', objective={self.objective}, bound={self.bound})"


def memory_of(report: Report) -> Memory | None:
    return report._memory


def report_of(answer: Answer, reduced: Reduced, monitor: Monitor, strategy: str) -> Report:
    evidence = Evidence(reduced, monitor) if answer.end.status is Status.INFEASIBLE else None
    solution, sense, last = answer.solution, reduced.context.sense, monitor.record()
    duals, reduced_costs = (solution.duals, solution.reduced_costs) if solution else (None, None)
    values = None if solution is None else solution.point
    repeated = f"for this reason: {answer.end.message}"
    notes = [note.replace(repeated, "for the same reason.") for note in monitor.notes]
    sentences = [answer.end.message, *notes, *([evidence.hint] if evidence else [])]
    return Report(
        status=answer.end.status,
        message=" ".join(dict.fromkeys(sentences)),
        objective=last.objective,
        bound=last.bound,
        values=None if values is None else values + 0.0,
        violation=answer.violation,
        duals=None if duals is None else sense * duals + 0.0,
        reduced_costs=None if reduced_costs is None else sense * reduced_costs + 0.0,
        strategy=strategy,
        iterations=monitor.master.calls,
        oracle_calls=monitor.oracles.calls,
        nodes=monitor.nodes,
        fallbacks=monitor.fallbacks,
        structure=monitor.structure,
        history=tuple(monitor.history),
        seconds=last.seconds,
        master_seconds=monitor.master.seconds,
        oracle_seconds=monitor.oracles.seconds,
        _evidence=evidence,
        _memory=Memory.of(reduced, monitor, answer.found, values),
        _generated=Generated(reduced, monitor, solution),
    )
