"""Asks the shards about a first stage, and no more of them than it takes to cut it off.

See Blanchot, Clautiaux, Detienne, Froger and Ruiz, *The Benders by batch algorithm*, and Wolf,
Fábián, Koberstein and Suhl, *Applying oracles of on-demand accuracy in two-stage stochastic
programming*.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Vector
from projcut.families.benders.tally import Part, Planes, Tally, Wall
from projcut.runtime.clock import Clock
from projcut.runtime.team import Job, Team

_SUSPECTS = 2  # shards
_BATCHES = 4
_LEAST_BATCH = 2  # shards, so that a second thread has work


class Pass(NamedTuple):
    """What the blocks that were asked say together."""

    planes: Planes  # of the groups whose blocks all gave one; exact at the point asked about
    parts: Sequence[Part]
    walls: Sequence[Wall]
    step: float = 1.0
    is_complete: bool = True


class Passes:
    def __init__(
        self, team: Team, group: Indices, width: int, clock: Clock, *, memory: int, are_dear: bool
    ) -> None:
        """If the blocks `are_dear`, those that were infeasible last time are asked first."""
        self.incumbent = b""  # the first stage whose solutions the shards have to hold
        self.work = 0.0  # see `Account`
        self._team, self._clock, self._memory = team, clock, memory
        self.sizes = np.append(np.bincount(group[group >= 0]), -1)
        self._none = Planes(NO_INDICES, NO_INDICES, np.empty(0), np.empty((0, width)))
        self._known: dict[bytes, tuple[list[Tally | None], Pass]] = {}
        self._suspects = list(range(_SUSPECTS)) if are_dear else None
        self._turn = 0

    def at(self, first: Vector, is_enough: Callable[[Planes], bool] | None = None) -> Pass:
        key, count = (first := first + 0.0).tobytes(), len(self._team.shards)
        tallies, found = self._known.get(key) or ([None] * count, None)
        job = "evaluate", (first, self.incumbent, self._clock)
        for batch in self.batches(tallies, 1 if is_enough is None else _BATCHES):
            if found is not None and self._will_do(tallies, found, is_enough):
                break
            answers = self.run(job, batch)
            self.work += sum(tally.work for tally in answers if tally)
            tallies = [old or new for old, new in zip(tallies, answers, strict=True)]
            found = self.joined(tallies)
            if self._suspects is not None and found.is_complete:
                walled = [k for k, tally in enumerate(tallies) if tally and tally.is_cut_off]
                self._suspects = walled[:_SUSPECTS]
        assert found is not None
        self._known[key] = tallies, found
        if len(self._known) > self._memory:
            del self._known[next(iter(self._known))]
        return found

    def run(self, job: Job, shards: Container[int]) -> list[Any]:
        return self._team.run([job if k in shards else None for k in range(len(self._team.shards))])

    def of_all(self, method: str, *arguments: Any) -> Pass:
        return self.joined(self._team.run_all(method, *arguments, self._clock))

    def joined(self, tallies: Sequence[Tally | None]) -> Pass:
        given = [tally for tally in tallies if tally is not None]
        for stop in (tally.stop for tally in given if tally.stop is not None):
            self._clock.check()
            raise stop
        planes = Planes.summed([self._none, *(x for tally in given for x in tally.planes)])
        return Pass(
            planes.where(planes.counts == self.sizes[planes.groups]),
            [part for tally in given for part in tally.parts],
            [wall for tally in given for wall in tally.walls],
            min(tally.step for tally in given),
            len(given) == len(tallies),
        )

    def _will_do(
        self,
        tallies: Sequence[Tally | None],
        found: Pass,
        is_enough: Callable[[Planes], bool] | None,
    ) -> bool:
        if self._suspects and any(tally and tally.is_cut_off for tally in tallies):
            return True
        return is_enough is not None and is_enough(found.planes)

    def batches(self, tallies: Sequence[object], most: int) -> Iterator[list[int]]:
        """Yield the shards that have not answered. Each pass begins where the last one ended."""
        count = len(tallies)
        left = [k % count for k in range(self._turn, self._turn + count) if not tallies[k % count]]
        if suspects := [k for k in left if k in (self._suspects or ())]:
            yield suspects
            left = [k for k in left if k not in suspects]
        size = max(-(-count // most), _LEAST_BATCH)
        for start in range(0, len(left), size):
            yield (batch := left[start : start + size])
            self._turn = batch[-1] + 1
