"""Every error that projcut raises. A message says what is wrong, then what to do."""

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


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice closest to `word`, or else all of them."""
    known = sorted(choices)
    close = get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."
