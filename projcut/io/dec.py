"""Reads GCG's files of decompositions."""

from __future__ import annotations

from os import PathLike

from projcut.core.errors import ModelError
from projcut.io.text import lines_of

_HEADERS = ("presolved", "nblocks", "consdefaultmaster", "incomplete")  # each has one value
_SKIPPED = (
    "masterconss",
    "mastercons",
    "blockvars",
    "blockvar",
    "mastervars",
    "mastervar",
    "linkingvars",
    "linkingvar",
)


def read_dec(path: str | PathLike[str]) -> list[list[str]]:
    """Return the names of each block's rows from a ``.dec`` file, for `DantzigWolfe`.

    Rows in no block stay in the master. Sections on variables are skipped, as the rows decide them.
    A file for a presolved model serves as long as its rows still have the model's names.
    """
    words = [
        (n, word)
        for n, line in enumerate(lines_of(path), 1)
        for word in line.split("\\")[0].split()
    ]
    blocks: dict[int, list[str]] = {}
    seen: dict[str, int] = {}
    rows: list[str] | None = None
    stated, block, rest = None, -1, iter(words)

    def fault(line: int, what: str) -> ModelError:
        return ModelError(f"{path}, line {line}: {what}")

    def number_after(line: int, keyword: str) -> int:
        _, text = next(rest, (line, ""))
        if not text.isdecimal():
            raise fault(line, f"{keyword} needs a whole number after it, not {text!r}.")
        return int(text)

    for line, word in rest:
        keyword = word.lower()
        if keyword in ("block", "blockconss", "blockcons"):
            rows = blocks.setdefault(block := number_after(line, word), [])
        elif keyword in _SKIPPED:
            rows, block = [], -1
        elif keyword in _HEADERS:
            value = number_after(line, word)
            stated = (line, value) if keyword == "nblocks" else stated
        elif rows is None:
            raise fault(line, f"{word!r} stands before any BLOCK. Is this a .dec file?")
        else:
            if block >= 0 and seen.setdefault(word, block) != block:
                raise fault(line, f"the row {word!r} is in two blocks. Leave it in one.")
            rows.append(word)
    if stated is None and not blocks:
        raise fault(1, "there is neither NBLOCKS nor a BLOCK. Is this a .dec file?")
    if stated is not None and stated[1] != len(blocks):
        raise fault(
            stated[0], f"NBLOCKS says {stated[1]}, but the file has {len(blocks)}. Is it complete?"
        )
    return [blocks[number] for number in sorted(blocks)]
