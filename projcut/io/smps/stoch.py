"""The stoch file: independent random elements, each with finitely many outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from math import isinf
from numbers import Integral
from pathlib import Path

from projcut.core.errors import OptionError
from projcut.io.smps.core import LOWER, RANGE, SIDE, UPPER, Core, Place
from projcut.io.smps.lines import File, Line, Names
from projcut.io.smps.periods import Periods

_BOUNDS = {"LO": (LOWER,), "UP": (UPPER,), "FX": (LOWER, UPPER)}
_SIDE_NAMES = ("RHS", "RIGHT")  # which writers use whatever the core file calls its set
_ROUNDING = Decimal("0.01")  # by which probabilities that were rounded for the file may miss 1


@dataclass
class Source:
    line: Line
    probabilities: list[float] = field(default_factory=list)
    outcomes: list[dict[Place, float]] = field(default_factory=list)
    listed: list[dict[Place, float]] = field(default_factory=list)  # without inherited numbers
    lines: list[Line] = field(default_factory=list)  # on which the outcomes begin
    periods: list[int | None] = field(default_factory=list)  # in which they are known, if stated
    parents: list[int] = field(default_factory=list)  # of scenarios, with -1 for the root

    def begin(
        self, line: Line, position: int, period: int | None, inherited: dict[Place, float]
    ) -> Source:
        if not 0 <= (probability := line.value(position)) <= 1:
            raise line.error(f"the probability is {probability:g}. Give one from 0 to 1.")
        self.probabilities.append(probability)
        self.outcomes.append(dict(inherited))
        self.listed.append({})
        self.lines.append(line)
        self.periods.append(period)
        return self

    def change(self, line: Line, changes: list[tuple[Place, float]]) -> None:
        for place, value in changes:
            if self.listed[-1].setdefault(place, value) != value:
                raise line.error("this outcome already has a value for that number. Remove one.")
            self.outcomes[-1][place] = value

    def total(self) -> Decimal:
        """Add in decimal, as the file's author did: three times 0.33 is exactly 1% short."""
        return sum((Decimal(repr(probability)) for probability in self.probabilities), Decimal())

    def lacks_outcome(self) -> bool:
        """Is there room for one more outcome, about as likely as the least likely one?"""
        return 1 - self.total() > 0.9 * min(filter(None, self.probabilities), default=0)

    def ends_early(self) -> bool:
        """Do all outcomes list the same numbers, except that the last stops short?"""
        *others, last = map(list, self.listed)
        if len(others) < 2 or any(other != others[0] for other in others):
            return False
        return len(last) < len(others[0]) and last == others[0][: len(last)]


def check_sample(reader: str, sample: object, seed: object) -> None:
    for name, given, least in (("sample", 1 if sample is None else sample, 1), ("seed", seed, 0)):
        if not isinstance(given, Integral) or isinstance(given, bool) or int(given) < least:
            raise OptionError(f"{reader} got {name}={given!r}. Give a whole number from {least}.")


def read_sources(path: Path, core: Core, periods: Periods) -> list[Source]:
    file = File(path, ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS"))
    reader = _Reader(core, periods)
    for heading, body in file.sections:
        reader.read(heading, body)
    sources = list(reader.sources.values())
    if not file.is_closed:
        _check_complete(file, sources)
    owners: dict[Place, Source] = {}
    for source in sources:
        total = f"the probabilities that begin here add up to {float(source.total()):g}"
        if abs(source.total() - 1) > _ROUNDING:
            raise source.line.error(f"{total}. Make them add up to 1.")
        if source.lacks_outcome():
            source.line.warn(f"{total}, and are scaled to 1. Check that no outcome is missing.")
        for place in set().union(*source.listed):
            if (other := owners.setdefault(place, source)) is not source:
                raise source.line.error(
                    f"this changes a number that the distribution on line {other.line.number} "
                    "changes too. Give each number one distribution."
                )
    file.warn_if_open()
    return sources


def _check_complete(file: File, sources: list[Source]) -> None:
    if not file.sections[-1][1]:
        raise file.truncated("its last section is empty")
    for source in sources:
        if source.lacks_outcome():
            raise file.truncated(
                f"the probabilities from line {source.line.number} add up to "
                f"{float(source.total()):g}"
            )
    if sources[-1].ends_early():
        raise file.truncated("its last outcome has fewer entries than all others")


class _Reader:
    def __init__(self, core: Core, periods: Periods) -> None:
        self.sources: dict[object, Source] = {}
        self._core, self._periods = core, periods
        self._scenarios, self._repeated = Names("earlier scenario"), set[str]()
        self._mode, self._has_unknown_period = "", False

    def read(self, heading: Line, body: list[Line]) -> None:
        section, self._mode = heading.keyword(0), heading.keyword(2)
        if section in ("STOCH", "NAME"):
            for line in body:
                raise line.error("this is in no section. Begin with INDEP, BLOCKS or SCENARIOS.")
            return
        if heading.keyword(1) not in ("DISCRETE", ""):
            raise heading.error(
                f"the distribution {heading.quote(1)} is not supported. "
                "Draw values from it, and list them as DISCRETE."
            )
        if self._mode not in ("", "REPLACE", "ADD", "MULTIPLY"):
            raise heading.error(f"{heading.quote(2)} is unknown. Write REPLACE, ADD or MULTIPLY.")
        source = None
        for line in body:
            if section == "INDEP":
                self._read_independent(line)
            elif line.keyword(0) == section[:2] and not self._is_entry(line):
                source = self._begin_block(line) if section == "BLOCKS" else self._begin(line)
            elif source is None:
                raise line.error(f"this belongs to no outcome. Begin one with {section[:2]}.")
            else:
                source.change(line, list(self._changes(line)))

    def _is_entry(self, line: Line) -> bool:
        """A column may be called BL or SC."""
        core, words = self._core, line.words
        known = len(words) in (3, 5) and words[0] in core.columns.exact
        return known and core.rows.get(words[1]) is not None

    def _read_independent(self, line: Line) -> None:
        size = 4 if self._is_bound(line) else 3
        line.require([size + 1, size + 2], "a column, a row, a number, a period and a probability")
        period = self._period(line, size) if len(line.words) == size + 2 else None
        changes = list(self._changes(line._replace(words=line.words[:size])))
        source = self.sources.setdefault(tuple(place for place, _ in changes), Source(line))
        source.begin(line, -1, period, {}).change(line, changes)

    def _begin_block(self, line: Line) -> Source:
        line.require([3, 4], "BL, the block's name, its period and a probability")
        period = self._period(line, 2) if len(line.words) == 4 else None
        source = self.sources.setdefault(line.words[1], Source(line))
        # A later outcome lists only what differs from the first.
        return source.begin(line, -1, period, source.outcomes[0] if source.outcomes else {})

    def _begin(self, line: Line) -> Source:
        line.require([4, 5, 6], "SC, the scenario's name, its parent, a probability and a period")
        period = self._period(line, 4) if len(line.words) > 4 else None
        if len(line.words) > 5:
            line.value(5, finite=False)  # SCIP's lower bound on the scenario's cost is only a hint
        name, parent = (word.strip("'\"") for word in line.words[1:3])
        if parent in self._repeated:
            raise line.error(f"several scenarios are called {line.quote(2)}. Rename them.")
        source = self.sources.setdefault(None, Source(line))
        is_root = parent.upper() == "ROOT" and parent not in self._scenarios.exact
        source.parents.append(-1 if is_root else self._scenarios.find(parent, line))
        if name in self._scenarios.exact:
            self._repeated.add(name)
        self._scenarios.add(name)
        return source.begin(line, 3, period, {} if is_root else source.outcomes[source.parents[-1]])

    def _period(self, line: Line, position: int) -> int | None:
        """With two stages the period decides nothing, but a strange one betrays a wrong file."""
        period = self._periods.names.get(line.words[position])
        if period is None and not self._has_unknown_period:
            self._has_unknown_period = True
            reading = "the second" if self._periods.are_two else "that of the numbers it changes"
            line.warn(
                f"the time file has no period {line.quote(position)}, so it is read as {reading}. "
                "Check that the two files belong together."
            )
        return period

    def _is_bound(self, line: Line) -> bool:
        return line.keyword(0) in _BOUNDS and line.words[0] not in self._core.columns.exact

    def _changes(self, line: Line) -> Iterator[tuple[Place, float]]:
        core, periods = self._core, self._periods
        for (i, j), value in self._entries(line):
            old = core.default((i, j))
            if self._mode in ("ADD", "MULTIPLY"):
                if isinf(old):
                    raise line.error(
                        f"{self._mode} needs a finite bound or range in the core file. Add one."
                    )
                value = old + value if self._mode == "ADD" else old * value
            is_cost = i >= 0 and core.senses[i] == "N"
            if not periods.are_two:
                if value:
                    periods.check_order((i, j), line)
            elif value != old and not is_cost and periods.stage_of((i, j)) == 0:
                raise line.error("this changes the first stage, which all scenarios share.")
            yield (i, j), value

    def _entries(self, line: Line) -> Iterator[tuple[Place, float]]:
        core = self._core
        if self._is_bound(line):
            line.require([4], "a type, a set, a column and a number")
            core.claim_set("BOUNDS", line.words[1], line)
            column, value = core.columns.find(line.words[2], line), line.value(3, finite=False)
            yield from (((end, column), value) for end in _BOUNDS[line.keyword(0)])
            return
        line.require([3, 5], "a column, and one or two pairs of a row and a number")
        for name, value in line.pairs(1):
            i = core.rows.find(name, line)
            yield (i, self._column(line, i)), value

    def _column(self, line: Line, i: int) -> int:
        """Return what the first field names in row `i`: a column, the side, or the range."""
        core, name = self._core, line.words[0]
        sides, ranges = core.sets.get("RHS", ""), core.sets.get("RANGES", "")
        if not sides and ranges.upper() in _SIDE_NAMES:
            sides = ranges  # as the set without a name may be meant
        is_side, is_range, j = name == sides, name == ranges, core.columns.exact.get(name)
        if not (is_side or is_range or j is not None):
            is_side, is_range = (name.upper() == other.upper() for other in (sides, ranges))
            j = core.columns.get(name)
        if j is not None and (is_side or is_range):
            raise line.error(
                f"{line.quote(0)} names both a column and a set. Rename one in the core file."
            )
        if is_side and is_range and (i, RANGE) in core.numbers:
            raise line.error(
                f"{line.quote(0)} names both the RHS and the RANGES set, and {core.rows.quote(i)} "
                "has a range. Rename the RANGES set in the core file."
            )
        if is_side or is_range:
            return SIDE if is_side else RANGE
        is_usual = name.upper() in _SIDE_NAMES or (not sides and name.upper().startswith("RHS"))
        return SIDE if j is None and is_usual else core.columns.find(name, line)
