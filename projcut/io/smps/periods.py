"""The time file, which splits the core file's rows and columns into stages."""

from __future__ import annotations

from bisect import bisect_right
from pathlib import Path

from projcut.io.smps.core import LOWER, Core, Place
from projcut.io.smps.lines import File, Line, Names


class Periods:
    """The periods' names, and at which of the core's rows and columns each begins."""

    def __init__(self, path: Path, core: Core, *, are_two: bool) -> None:
        file = File(path, ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"))
        lines, self._core = _period_lines(file), core
        if are_two and len(lines) > 2:
            raise lines[2].error("this is a third stage. Read such a program with read_stages.")
        self.names, self.are_two = Names("period"), are_two
        for line in lines:
            self.names.add(line.words[2])
        self.rows, self.columns = (
            [names.find(line.words[position], line) for line in lines]
            for position, names in ((1, core.rows), (0, core.columns))
        )
        if core.senses[self.rows[0]] == "N":  # it may stand for the start, wherever ROWS lists it
            self.rows[0] = 0
        for t in range(1, len(lines)):
            if self.rows[t] < self.rows[t - 1] or self.columns[t] <= self.columns[t - 1]:
                raise lines[t].error(
                    "no second stage follows the first. List two periods, in order."
                    if t == 1
                    else "this period does not follow the one before. List them in order."
                )
        if self.columns[0] > 0:
            lines[0].warn(
                f"the columns before {lines[0].quote(0)} are in no period, and join the first. "
                f"If that is right, begin it with {core.columns.quote(0)}."
            )
        self.rows[0] = self.columns[0] = 0
        self._file = path.name
        for place, line in core.lines.items():
            if core.numbers[place]:
                self.check_order(place, line)
        file.warn_if_open()

    def stage_of(self, place: Place) -> int:
        """Return that of a constraint's numbers, and else that of the column."""
        i, j = place
        if i >= 0 and self._core.senses[i] != "N":
            return bisect_right(self.rows, i) - 1
        return max(bisect_right(self.columns, j) - 1, 0)

    def check_order(self, place: Place, line: Line) -> None:
        (i, j), stage = place, self.stage_of(place)
        if stage < self.stage_of((LOWER, j)):
            row = self._core.rows.quote(i)
            fault = (
                f"the first-stage row {row} holds a second-stage column"
                if self.are_two
                else f"the row {row} of {self.names.quote(stage)} holds a column of a later period"
            )
            raise line.error(
                f"{fault}. List rows and columns stage by stage, and check {self._file}."
            )


def _period_lines(file: File) -> list[Line]:
    for heading, _ in file.sections:
        is_explicit = heading.keyword(0) == "PERIODS" and heading.keyword(1) == "EXPLICIT"
        if is_explicit or heading.keyword(0) in ("ROWS", "COLUMNS"):
            raise heading.error(
                "explicit periods are not supported. Order the core file by stage, and give "
                "each period's first column and row."
            )
    lines = [line for _, body in file.sections for line in body]
    for line in lines:
        line.require([3], "the period's first column, its first row, and its name")
    if len(lines) < 2:
        raise file.last.error("no second stage follows the first. List two periods, in order.")
    return lines
