"""What the three files have in common: sections of lines, whose fields blanks separate."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from projcut.core.errors import ModelError, warn
from projcut.io.text import error_at, lines_of, quoted

_QUALIFIERS = ("DISCRETE", "LP", "IP", "IMPLICIT", "EXPLICIT", "MAX", "MIN", "MAXIMIZE", "MINIMIZE")
_ONCE = ("NAME", "TIME", "STOCH", "OBJSENSE", "OBJNAME", "PERIODS")
_VALUED = ("OBJSENSE", "OBJNAME")  # their one word may stand on the next line, unindented


class Line(NamedTuple):
    path: Path
    number: int
    words: list[str]

    def error(self, text: str) -> ModelError:
        return error_at(self.path, self.number, text)

    def warn(self, text: str) -> None:
        warn(str(self.error(text)))

    def quote(self, position: int) -> str:
        return quoted(self.words[position])

    def keyword(self, position: int) -> str:
        """Return a field in capitals and without quotes, or nothing if the line is shorter."""
        return self.words[position].upper().strip("'\"") if position < len(self.words) else ""

    def require(self, counts: Collection[int], form: str) -> None:
        if len(self.words) not in counts:
            raise self.error(
                f"there are {len(self.words)} fields. Write {form}, with no blank in a name."
            )

    def value(self, position: int, *, finite: bool = True) -> float:
        value = _number(self.words[position])
        if math.isnan(value) or (finite and math.isinf(value)):
            raise self.error(
                f"{self.quote(position)} is not a number. Write it as in 1234.5 or 1.2e3."
            )
        return value

    def pairs(self, start: int) -> Iterator[tuple[str, float]]:
        for position in range(start, len(self.words), 2):
            yield self.words[position], self.value(position + 1)

    def has_numbers(self) -> bool:
        """Tell data from a heading, which has no number after its second field."""
        return not all(math.isnan(_number(word)) for word in self.words[2:])


def _number(word: str) -> float:
    try:
        # Fortran writes 1D3, and only Python reads 1_000.
        return float(word.lower().replace("d", "e").replace("_", "?").replace("\u2212", "-"))
    except ValueError:
        return math.nan


class Names:
    """Numbers for names. Letter case matters only where it tells two of them apart."""

    def __init__(self, kind: str) -> None:
        self.listed: list[str] = []
        self.exact: dict[str, int] = {}
        self._folded: dict[str, int | None] = {}
        self._kind = kind

    def add(self, name: str) -> int:
        number = self.exact[name] = len(self.listed)
        self.listed.append(name)
        self._folded[name.upper()] = None if name.upper() in self._folded else number
        return number

    def get(self, name: str) -> int | None:
        return self.exact[name] if name in self.exact else self._folded.get(name.upper())

    def find(self, name: str, line: Line) -> int:
        if (number := self.get(name)) is None:
            raise line.error(f"there is no {self._kind} {quoted(name)}. Check its spelling.")
        return number

    def quote(self, number: int) -> str:
        return quoted(self.listed[number])


class File:
    """A file's headings, each with its lines. `last` is ENDATA, or else the last line."""

    def __init__(self, path: Path, known: Collection[str]) -> None:
        self.sections: list[tuple[Line, list[Line]]] = []
        self.comments: list[str] = []
        self.last, self.is_closed = Line(path, 1, []), False
        self._known = known
        lines = self._lines(path)
        for self.last, is_flush in lines:
            if self.last.keyword(0) == "ENDATA" and not self.last.has_numbers():
                self.is_closed = True
                break
            self._add(self.last, is_flush)
        if not self.sections:
            raise self.last.error("the file is empty. Check that it is the right one.")
        self._check_rest([line for line, _ in lines if line.keyword(0) != "ENDATA"])

    def truncated(self, evidence: str) -> ModelError:
        return self.last.error(
            f"the file ends without ENDATA, and {evidence}. It seems truncated, so get it again. "
            "If it is complete, add ENDATA."
        )

    def warn_if_open(self) -> None:
        """A file that lost only its last lines can look complete, so the user has to check."""
        if not self.is_closed:
            self.last.warn("the file ends without ENDATA. Check that it is complete, and add it.")

    def _lines(self, path: Path) -> Iterator[tuple[Line, bool]]:
        for number, text in enumerate(lines_of(path), 1):
            if not (words := text.split()):
                continue
            line, is_flush = Line(path, number, words), not text[0].isspace()
            if not words[0].startswith("*"):
                end = words.index("$", 2) if "$" in words[2:] else None
                yield line._replace(words=words[:end]), is_flush
                continue
            self.comments.append("".join(words).upper())
            if not is_flush and words[0].strip("*") and line.has_numbers():
                line.warn(
                    f"this is read as a comment. If {line.quote(0)} is a name, drop its star; "
                    "otherwise move the star to the start of the line."
                )

    def _add(self, line: Line, is_flush: bool) -> None:
        word = line.keyword(0)
        if self._is_heading(line, is_flush):
            if word in _ONCE and any(word == other.keyword(0) for other, _ in self.sections):
                raise line.error(f"this is a second {word} section. Keep only one.")
            self.sections.append((line, []))
        elif not self.sections or (is_flush and self._is_unknown_heading(line)):
            raise line.error(
                f"the section {line.quote(0)} is not supported. "
                f"Use only {', '.join(self._known)} in this file."
            )
        else:
            self.sections[-1][1].append(line)

    def _is_heading(self, line: Line, is_flush: bool) -> bool:
        """Some files indent their headings, and some do not indent their data."""
        if line.keyword(0) not in self._known:
            return False
        if len(line.words) == 1 or not self.sections:
            return True
        is_data = line.has_numbers() and line.keyword(0) != "PERIODS"  # which may give a count
        return (is_flush or line.keyword(1) in _QUALIFIERS) and not is_data

    def _is_unknown_heading(self, line: Line) -> bool:
        heading, body = self.sections[-1]
        if heading.keyword(0) in _VALUED and len(heading.words) == 1 and not body:
            return False
        return len(line.words) < 3 and len(line.words[0]) > 2

    def _check_rest(self, rest: list[Line]) -> None:
        for line in rest:
            if line.words[0] in self._known:
                raise line.error(
                    f"a section follows the ENDATA of line {self.last.number}. Remove one of them."
                )
        if rest:
            rest[0].warn("the text after ENDATA is not read. Remove it, or move ENDATA down.")
