"""Asks all constraint families about a point, and passes on whatever feasible point results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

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
            is_exact = not self._underestimating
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
        """Let families set their own variables, such as estimates of costs, to values that they
        accept. Record the result, and return the objective value of any point so completed."""
        if not (chosen := self._completing(answers)):
            return None
        program, completions = self.program, [answers[k].completion for k in chosen]

        def completion(x: Vector) -> Vector:
            for complete in filter(None, completions):
                x = complete(x)
            return x

        completed = completion(point)
        if not program.holds(completed, self.tolerance):
            return None
        value, low = program.value(completed), self._underestimating
        is_news = low or not answers[chosen[0]].accepted or value < program.value(point)
        others = (separator for k, separator in enumerate(self.separators) if k not in chosen)
        if (
            is_news
            and value < self.bracket.objective
            and program.is_integral(completed)
            and all(other.separate(completed, tolerance).accepted for other in others)
        ):
            # The cost that a family has proven holds only where it was asked.
            asked = [
                np.setdiff1d(s.variables, s.estimates) for s in (self.separators[k] for k in low)
            ]
            is_proven = set(low) <= set(chosen) and all(answers[k].proven for k in chosen)
            self.record(
                completed, value, is_proven and all((completed == point)[j].all() for j in asked)
            )
        return lambda other: program.value(completion(other))

    def _completing(self, answers: Sequence[Reply]) -> list[int]:
        """Return the families that complete a point: all whose cuts underestimate their cost, and
        before them at most one other, since two could undo each other's work."""
        able = [k for k, answer in enumerate(answers) if answer.completion is not None]
        refusing = {k for k, answer in enumerate(answers) if not answer.accepted}
        others, low = refusing - set(self._underestimating), self._underestimating
        if len(others) > 1 or not refusing <= set(able):
            return []
        return [*others, *(k for k in able if k in low)] or able[:1]

    @property
    def _underestimating(self) -> list[int]:
        return [k for k, separator in enumerate(self.separators) if separator.effort.underestimates]
