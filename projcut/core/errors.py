"""Every error that projcut raises. A message says what is wrong, then what to do."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class ProjcutError(Exception):
    """The base of all of projcut's errors."""


class ModelError(ProjcutError, ValueError):
    """The model holds something that projcut cannot solve."""


class FamilyError(ProjcutError, ValueError):
    """A family was given bad arguments, or its oracle broke its contract."""


class OptionError(ProjcutError, ValueError):
    """An option is unknown, has a bad value, or does not suit the problem."""


class SolverError(ProjcutError, RuntimeError):
    """The solver of the master is unknown, unavailable, or unable to do what is needed."""


class ProjcutWarning(UserWarning):
    """The solve goes on, but the model is probably not what was meant."""


def warn(message: str) -> None:
    """Issue a `ProjcutWarning` that points at the user's own line.

    Its depth varies, and `skip_file_prefixes` needs Python 3.12, so this counts the frames.
    """
    libraries = ("projcut", "pyomo_projcut", "pulp_projcut", "pyomo", "pulp", "contextlib")
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in libraries:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ProjcutWarning, stacklevel=level)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice closest to `word`, or else all of them."""
    known = sorted(choices)
    close = get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."
