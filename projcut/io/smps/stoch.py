"""The stoch file: independent sources of chance, each with finitely many outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from projcut.io.smps.core import LOWER, UPPER, Core, Place
from projcut.io.smps.lines import Line, Names, sections

_BOUNDS = {"LO": (LOWER,), "UP": (UPPER,), "FX": (LOWER, UPPER)}
_SLOPPY = 1e-2  # by which probabilities that were rounded for the file may miss 1


@dataclass
class Source:
    line: Line
    chances: list[float] = field(default_factory=list)
    outcomes: list[dict[Place, float]] = field(default_factory=list)

    def add(self, line: Line, position: int, outcome: dict[Place, float]) -> dict[Place, float]:
        if not 0 <= (chance := line.value(position)) <= 1:
            raise line.error(f"the probability is {chance:g}. Give one from 0 to 1.")
        self.chances.append(chance)
        self.outcomes.append(outcome)
        return outcome


def read_sources(path: Path, core: Core) -> list[Source]:
    reader = _Reader(core)
    for heading, body in sections(path, ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")):
        reader.read(heading, body)
    owners: dict[Place, Source] = {}
    for source in reader.sources.values():
        if abs(sum(source.chances) - 1) > _SLOPPY:
            raise source.line.error(
                f"the probabilities that begin here add up to {sum(source.chances):g}. "
                "Make them add up to 1."
            )
        for place in set().union(*source.outcomes):
            if (other := owners.setdefault(place, source)) is not source:
                raise source.line.error(
                    f"this changes a number that the distribution on line {other.line.number} "
                    "changes too. Give each number one distribution."
                )
    return list(reader.sources.values())


class _Reader:
    def __init__(self, core: Core) -> None:
        self.sources: dict[object, Source] = {}
        self._core = core
        self._scenarios = Names("earlier scenario")
        self._mode = ""

    def read(self, heading: Line, body: list[Line]) -> None:
        section, self._mode = heading.keyword(0), heading.keyword(2)
        if section in ("STOCH", "NAME"):
            for line in body:
                raise line.error("this is in no section. Begin with INDEP, BLOCKS or SCENARIOS.")
            return
        if heading.keyword(1) not in ("DISCRETE", ""):
            raise heading.error(
                f"the distribution {heading.words[1]!r} is not supported. "
                "Draw values from it, and list them as DISCRETE."
            )
        if self._mode not in ("", "REPLACE", "ADD", "MULTIPLY"):
            raise heading.error(f"{heading.words[2]!r} is unknown. Write REPLACE, ADD or MULTIPLY.")
        outcome = None
        for line in body:
            if section == "INDEP":
                self._read_independent(line)
            elif line.keyword(0) == section[:2] and not self._is_entry(line):
                outcome = self._begin_block(line) if section == "BLOCKS" else self._begin(line)
            elif outcome is None:
                raise line.error(f"this belongs to no outcome. Begin one with {section[:2]}.")
            else:
                outcome.update(self._changes(line))

    def _is_entry(self, line: Line) -> bool:
        """A column may be called BL or SC."""
        core, words = self._core, line.words
        known = len(words) in (3, 5) and words[0] in core.columns.exact
        return known and core.rows.get(words[1]) is not None

    def _read_independent(self, line: Line) -> None:
        size = 3 + self._is_bound(line)
        line.require([size + 1, size + 2], "a column, a row, a number, a period and a probability")
        changes = dict(self._changes(line._replace(words=line.words[:size])))
        self.sources.setdefault(tuple(changes), Source(line)).add(line, -1, changes)

    def _begin_block(self, line: Line) -> dict[Place, float]:
        line.require([3, 4], "BL, the block's name, its period and a probability")
        source = self.sources.setdefault(line.words[1], Source(line))
        # A later outcome lists only what differs from the first.
        return source.add(line, -1, dict(source.outcomes[0]) if source.outcomes else {})

    def _begin(self, line: Line) -> dict[Place, float]:
        line.require([4, 5], "SC, the scenario's name, its parent, a probability and a period")
        source, inherited = self.sources.setdefault(None, Source(line)), {}
        if line.keyword(2) != "ROOT" or self._scenarios.get(line.words[2]) is not None:
            inherited = source.outcomes[self._scenarios.find(line.words[2], line)]
        self._scenarios.add(line.words[1])
        return source.add(line, 3, dict(inherited))

    def _is_bound(self, line: Line) -> bool:
        return line.keyword(0) in _BOUNDS and line.words[0] not in self._core.columns.exact

    def _changes(self, line: Line) -> Iterator[tuple[Place, float]]:
        core = self._core
        for (i, j), value in self._entries(line):
            old = core.default((i, j))
            value = {"ADD": old + value, "MULTIPLY": old * value}.get(self._mode, value)
            is_row = i >= 0 and i != core.objective
            is_first = i < core.first_rows if is_row else i < 0 and j < core.first_columns
            if is_first and value != old:
                raise line.error("this changes the first stage, which all scenarios share.")
            yield (i, j), value

    def _entries(self, line: Line) -> Iterator[tuple[Place, float]]:
        core = self._core
        if self._is_bound(line):
            line.require([4], "a type, a set, a column and a number")
            column = core.columns.find(line.words[2], line)
            yield from (((end, column), line.value(3)) for end in _BOUNDS[line.keyword(0)])
            return
        line.require([3, 5], "a column, and one or two pairs of a row and a number")
        is_set = line.words[0] not in core.columns.exact and line.keyword(0) in core.sets
        j = core.sets[line.keyword(0)] if is_set else core.columns.find(line.words[0], line)
        for name, value in line.pairs(1):
            yield (core.rows.find(name, line), j), value
