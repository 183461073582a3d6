"""The state of a solve after one round."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Iteration:
    """The state of a solve after one round, as the callback and the history show it.

    Attributes
    ----------
    number
        Master solves so far.
    objective, bound, gap
        As in the report, had the solve stopped here.
    cuts, columns
        How many the master holds.
    oracle_calls, seconds
        Totals so far.
    """

    number: int
    objective: float | None
    bound: float
    gap: float
    cuts: int
    columns: int
    oracle_calls: int
    seconds: float


def format_gap(gap: float) -> str:
    return "-" if gap == float("inf") else f"{100 * gap:.3g}%"
