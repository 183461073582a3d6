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
        How many of each the master holds.
    oracle_calls, seconds
        Totals so far.
    strategy
        The strategy of this round, which under ``"auto"`` changes. In a solver's own tree it is
        ``"tree"``.
    sampled_cost, sampled_error
        Where `Stages` samples: the mean cost of its latest forward passes, and half the width of
        the 95% confidence interval. This is an estimate, and no bound. Otherwise None.
    """

    number: int
    objective: float | None
    bound: float
    gap: float
    cuts: int
    columns: int
    oracle_calls: int
    seconds: float
    strategy: str = ""
    sampled_cost: float | None = None
    sampled_error: float | None = None


def format_gap(gap: float) -> str:
    return "-" if gap == float("inf") else f"{100 * gap:.3g}%"
