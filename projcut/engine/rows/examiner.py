"""Asks all constraint families about a point, and passes on whatever feasible point results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from projcut.contracts.search_space import Probe
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import Tolerance
from projcut.engine.rows.separator import Reply, Separator


@dataclass
class Examiner:
    program: Program
    separators: Sequence[Separator]
    bracket: Bracket
    record: Callable[[Vector, float, bool], None]  # a feasible point, its value, and if proven
    tolerance: Tolerance  # for the program's own rows
    replies: Sequence[Reply] = ()  # about the last point

    def examine(self, point: Vector, tolerance: Tolerance, prove: bool = True) -> Probe:
        slack = self.bracket.objective - self.program.value(point)
        answers = [s.separate(point, tolerance, prove, slack) for s in self.separators]
        self.replies, refusals = answers, [answer for answer in answers if not answer.accepted]
        estimate = self._complete(point, answers, tolerance)
        if not refusals:
            is_exact = not any(s.effort.underestimates for s in self.separators)
            return self.accept(point, is_exact and all(answer.proven for answer in answers))
        cuts = Cuts.join([answer.cuts for answer in refusals])
        complaint = next((answer.complaint for answer in refusals if answer.complaint), "")
        return Probe(cuts, False, complaint, estimate, any(a.extended for a in refusals))

    def accept(self, point: Vector, proven: bool = True) -> Probe:
        """Record a point that all families accept, unless it breaks the model's own rows."""
        if not self.program.holds(point, self.tolerance):
            return Probe(NO_CUTS, False)
        self.record(point, self.program.value(point), proven)
        return Probe(NO_CUTS, True)

    def _complete(
        self, point: Vector, answers: Sequence[Reply], tolerance: Tolerance
    ) -> Callable[[Vector], float] | None:
        """Let one family set its own variables, such as estimates of costs, to values that it
        accepts. Record the result, and return the objective value of any point so completed."""
        refusing = [k for k, answer in enumerate(answers) if not answer.accepted]
        able = [k for k in refusing or range(len(answers)) if answers[k].completion is not None]
        if len(refusing) > 1 or not able:
            return None
        are_low = [separator.effort.underestimates for separator in self.separators]
        program, first = self.program, max(able, key=are_low.__getitem__)
        completion = answers[first].completion
        assert completion is not None
        completed = completion(point)
        if not program.holds(completed, self.tolerance):
            return None
        value = program.value(completed)
        is_news = refusing or are_low[first] or value < program.value(point)
        others = (separator for k, separator in enumerate(self.separators) if k != first)
        if (
            is_news
            and value < self.bracket.objective
            and program.is_integral(completed)
            and all(other.separate(completed, tolerance).accepted for other in others)
        ):
            self.record(completed, value, answers[first].proven and sum(are_low) == are_low[first])
        return lambda other: program.value(completion(other))
