"""The file around a saved policy: JSON with a version and a checksum, written atomically."""

from __future__ import annotations

import json
import os
import uuid
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from projcut.core.errors import ModelError

_FORMAT, _VERSION = "projcut policy", 1


def write_policy(path: str | os.PathLike[str], policy: dict[str, Any]) -> None:
    """A reader finds either the old file or all of the new one, whenever this is cut short."""
    target, text = Path(os.path.realpath(path)), _text(policy)
    heading = {"format": _FORMAT, "version": _VERSION, "checksum": _checksum(text)}
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "x", encoding="ascii", newline="\n") as file:
            file.write(f'{json.dumps(heading)[:-1]}, "policy":\n{text}\n}}\n')
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            temporary.chmod(target.stat().st_mode & 0o777)
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def read_policy(path: str | os.PathLike[str]) -> dict[str, Any]:
    advice = "Give a file that Stages.save has written."
    try:
        data = json.loads(Path(path).read_bytes())  # which tells UTF-8, UTF-16 and UTF-32 apart
    except json.JSONDecodeError as error:
        raise ModelError(
            f"{path}, line {error.lineno}: this is not JSON, or it is cut short "
            f"({error.msg}). {advice}"
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise ModelError(f"{path} is not a text in JSON. {advice}") from None
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        raise ModelError(f"{path} is not a saved policy. {advice}")
    if data.get("version") != _VERSION:
        raise ModelError(
            f"{path} has the format version {data.get('version')!r}, and this projcut reads "
            f"version {_VERSION}. Upgrade projcut to load it."
        )
    policy: dict[str, Any] = data.get("policy")  # type: ignore[assignment]
    if data.get("checksum") != _checksum(_text(policy)):
        raise ModelError(
            f"{path} has been changed or damaged since it was saved, so its cuts may be wrong. "
            "Get the file again, or solve the model anew."
        )
    return policy


def _text(policy: Any) -> str:
    return json.dumps(policy, sort_keys=True, separators=(",", ":"))


def _checksum(text: str) -> str:
    return sha256(text.encode()).hexdigest()
