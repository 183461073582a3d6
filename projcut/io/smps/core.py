"""The core file, which is one scenario in MPS format."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, isfinite
from pathlib import Path

import numpy as np

from projcut.core.arrays import Vector
from projcut.io.smps.lines import File, Line, Names
from projcut.io.text import quoted

_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_SENSES = {"MAX": True, "MIN": False}
_PLAIN_BOUNDS = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}
_VALUED_BOUNDS = ("LO", "UP", "FX", "LI", "UI")
SIDE, RANGE = -1, -2  # in place of a column
LOWER, UPPER = -1, -2  # in place of a row
Place = tuple[int, int]  # a row and a column


class Core:
    """Every number has a place, so that a scenario can name the ones that it changes."""

    def __init__(self, path: Path) -> None:
        self.rows, self.columns = Names("row"), Names("column")
        self.senses: list[str] = []
        self.integer: list[bool] = []
        self.numbers: dict[Place, float] = {}
        self.lines: dict[Place, Line] = {}  # of the entries in COLUMNS
        self.sets: dict[str, str] = {}  # the name of the one set in RHS, RANGES and BOUNDS
        file = File(path, _SECTIONS)
        if not file.is_closed and file.sections[-1][0].keyword(0) in ("NAME", "ROWS", "COLUMNS"):
            raise file.truncated("before any right-hand side or bound")
        self.maximize = "*SENSE:MAXIMIZE" in file.comments  # as PuLP states it
        self._objective_name: Line | None = None
        for heading, body in file.sections:
            self._read(heading, body)
        self.objective = self._find_objective(file.sections[0][0])
        self._warn_of_unbounded_integers()
        file.warn_if_open()

    def default(self, place: Place) -> float:
        """Return the number in a place, or the one that has the effect of leaving it out."""
        i, j = place
        is_infinite = i == UPPER or (j == RANGE and self.senses[i] != "E")
        return self.numbers.get(place, inf if is_infinite else 0.0)

    def row_bounds(self, rows: Sequence[int], side: Vector, span: Vector) -> tuple[Vector, Vector]:
        """Return the lower and upper bounds that their sides and ranges give to some rows."""
        senses, reach = np.array([self.senses[i] for i in rows], dtype=str), np.abs(span)
        down = np.where(senses == "E", np.maximum(-span, 0), np.where(senses == "L", reach, 0))
        up = np.where(senses == "E", np.maximum(span, 0), np.where(senses == "G", reach, 0))
        return side - down, side + up

    def claim_set(self, section: str, name: str, line: Line) -> None:
        """Solvers differ on which of several sets counts, so only one is accepted."""
        first = self.sets.setdefault(section, name)
        if name.upper() != first.upper():
            raise line.error(
                f"{quoted(name)} begins a second set of {section}, after {quoted(first)}. "
                "Keep only one, or give both the same name."
            )

    def _read(self, heading: Line, body: list[Line]) -> None:
        section = heading.keyword(0)
        if section == "OBJSENSE":
            line = _only_word(heading, body)
            if line.keyword(0)[:3] not in _SENSES:
                raise line.error("the sense is unknown. Write MAX or MIN.")
            self.maximize = _SENSES[line.keyword(0)[:3]]
        elif section == "OBJNAME":
            self._objective_name = _only_word(heading, body)
        elif section == "COLUMNS":
            self._read_columns(body)
        else:
            for line in body:
                if section == "ROWS":
                    self._read_row(line)
                elif section == "BOUNDS":
                    self._read_bound(line)
                elif section == "NAME":
                    raise line.error("this stands before any section. Begin with ROWS.")
                else:
                    self._read_sides(line, section)

    def _read_row(self, line: Line) -> None:
        line.require([2], "a type and a name")
        if line.keyword(0) not in ("N", "L", "G", "E"):
            raise line.error(f"{line.quote(0)} is no type of row. Write N, L, G or E.")
        if line.words[1] in self.rows.exact:
            raise line.error(f"the row {line.quote(1)} is listed twice. Rename one.")
        self.rows.add(line.words[1])
        self.senses.append(line.keyword(0))

    def _read_columns(self, body: list[Line]) -> None:
        is_integer = False
        for line in body:
            line.require([3, 5], "a column, and one or two pairs of a row and a number")
            if line.keyword(1) == "MARKER" and line.keyword(2) in ("INTORG", "INTEND"):
                is_integer = line.keyword(2) == "INTORG"
                continue
            if (j := self.columns.exact.get(line.words[0])) is None:
                j = self.columns.add(line.words[0])
                self.integer.append(is_integer)
            elif self.integer[j] != is_integer:
                raise line.error(
                    f"the column {line.quote(0)} is both inside and outside the integer markers. "
                    "List its entries together."
                )
            for name, value in line.pairs(1):
                place = self.rows.find(name, line), j
                if place in self.numbers:
                    raise line.error(
                        f"the column has a second entry in {quoted(name)}. Remove one."
                    )
                self.numbers[place], self.lines[place] = value, line

    def _read_sides(self, line: Line, section: str) -> None:
        line.require([2, 3, 4, 5], "a name, and one or two pairs of a row and a number")
        if named := len(line.words) % 2:
            self.claim_set(section, line.words[0], line)
        for name, value in line.pairs(named):
            place = self.rows.find(name, line), SIDE if section == "RHS" else RANGE
            if self.numbers.setdefault(place, value) != value:
                raise line.error(f"{quoted(name)} has a second entry in {section}. Remove one.")

    def _read_bound(self, line: Line) -> None:
        kind, words = line.keyword(0), line.words
        if kind in _PLAIN_BOUNDS:
            line.require([2, 3, 4], "a type, a set and a column")
            # Of three fields, the last is the column, or else a number that means nothing.
            is_named = len(words) == 4 or (len(words) == 3 and self._names_set(line))
            lower, upper = _PLAIN_BOUNDS[kind]
        elif kind in _VALUED_BOUNDS:
            line.require([3, 4], "a type, a set, a column and a number")
            is_named, value = len(words) == 4, line.value(-1, finite=False)
            lower = value if kind in ("LO", "LI", "FX") else None
            upper = value if kind in ("UP", "UI", "FX") else None
        else:
            raise line.error(
                f"bounds of type {line.quote(0)} are not supported. "
                f"Use only {', '.join([*_VALUED_BOUNDS, *_PLAIN_BOUNDS])}."
            )
        if is_named:
            self.claim_set("BOUNDS", words[1], line)
        j = self.columns.find(words[2 if is_named else 1], line)
        if upper is not None and upper < 0:
            self.numbers.setdefault((LOWER, j), -inf)  # as the format has it
        self.integer[j] |= kind in ("BV", "LI", "UI")
        for side, end in ((LOWER, lower), (UPPER, upper)):
            if end is None:
                continue
            if isfinite(old := self.numbers.get((side, j), inf)) and old != end:
                line.warn(
                    f"this replaces the bound {old:g} of {self.columns.quote(j)}, which some "
                    "solvers would keep. Remove one of the two."
                )
            self.numbers[side, j] = end

    def _names_set(self, line: Line) -> bool:
        return self.columns.get(line.words[2]) is not None or not line.has_numbers()

    def _find_objective(self, title: Line) -> int:
        if line := self._objective_name:
            if self.senses[named := self.rows.find(line.words[0], line)] != "N":
                raise line.error(f"{line.quote(0)} is a constraint. Name a row of type N.")
            return named
        if "N" not in self.senses:
            raise title.error("there is no objective. Add a row of type N.")
        first = self.senses.index("N")
        for (i, _), line in self.lines.items():
            if self.senses[i] == "N" and i != first:
                line.warn(
                    f"{self.rows.quote(i)} is a second row of type N. The objective is "
                    f"{self.rows.quote(first)}, and all other such rows are dropped. "
                    "Choose the objective in an OBJNAME section."
                )
                break
        return first

    def _warn_of_unbounded_integers(self) -> None:
        for (_, j), line in self.lines.items():
            has_bound = (LOWER, j) in self.numbers or (UPPER, j) in self.numbers
            if self.integer[j] and not has_bound:
                line.warn(
                    f"integer columns without bounds, such as {line.quote(0)}, get no upper "
                    "bound here, but HiGHS and SCIP make them binary. Give each a PL or BV bound."
                )
                break


def _only_word(heading: Line, body: list[Line]) -> Line:
    """Return the value of a section that has one, beside its heading or below it."""
    lines = [heading._replace(words=heading.words[1:]), *body]
    words = [line._replace(words=[word]) for line in lines for word in line.words]
    if len(words) != 1:
        raise lines[-1].error(f"{heading.keyword(0)} has {len(words)} values. Give it one.")
    return words[0]
