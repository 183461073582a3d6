"""Text files as people save them."""

from __future__ import annotations

import codecs
import re
from os import PathLike
from pathlib import Path

from projcut.core.errors import ModelError

_MARKS = (  # UTF-32's begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = "this is not text. Unpack the file, or save it again as UTF-8."
_QUOTED = 40  # characters, as a file of another format can be one enormous word


def lines_of(path: str | PathLike[str]) -> list[str]:
    """Return a file's lines without their ends. Blank ones stay, so that numbers are the editor's.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Latin-1, which keeps ASCII as
    it is and different names different.
    """
    raw = Path(path).read_bytes()
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
            raise error_at(path, line, _NOT_TEXT) from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise error_at(path, text.count("\n", 0, text.index("\0")) + 1, _NOT_TEXT)
    lines = re.split(r"\r*\n|\r", text)
    return lines if lines[-1] else lines[:-1]


def quoted(text: str) -> str:
    """Return the beginning of a file's text, for a message."""
    shown = repr(text[:_QUOTED])
    return shown if len(text) <= _QUOTED else f"{shown}..."


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:200:2], raw[1:200:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 0 not in others:
            return encoding
    return "utf-8"


def error_at(path: str | PathLike[str], line: int, text: str) -> ModelError:
    return ModelError(f"{path}, line {line}: {text}")
