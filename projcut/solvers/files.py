"""The final master as an LP or MPS file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import highspy

from projcut.backends.highs import Highs
from projcut.contracts.backend import Settings
from projcut.core.errors import OptionError
from projcut.core.standard_form import Program
from projcut.runtime.clock import Clock

# The LP format reads a name that starts like a number or a keyword as one.
_MISREAD = re.compile(
    r"\d|e[\d_]|e$|inf|nan|(free|bounds?|gen\w*|int\w*|bin\w*|semi\w*|sos|end|st|m(in|ax)\w*|subject)$",
    re.IGNORECASE,
)


def write_file(
    path: str | PathLike[str],
    program: Program,
    factor: float,
    variables: Sequence[str],
    rows: Sequence[str],
) -> None:
    """Write a program in the user's sense and units, of which its objective is `factor` times."""
    path = Path(path)
    if path.suffix not in (".lp", ".mps"):
        raise OptionError(f"Cannot tell the format of {path.name!r}. End it in .lp or .mps.")
    path.write_bytes(b"")  # gives a proper error if the place is not writable
    users = replace(program, cost=program.cost / factor, offset=program.offset / factor)
    model = Highs(users, Settings(Clock())).model
    if factor < 0:
        model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for number, name in enumerate(_legal(variables)):
        model.passColName(number, name)
    for number, name in enumerate(_legal(rows)):
        model.passRowName(number, name)
    if model.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(f"HiGHS could not write {path}.")


def _legal(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for number, name in enumerate(names):
        name = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:200]
        name = f"_{name}" if not name or _MISREAD.match(name) else name
        while name in taken:
            name += f"_{number}"
        taken[name] = None
    return list(taken)
