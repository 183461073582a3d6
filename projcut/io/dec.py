"""Reads GCG's files of decompositions."""

from __future__ import annotations

from os import PathLike

from projcut.core.errors import warn
from projcut.io.text import error_at, lines_of, quoted

_SETTINGS = ("PRESOLVED", "NBLOCKS", "CONSDEFAULTMASTER", "INCOMPLETE")
_BLOCK_ROWS = ("BLOCK", "BLOCKCONSS", "BLOCKCONS")
_MASTER_ROWS = ("MASTERCONSS", "MASTERCONS")
_BLOCK_VARIABLES = ("BLOCKVARS", "BLOCKVAR")
_VARIABLES = ("MASTERVARS", "MASTERVAR", "STATICVARS", "STATICVAR", "LINKINGVARS", "LINKINGVAR")
_NUMBERED = (*_SETTINGS, *_BLOCK_ROWS, *_BLOCK_VARIABLES)
_KEYWORDS = {*_NUMBERED, *_MASTER_ROWS, *_VARIABLES}
_MASTER = -1  # in place of a block's number
_ASKS_FOR_DETECTION = (("CONSDEFAULTMASTER", 0), ("INCOMPLETE", 1))


def read_dec(path: str | PathLike[str]) -> list[list[str]]:
    """Return the names of each block's rows from a ``.dec`` file, for `DantzigWolfe`.

    Rows in no block stay in the master. Sections on variables are skipped, as the rows decide them.
    A file for a presolved model serves as long as its rows still have the model's names.

    Parameters
    ----------
    path
        A file in GCG's format.
    """
    blocks: dict[int, list[str]] = {}
    mentioned: dict[int, int] = {}  # each block's first line
    owners: dict[str, int] = {}
    settings: dict[str, tuple[int, int]] = {}
    for line, keyword, number, names in _sections(path):
        if keyword in _SETTINGS:
            if settings.setdefault(keyword, (line, number))[1] != number:
                raise error_at(path, line, f"{keyword} has a second value. Keep only one.")
            if (keyword, number) in _ASKS_FOR_DETECTION:
                warn(
                    f"{path}, line {line}: GCG would assign the rows that are not listed, but here "
                    "they stay in the master. List every row that belongs to a block."
                )
        elif number != _MASTER:
            mentioned.setdefault(number, line)
            blocks.setdefault(number, [])
        if keyword not in (*_BLOCK_ROWS, *_MASTER_ROWS):
            continue
        for at, name in names:
            if name not in owners and number != _MASTER:
                blocks[number].append(name)
            if (other := owners.setdefault(name, number)) != number:
                where = "a block and the master" if _MASTER in (number, other) else "two blocks"
                raise error_at(path, at, f"the row {quoted(name)} is in {where}. Leave it in one.")
    if "NBLOCKS" not in settings and not blocks:
        raise error_at(path, 1, "there is neither NBLOCKS nor a BLOCK. Is this a .dec file?")
    line, stated = settings.get("NBLOCKS", (1, len(blocks)))
    if stated != len(blocks):
        text = f"NBLOCKS says {stated}, but the file has {len(blocks)}. Is it complete?"
        raise error_at(path, line, text)
    if empty := [number for number, rows in blocks.items() if not rows]:
        text = f"block {empty[0]} has no rows, which alone define a block here. List its rows."
        if len(empty) == len(blocks):
            raise error_at(path, mentioned[empty[0]], text)
        warn(str(error_at(path, mentioned[empty[0]], text)))
    return [blocks[number] for number in sorted(blocks)]


def _sections(path: str | PathLike[str]) -> list[tuple[int, str, int, list[tuple[int, str]]]]:
    """Return each section's line, keyword and number, and its names with their lines."""
    sections: list[tuple[int, str, int, list[tuple[int, str]]]] = []
    lines = enumerate(lines_of(path), 1)
    words = ((line, word) for line, text in lines for word in text.split("\\")[0].split())
    for line, word in words:
        if (keyword := word.upper()) in _NUMBERED:
            _, text = next(words, (line, ""))
            if not text.isdecimal() or len(text) > 18:
                what = f"{word} needs a whole number after it, not {quoted(text)}."
                raise error_at(path, line, what)
            sections.append((line, keyword, int(text), []))
        elif keyword in _KEYWORDS:
            sections.append((line, keyword, _MASTER, []))
        elif sections and sections[-1][1] not in _SETTINGS:
            sections[-1][3].append((line, word))
        else:
            is_early = all(section[1] in _SETTINGS for section in sections)
            where = "before any BLOCK" if is_early else "outside any BLOCK"
            raise error_at(path, line, f"{quoted(word)} stands {where}. Is this a .dec file?")
    return sections
