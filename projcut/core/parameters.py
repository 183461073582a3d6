"""The base of the classes that gather a component's tuning constants."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Each field has its reason beside it. A parameter moves the time of a solve, never its answer.

    No number may be negative, and a field whose name ends in ``share`` is at most 1.
    """

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            most = 1 if name.endswith("share") else float("inf")
            if not all(0 <= x <= most for x in (value if isinstance(value, tuple) else [value])):
                raise ValueError(f"{type(self).__name__}.{name} is {value!r}, not 0 to {most}.")
