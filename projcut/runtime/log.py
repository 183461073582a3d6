"""The progress log."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from projcut.core.iteration import Iteration, format_gap
from projcut.runtime.console import bookmark, remarks_since
from projcut.runtime.parameters import RUNTIME

_LINE = "{:>7} {:>17} {:>17} {:>9} {:>7} {:>8} {:>9}  {}"
_TITLES = "round", "objective", "bound", "gap", "cuts", "columns", "seconds"


class Log:
    """Writes a line for each of the first rounds, and then ever fewer."""

    def __init__(self, target: Any) -> None:
        if not isinstance(target, list | tuple):
            target = [target] if hasattr(target, "write") else [sys.stdout] if target else []
        self._streams = list(target)
        self._last: Iteration | None = None
        self._start = bookmark()
        self.shows_samples = False  # in place of the strategy, which is then always the same

    def round(self, now: Iteration) -> None:
        if (last := self._last) is None:
            self.say(_LINE.format(*_TITLES, "sampled cost" if self.shows_samples else "strategy"))
        if last is None or _is_due(now, last):
            self._line(now)

    def finish(self, history: Sequence[Iteration], summary: str) -> None:
        if self._last is not None and self._last.number != history[-1].number:
            self._line(history[-1])
        for remark in remarks_since(self._start)[: RUNTIME.logged_remarks]:
            self.say(f"A solver remarked: {remark}")
        self.say(summary)

    def _line(self, now: Iteration) -> None:
        self._last = now
        objective = "-" if now.objective is None else f"{now.objective:.10g}"
        figures = (objective, f"{now.bound:.10g}", format_gap(now.gap), now.cuts, now.columns)
        remark = _sampled(now) if self.shows_samples else now.strategy
        self.say(_LINE.format(now.number, *figures, f"{now.seconds:.2f}", remark).rstrip())

    def say(self, text: str) -> None:
        for stream in self._streams:
            print(text, file=stream, flush=True)


def _sampled(now: Iteration) -> str:
    if now.sampled_cost is None:
        return "-"
    return f"{now.sampled_cost:.7g} +/- {now.sampled_error:.2g}"


def _is_due(now: Iteration, last: Iteration) -> bool:
    is_first_incumbent = last.objective is None and now.objective is not None
    is_much_later = now.seconds >= max(last.seconds + 5, 1.1 * last.seconds)
    return is_first_incumbent or is_much_later or now.number >= 1.2 * last.number - 1
