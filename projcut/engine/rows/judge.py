"""Asks all constraint families about a point, and passes on whatever feasible point results."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from projcut.contracts.search_space import Probe
from projcut.core.arrays import Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import NO_CUTS, Cuts
from projcut.core.standard_form import Program
from projcut.core.tolerances import Tolerance
from projcut.engine.rows.separator import Reply, Separator


class Judge:
    """`record` receives each feasible point, its objective, and whether that is proven."""

    def __init__(
        self,
        program: Program,
        separators: Sequence[Separator],
        bracket: Bracket,
        record: Callable[[Vector, float, bool], None],
        tolerance: Tolerance,  # for the program's own rows
    ) -> None:
        self._tolerance = tolerance
        self._program = program
        self._separators = separators
        self._bracket = bracket
        self._record = record

    def examine(self, point: Vector, tolerance: Tolerance, prove: bool = True) -> Probe:
        slack = self._bracket.objective - self._program.value(point)
        answers = [s.separate(point, tolerance, prove, slack) for s in self._separators]
        refusals = [answer for answer in answers if not answer.accepted]
        estimate = self._mend(point, answers, tolerance)
        if not refusals:
            return self.accept(point, all(answer.proven for answer in answers))
        cuts = Cuts.join([answer.cuts for answer in refusals])
        complaint = next((answer.complaint for answer in refusals if answer.complaint), "")
        return Probe(cuts, False, complaint, estimate, any(a.extended for a in refusals))

    def accept(self, point: Vector, proven: bool = True) -> Probe:
        """Record a point that all families accept, unless it breaks the model's own rows."""
        if not self._program.holds(point, self._tolerance):
            return Probe(NO_CUTS, False)
        self._record(point, self._program.value(point), proven)
        return Probe(NO_CUTS, True)

    def _mend(
        self, point: Vector, answers: Sequence[Reply], tolerance: Tolerance
    ) -> Callable[[Vector], float] | None:
        """Let one family repair a point, or improve it; return the estimate that this gives."""
        refusing = [k for k, answer in enumerate(answers) if not answer.accepted]
        able = [k for k in refusing or range(len(answers)) if answers[k].repair is not None]
        if len(refusing) > 1 or not able:
            return None
        program, first, repair = self._program, able[0], answers[able[0]].repair
        assert repair is not None
        repaired = repair(point)
        others = (separator for k, separator in enumerate(self._separators) if k != first)
        if (
            program.value(repaired) < self._bracket.objective
            and (refusing or program.value(repaired) < program.value(point))
            and program.is_integral(repaired)
            and program.holds(repaired, self._tolerance)
            and all(other.separate(repaired, tolerance).accepted for other in others)
        ):
            self._record(repaired, program.value(repaired), answers[first].proven)
        return lambda other: program.value(repair(other))
