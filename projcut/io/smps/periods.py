"""The time file, which splits the core file's rows and columns into stages."""

from __future__ import annotations

from pathlib import Path

from projcut.io.smps.core import Core
from projcut.io.smps.lines import File, Line, Names


class Periods:
    """The periods' names, and how many of the core's rows and columns precede the second."""

    def __init__(self, path: Path, core: Core) -> None:
        file = File(path, ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"))
        lines = _period_lines(file)
        self.names = Names("period")
        for line in lines:
            self.names.add(line.words[2])
        (top, self.first_rows), (left, self.first_columns) = (
            [names.find(line.words[position], line) for line in lines]
            for position, names in ((1, core.rows), (0, core.columns))
        )
        # The objective may stand for the start of the rows, wherever ROWS lists it.
        rows_are_reversed = self.first_rows < top and core.senses[top] != "N"
        if rows_are_reversed or self.first_columns <= left:
            raise lines[1].error("no second stage follows the first. List two periods, in order.")
        if left > 0:
            lines[0].warn(
                f"the columns before {lines[0].quote(0)} are in no period, and join the first. "
                f"If that is right, begin it with {core.columns.quote(0)}."
            )
        for (i, j), line in core.lines.items():
            is_first_row = i < self.first_rows and core.senses[i] != "N"
            if is_first_row and j >= self.first_columns and core.numbers[i, j]:
                raise line.error(
                    f"the first-stage row {core.rows.quote(i)} holds a second-stage column. "
                    f"List rows and columns stage by stage, and check {path.name}."
                )
        file.warn_if_open()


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
    if len(lines) > 2:
        raise lines[2].error("this is a third stage. Only two-stage programs can be read.")
    if len(lines) < 2:
        raise file.last.error("no second stage follows the first. List two periods, in order.")
    return lines
