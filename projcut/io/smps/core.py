"""The core file, which is one scenario in MPS format, and the time file, which splits it."""

from __future__ import annotations

from math import inf
from pathlib import Path

from projcut.io.smps.lines import Line, Names, sections

_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
SIDE, RANGE = -1, -2  # in place of a column
LOWER, UPPER = -1, -2  # in place of a row
Place = tuple[int, int]  # a row and a column


class Core:
    """Every number has a place, so that a scenario can name the ones that it changes."""

    def __init__(self, core: Path, time: Path) -> None:
        self.rows, self.columns = Names("row"), Names("column")
        self.senses: list[str] = []
        self.integer: list[bool] = []
        self.numbers: dict[Place, float] = {}
        self.sets: dict[str, int] = {"RHS": SIDE}  # the names of right-hand sides and ranges
        self.maximize = False
        self._lines: dict[Place, Line] = {}
        for heading, body in sections(core, _SECTIONS):
            self._read(heading, body)
        if "N" not in self.senses:
            raise Line(core, 1, []).error("there is no objective. Add a row of type N.")
        self.objective = self.senses.index("N")
        self.periods = Names("period")
        self.first_rows, self.first_columns = self._split(time)
        for (i, j), line in self._lines.items():
            if i < self.first_rows and j >= self.first_columns and self.senses[i] != "N":
                raise line.error(
                    f"the first-stage row {self.rows.listed[i]!r} holds a second-stage column. "
                    f"List rows and columns stage by stage, and check {time.name}."
                )

    def default(self, place: Place) -> float:
        return self.numbers.get(place, inf if place[0] == UPPER else 0.0)

    def _read(self, heading: Line, body: list[Line]) -> None:
        section = heading.keyword(0)
        if section == "OBJSENSE":
            line, position = (body[0], 0) if body else (heading, 1)
            if line.keyword(position)[:3] not in ("MAX", "MIN"):
                raise line.error("the sense is unknown. Write MAX or MIN.")
            self.maximize = line.keyword(position).startswith("MAX")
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
                    self._read_sides(line, body[0], SIDE if section == "RHS" else RANGE)

    def _read_row(self, line: Line) -> None:
        line.require([2], "a type and a name")
        if line.keyword(0) not in ("N", "L", "G", "E"):
            raise line.error(f"{line.words[0]!r} is no type of row. Write N, L, G or E.")
        if line.words[1] in self.rows.exact:
            raise line.error(f"the row {line.words[1]!r} is listed twice. Rename one.")
        self.rows.add(line.words[1])
        self.senses.append(line.keyword(0))

    def _read_columns(self, body: list[Line]) -> None:
        whole = False
        for line in body:
            line.require([3, 5], "a column, and one or two pairs of a row and a number")
            if line.keyword(1) == "MARKER" and line.keyword(2) in ("INTORG", "INTEND"):
                whole = line.keyword(2) == "INTORG"
                continue
            if (j := self.columns.exact.get(line.words[0])) is None:
                j = self.columns.add(line.words[0])
                self.integer.append(whole)
            for name, value in line.pairs(1):
                place = self.rows.find(name, line), j
                if place in self.numbers:
                    raise line.error(f"the column has a second entry in {name!r}. Remove one.")
                self.numbers[place], self._lines[place] = value, line

    def _read_sides(self, line: Line, first: Line, kind: int) -> None:
        line.require([2, 3, 4, 5], "a name, and one or two pairs of a row and a number")
        if named := len(line.words) % 2:
            if len(first.words) % 2 and line.keyword(0) != first.keyword(0):
                raise line.error(f"{line.words[0]!r} begins a second set. Keep only one.")
            self.sets[line.keyword(0)] = kind
        for name, value in line.pairs(named):
            self.numbers[self.rows.find(name, line), kind] = value

    def _read_bound(self, line: Line) -> None:
        kind = line.keyword(0)
        fixed = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}
        if kind not in (*fixed, "LO", "UP", "FX", "LI", "UI"):
            raise line.error(f"bounds of type {line.words[0]!r} are not supported. Remove it.")
        line.require([2, 3, 4] if kind in fixed else [3, 4], "a type, a set, a column and a number")
        if kind in fixed:
            is_named = len(line.words) > 2 and self.columns.get(line.words[2]) is not None
            j = self.columns.find(line.words[2 if is_named or line.words[3:] else 1], line)
            lower, upper = fixed[kind]
        else:
            j, value = self.columns.find(line.words[-2], line), line.value(-1, finite=False)
            lower = value if kind in ("LO", "LI", "FX") else None
            upper = value if kind in ("UP", "UI", "FX") else None
            if lower is None and value < 0 and (LOWER, j) not in self.numbers:
                lower = -inf  # as the format has it
        self.integer[j] |= kind in ("BV", "LI", "UI")
        for side, end in ((LOWER, lower), (UPPER, upper)):
            if end is not None:
                self.numbers[side, j] = end

    def _split(self, path: Path) -> tuple[int, int]:
        """Return the row and the column with which the second stage begins."""
        starts, last = list[Place](), Line(path, 1, [])
        for heading, body in sections(path, ("TIME", "NAME", "PERIODS")):
            if heading.keyword(0) == "PERIODS" and heading.keyword(1) == "EXPLICIT":
                raise heading.error(
                    "explicit periods are not supported. Order the core file by stage, and give "
                    "each period's first column and row."
                )
            for last in body:
                last.require([3], "the period's first column, its first row, and its name")
                if len(starts) == 2:
                    raise last.error("this is a third stage. Only two-stage programs can be read.")
                column, row, name = last.words
                starts.append((self.rows.find(row, last), self.columns.find(column, last)))
                self.periods.add(name)
        if len(starts) < 2 or starts[1][0] < starts[0][0] or starts[1][1] <= starts[0][1]:
            raise last.error("no second stage follows the first. List two periods, in order.")
        return starts[1]
