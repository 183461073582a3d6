"""When the random elements of a stoch file become known, stage by stage."""

from __future__ import annotations

import numpy as np

from projcut.core.arrays import Indices, Mask, Vector
from projcut.io.smps.core import Core, Place
from projcut.io.smps.periods import Periods
from projcut.io.smps.stoch import Source


class RandomElement:
    """An independent element, a block, or all scenarios.

    Attributes
    ----------
    values
        A line for each outcome, with a number for each of `places`.
    known
        For each stage and outcome: the first outcome that cannot yet be told apart from it.
    stages
        Of each place: the stage of its row or column, or for a cost the later one that reveals it.
    """

    def __init__(self, source: Source, core: Core, periods: Periods) -> None:
        self.is_tree = bool(source.parents)
        self.places: list[Place] = sorted(set().union(*source.outcomes))
        usual = [core.default(place) for place in self.places]
        self.values: Vector = np.array(
            [list(map(outcome.get, self.places, usual)) for outcome in source.outcomes], np.float64
        )
        self.chances: Vector = np.array(source.probabilities) / sum(source.probabilities)
        own = np.array([periods.stage_of(place) for place in self.places], dtype=np.int64)
        is_cost = np.array([i >= 0 and core.senses[i] == "N" for i, _ in self.places], dtype=bool)
        tell = _of_scenarios if self.is_tree else _of_outcomes
        self.known: Indices = tell(source, self.values, own, is_cost, len(periods.rows))
        is_told = np.array([(self.values == self.values[same]).all(axis=0) for same in self.known])
        self.stages: Indices = np.maximum(own, is_told.argmax(axis=0))
        for k in np.flatnonzero((self.stages > own) & ~is_cost):
            column = self.values[:, k]
            outcome = int((column != column[self.known[own[k]]]).argmax())
            raise source.lines[outcome].error(
                f"this changes {_name(core, self.places[k])} of {periods.names.quote(own[k])} "
                "before the outcome is known. Only a cost can be revealed after its period."
            )

    def matters_in(self, t: int) -> bool:
        """Return whether something is known of it that this stage or a later one depends on."""
        return bool(self.known[t].any() and self.stages.max(initial=0) >= t)

    def after(self, t: int, earlier: int) -> dict[int, float]:
        """Return what can be known in a stage, after what was known before, with its chance."""
        chances: dict[int, float] = {}
        for k in np.flatnonzero((self.known[t - 1] == earlier) & (self.chances > 0)):
            chances[int(self.known[t, k])] = chances.get(self.known[t, k], 0.0) + self.chances[k]
        return {known: float(chance / sum(chances.values())) for known, chance in chances.items()}


def _of_outcomes(
    source: Source, values: Vector, own: Indices, is_cost: Mask, count: int
) -> Indices:
    """The outcome is known from the stated period on, or else once a number depends on it."""
    varies, stated = (values != values[0]).any(axis=0), source.periods[0]
    needed = max(int(own[varies & ~is_cost].min(initial=count - 1)), 1)
    if stated and stated > needed:
        source.line.warn(
            "this changes a constraint of an earlier period, so it is read as known then."
        )
    first = min(stated, needed) if stated else max(int(own[varies].min(initial=count - 1)), 1)
    return np.outer(np.arange(count) >= first, np.arange(len(values)))


def _of_scenarios(
    source: Source, values: Vector, own: Indices, is_cost: Mask, count: int
) -> Indices:
    """A scenario is the same as its parent until its period. All share the first stage."""
    owners = np.full((count, len(values) + 1), -1)  # the last column is the root's
    for k, (parent, stated) in enumerate(zip(source.parents, source.periods, strict=True)):
        if stated is None:
            stated = (
                int(own[values[k] != values[parent]].min(initial=count - 1)) if parent >= 0 else 1
            )
        owners[:, k] = np.where(np.arange(count) >= max(stated, 1), k, owners[:, parent])
    firsts = (np.unique(row[:-1], return_index=True, return_inverse=True)[1:] for row in owners)
    return np.array([first[inverse] for first, inverse in firsts])


def _name(core: Core, place: Place) -> str:
    i, j = place
    return f"the row {core.rows.quote(i)}" if i >= 0 else f"a bound of {core.columns.quote(j)}"
