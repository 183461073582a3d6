"""Finds the three files of a program."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from projcut.core.errors import ModelError, warn
from projcut.io.text import error_at, lines_of, quoted

Name = str | os.PathLike[str]
_ENDINGS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
_KINDS = {ending: kind for kind, endings in _ENDINGS.items() for ending in endings}


def locate(path: Name, time: Name | None, stoch: Name | None) -> list[Path]:
    """Return the core, time and stoch file. A file that the caller names is never passed over."""
    path = Path(path)
    named = {
        kind: _named(kind, Path(name), path.parent)
        for kind, name in (("time", time), ("stoch", stoch))
        if name is not None
    }
    ending = path.suffix.lower()
    if ending == ".smps":
        files = _listed(path) | named
        for kind in _ENDINGS:
            if kind not in files:
                raise error_at(path, 1, f"no {kind} file is listed. Add its name.")
        return [files[kind] for kind in _ENDINGS]
    stem, outer = path.stem, ""
    if ending not in _KINDS and Path(stem).suffix.lower() in _KINDS:  # as in storm.cor.txt
        stem, ending, outer = Path(stem).stem, Path(stem).suffix.lower(), path.suffix
    stem, kind = (stem, _KINDS[ending]) if ending in _KINDS else (path.name, "core")
    names = {kind: [stem + end + outer for end in ends] for kind, ends in _ENDINGS.items()}
    found = {kind: _first(path.parent, names[kind]) for kind in names}
    if ending in _KINDS or not found[kind]:
        found[kind] = _first(path.parent, [path.name]) or found[kind]
    found |= named
    if all(found.values()):
        guessed = [k for k in names if k not in named and (k != kind or ending not in _KINDS)]
        for k in guessed:
            _warn_of_rivals(k, found[k], [*names[k], f"{stem}.smps"])
        return [file for file in found.values() if file]
    if ending not in _KINDS and (list_file := _first(path.parent, [f"{stem}.smps"])):
        return locate(list_file, time, stoch)
    missing = next(names[kind][0] for kind, file in found.items() if not file)
    raise FileNotFoundError(
        f"There is no {path.parent / missing}. If the three files have different names, "
        "give each, as in ('a.cor', time='b.tim', stoch='c.sto'), or a .smps list of them."
    )


def _warn_of_rivals(kind: str, chosen: Path | None, names: list[str]) -> None:
    assert chosen is not None
    for rival in filter(None, (_first(chosen.parent, [name]) for name in names)):
        meant = rival
        if rival.suffix.lower() == ".smps":
            meant = chosen
            with suppress(OSError, ModelError):  # a broken list that was not asked for is no rival
                meant = _listed(rival).get(kind, chosen)
        if not meant.samefile(chosen):
            warn(f"The reader took {chosen.name} as the {kind} file, not {meant.name}. Name one.")


def _named(kind: str, file: Path, folder: Path) -> Path:
    for candidate in (file, folder / file):
        if candidate.is_file():
            return candidate
    raise FileNotFoundError(f"There is no file {file}. Check {kind}= in the call.")


def _first(folder: Path, names: list[str]) -> Path | None:
    """Return the first of these files that exists, if need be in another letter case."""
    # Unlike Path's, these tests take a name that is too long for the system as absent.
    present = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    alike = [other for name in names for other in present if other.lower() == name.lower()]
    return next((folder / name for name in names + alike if os.path.isfile(folder / name)), None)


def _listed(path: Path) -> dict[str, Path]:
    """Read a list of files, whose kinds their endings tell, or else their order."""
    files: dict[str, Path] = {}
    for number, text in enumerate(map(str.strip, lines_of(path)), 1):
        if not text or text.startswith(("*", "#")):
            continue
        words = text.split()
        are_several = all(Path(word).suffix.lower() in _KINDS for word in words)
        for name in words if are_several else [text]:
            wanted = path.parent / name.strip("'\"").replace("\\", "/")
            if (file := _first(wanted.parent, [wanted.name])) is None:
                text = f"there is no file {quoted(name)}. Give its path from the list's folder."
                raise FileNotFoundError(str(error_at(path, number, text)))
            kind = _KINDS.get(file.suffix.lower(), list(_ENDINGS)[min(len(files), 2)])
            if kind in files:
                raise error_at(
                    path, number, f"{quoted(name)} is a second {kind} file. List only one."
                )
            files[kind] = file
    return files
