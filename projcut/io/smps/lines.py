"""What the three files have in common: sections of lines, whose fields blanks separate."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from projcut.core.errors import ModelError
from projcut.io.text import lines_of


class Line(NamedTuple):
    path: Path
    number: int
    words: list[str]

    def error(self, text: str) -> ModelError:
        return ModelError(f"{self.path}, line {self.number}: {text}")

    def keyword(self, position: int) -> str:
        """Return a field in capitals and without quotes, or nothing if the line is shorter."""
        return self.words[position].upper().strip("'\"") if position < len(self.words) else ""

    def require(self, counts: Collection[int], form: str) -> None:
        if len(self.words) not in counts:
            raise self.error(
                f"there are {len(self.words)} fields. Write {form}, with no blank in a name."
            )

    def value(self, position: int, *, finite: bool = True) -> float:
        word = self.words[position]
        try:
            value = float(word.lower().replace("d", "e").replace("_", "?"))  # Fortran writes 1D3
        except ValueError:
            value = math.nan
        if math.isnan(value) or (finite and math.isinf(value)):
            raise self.error(f"{word!r} is not a number. Write it as in 1234.5 or 1.2e3.")
        return value

    def pairs(self, start: int) -> Iterator[tuple[str, float]]:
        for position in range(start, len(self.words), 2):
            yield self.words[position], self.value(position + 1)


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
            raise line.error(f"there is no {self._kind} {name!r}. Check its spelling.")
        return number


def sections(path: Path, known: Collection[str]) -> Iterator[tuple[Line, list[Line]]]:
    """Yield each heading with its lines. The first of `known` is the file's title."""
    heading, body, texts = None, list[Line](), lines_of(path)
    for number, text in enumerate(texts, 1):
        words = text.split()
        if not words or words[0].startswith("*"):
            continue
        line = Line(path, number, words)
        word, is_flush = line.keyword(0), not text[0].isspace()
        # Some files indent their headings, and some do not indent their data.
        is_short = len(words) == 1 or (is_flush and (len(words) == 2 or word != "RHS"))
        if (word in known or word == "ENDATA") and (is_short or not heading or _is_kind(line)):
            if heading is not None:
                yield heading, body
            if word == "ENDATA":
                return
            heading, body = line, []
        elif heading is None or (is_flush and _is_title(line)):
            raise line.error(
                f"the section {words[0]!r} is not supported. Use only {', '.join(known)}."
            )
        else:
            body.append(line)
    raise Line(path, max(len(texts), 1), []).error(
        "the file ends without ENDATA. Check that it is complete."
    )


def _is_kind(line: Line) -> bool:
    return line.keyword(0) != "RHS" and line.keyword(1) in ("DISCRETE", "LP", "IP", "IMPLICIT")


def _is_title(line: Line) -> bool:
    return len(line.words) < 3 and len(line.words[0]) > 2 and not line.keyword(0).startswith("MA")
