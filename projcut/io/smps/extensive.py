"""Writes out the scenarios of an SMPS program as one problem."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from projcut.core.arrays import Indices, Vector
from projcut.core.errors import ModelError
from projcut.core.problem import Problem
from projcut.io.smps.core import LOWER, RANGE, SIDE, UPPER, Core, Place
from projcut.io.smps.memory import available
from projcut.io.smps.paths import locate
from projcut.io.smps.periods import Periods
from projcut.io.smps.stoch import Source, check_sample, read_sources

_BYTES = 100  # that a solve needs for each number of the problem


def read_smps(
    path: str | os.PathLike[str],
    *,
    time: str | os.PathLike[str] | None = None,
    stoch: str | os.PathLike[str] | None = None,
    sample: int | None = None,
    seed: int = 0,
) -> tuple[Problem, range]:
    """Read a two-stage stochastic program, and return it with its second-stage variables.

    The problem holds the first stage, and then one scenario after another, each in the order of
    the core file. Its objective is the expected one.

    Parameters
    ----------
    path
        The three files without their endings ``.cor``, ``.tim`` and ``.sto``, or any one of them,
        or a ``.smps`` file that lists them.
    time, stoch
        The time file and the stoch file, where their names differ from the core file's.
    sample
        Draw this many equally likely scenarios. None takes all, each with its probability.
    seed
        Of the sample.
    """
    check_sample("read_smps", sample, seed)
    core_file, time_file, stoch_file = locate(path, time, stoch)
    core = Core(core_file)
    periods = Periods(time_file, core, are_two=True)
    sources = read_sources(stoch_file, core, periods)
    count = sample or math.prod(sum(p > 0 for p in s.probabilities) for s in sources)
    _check_memory(stoch_file, core, sources, count)
    picks, weights = _scenarios(sources, count, None if sample is None else seed)
    problem = _Writer(core, periods, zip(sources, picks, strict=True), weights).problem()
    return problem, range(periods.columns[1], len(problem.cost))


def _check_memory(path: Path, core: Core, sources: Sequence[Source], count: int) -> None:
    places = set(core.numbers).union(*(outcome for s in sources for outcome in s.listed))
    size = len(places) + len(core.senses) + len(core.integer) + len(sources)
    room = available()
    if count > (most := room // (_BYTES * size)):
        shown = f"{count:,}" if count < 1e12 else f"about 1e{round(math.log10(count))}"
        raise ModelError(
            f"{path}: {shown} scenarios do not fit in memory. This process may take "
            f"{room / 1e9:.3g} GB more, which holds about {most:,}. "
            f"Sample fewer, as in read_smps(..., sample={min(1000, max(most, 1))})."
        )


def _scenarios(
    sources: Sequence[Source], count: int, seed: int | None
) -> tuple[list[Indices], Vector]:
    """Return each source's outcome in each scenario, and the scenarios' probabilities."""
    shares = [np.array(source.probabilities) / sum(source.probabilities) for source in sources]
    if seed is not None:
        random = np.random.default_rng(seed)
        return [random.choice(len(p), count, p=p) for p in shares], np.full(count, 1 / count)
    picks, weights, run = [], np.ones(count), count
    for p in shares:
        possible = np.flatnonzero(p)
        run //= len(possible)
        picks.append(possible[np.arange(count) // run % len(possible)])
        weights *= p[picks[-1]]
    return picks, weights


class _Writer:
    def __init__(
        self, core: Core, periods: Periods, picks: Iterable[tuple[Source, Indices]], weights: Vector
    ) -> None:
        self._core, self._periods, self._weights = core, periods, weights
        self._random: dict[Place, Vector] = {}
        for source, pick in picks:
            for place in sorted(set().union(*source.outcomes)):
                usual = core.default(place)
                self._random[place] = np.array([o.get(place, usual) for o in source.outcomes])[pick]

    def problem(self) -> Problem:
        core, periods, weights = self._core, self._periods, self._weights
        rows = [i for i, sense in enumerate(core.senses) if sense != "N"]
        above, left = sum(i < periods.rows[1] for i in rows), periods.columns[1]
        cost, lower, upper = (
            self._table([(i, j) for j in range(len(core.integer))])
            for i in (core.objective, LOWER, UPPER)
        )
        varies = np.ptp(cost[:, :left], axis=0) > 0
        cost[0, :left] = np.where(varies, weights @ cost[:, :left], cost[0, :left])
        cost[:, left:] *= weights[:, None]
        side, span = (self._table([(i, j) for i in rows]) for j in (SIDE, RANGE))
        row_lower, row_upper = core.row_bounds(rows, side, span)
        return Problem(
            _stacked(cost, left),
            self._matrix(rows, above),
            *(_stacked(row_lower, above), _stacked(row_upper, above)),
            *(_stacked(lower, left), _stacked(upper, left)),
            integer=_stacked(np.tile(core.integer, (len(weights), 1)), left),
            maximize=core.maximize,
            offset=-float(weights @ self._table([(core.objective, SIDE)])[:, 0]),
        )

    def _matrix(self, rows: list[int], above: int) -> coo_array:
        core, count = self._core, len(self._weights)
        numbers, left = {i: k for k, i in enumerate(rows)}, self._periods.columns[1]
        places = sorted(p for p in {*core.numbers, *self._random} if p[0] in numbers and p[1] >= 0)
        row, column = np.array([(numbers[i], j) for i, j in places], np.int64).reshape(-1, 2).T
        height, width = len(rows) - above, len(core.integer) - left
        scenario, shared = np.arange(count)[:, None], int((row < above).sum())
        values, at_row, at_column = (
            _stacked(table, shared)
            for table in (
                self._table(places),
                row + height * scenario * (row >= above),
                column + width * scenario * (column >= left),
            )
        )
        used, shape = values != 0, (above + count * height, left + count * width)
        return coo_array((values[used], (at_row[used], at_column[used])), shape)

    def _table(self, places: Sequence[Place]) -> Vector:
        """Return these numbers, with a row for each scenario."""
        usual = np.array([self._core.default(place) for place in places], dtype=np.float64)
        table = np.tile(usual, (len(self._weights), 1))
        for k, place in enumerate(places):
            if place in self._random:
                table[:, k] = self._random[place]
        return table


def _stacked(table: Any, shared: int) -> Any:
    """Return the first `shared` entries once, and then each scenario's others."""
    return np.concatenate([table[0, :shared], table[:, shared:].ravel()])
