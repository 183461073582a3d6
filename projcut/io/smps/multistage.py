"""Reads an SMPS program of any depth as its first stage and a `Stages`."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from projcut.core.errors import ModelError
from projcut.core.problem import Problem
from projcut.families.stages import Stages
from projcut.families.stages.parameters import STAGES
from projcut.io.smps.core import LOWER, RANGE, SIDE, UPPER, Core, Place
from projcut.io.smps.information import RandomElement
from projcut.io.smps.paths import locate
from projcut.io.smps.periods import Periods
from projcut.io.smps.stoch import check_sample, read_sources

Key = tuple[int, ...]  # what is known of each random element that matters in a stage


def read_stages(
    path: str | os.PathLike[str],
    *,
    time: str | os.PathLike[str] | None = None,
    stoch: str | os.PathLike[str] | None = None,
    sample: int | None = None,
    seed: int = 0,
) -> tuple[Problem, Stages]:
    """Read a stochastic program with any number of stages, for ``solve(*read_stages(path))``.

    The problem is the first period, with its columns in the order of the core file. The state of a
    stage is the columns so far that a later stage uses.

    Parameters
    ----------
    path
        The three files without their endings ``.cor``, ``.tim`` and ``.sto``, or any one of them,
        or a ``.smps`` file that lists them.
    time, stoch
        The time file and the stoch file, where their names differ from the core file's.
    sample
        Where a stage's independent elements and blocks have more joint outcomes than this, draw
        that many. None takes all.
    seed
        Of that sample.
    """
    check_sample("read_stages", sample, seed)
    core_file, time_file, stoch_file = locate(path, time, stoch)
    core = Core(core_file)
    periods = Periods(time_file, core, are_two=False)
    elements = [RandomElement(s, core, periods) for s in read_sources(stoch_file, core, periods)]
    templates, random = _templates(core, periods, elements), np.random.default_rng(seed)
    outcomes = [
        _Outcomes(t, elements, sample, random, stoch_file) for t in range(1, len(templates))
    ]
    first, _, state = templates[0].build(())
    entries = [x.after if x.depends else x.after(None) for x in outcomes]
    return first, Stages(state, partial(_build, templates), entries)


def _build(
    templates: Sequence[_Template], stage: int, key: Key
) -> tuple[Problem, range, list[int]]:
    return templates[stage].build(key)


def _templates(core: Core, periods: Periods, elements: Sequence[RandomElement]) -> list[_Template]:
    stages = {place: periods.stage_of(place) for place, value in core.numbers.items() if value}
    for element in elements:
        stages.update(zip(element.places, element.stages.tolist(), strict=True))
    places: list[list[Place]] = [[] for _ in periods.rows]
    last_use = np.zeros(len(core.integer), dtype=np.int64)
    for (i, j), t in sorted(stages.items()):
        if i == core.objective or (i >= 0 and core.senses[i] != "N"):
            places[t].append((i, j))
            if j >= 0:
                last_use[j] = max(last_use[j], t)
    ends = [*periods.columns, len(last_use)]
    states = [np.flatnonzero(last_use[:end] >= t).tolist() for t, end in enumerate(ends)]
    return [
        _Template(t, core, periods, places[t], states[t : t + 2], elements)
        for t in range(len(places))
    ]


class _Template:
    """A stage's variables are the state that it receives, and then its own columns."""

    def __init__(
        self,
        t: int,
        core: Core,
        periods: Periods,
        places: Sequence[Place],
        states: Sequence[list[int]],
        elements: Sequence[RandomElement],
    ) -> None:
        own = range(*[*periods.columns, len(core.integer)][t : t + 2])
        rows = range(*[*periods.rows, len(core.senses)][t : t + 2])
        self._core, self._rows = core, [i for i in rows if core.senses[i] != "N"]
        columns = {j: k for k, j in enumerate([*states[0], *own])}
        self._before, self._after = range(len(states[0])), [columns[j] for j in states[1]]
        self._integer = [j in own and core.integer[j] for j in columns]
        entries = [(i, j) for i, j in places if i != core.objective and j in columns]
        counts = np.searchsorted([i for i, _ in entries], [*self._rows, len(core.senses)])
        self._pattern = np.array([columns[j] for _, j in entries], dtype=np.int64), counts
        groups = [
            entries,
            *([(i, j) for j in columns] for i in (core.objective, LOWER, UPPER)),
            *([(i, j) for i in self._rows] for j in (SIDE, RANGE)),
            [(core.objective, SIDE)],
        ]
        self._ends = np.cumsum([len(group) for group in groups[:-1]])
        listed, is_here = [place for group in groups for place in group], set(places)

        def usual(i: int, j: int) -> float:
            if i in (LOWER, UPPER) and j not in own:
                return -np.inf if i == LOWER else np.inf
            return core.default((i, j)) if i != core.objective or (i, j) in is_here else 0.0

        self._numbers = np.array([usual(*place) for place in listed])
        positions = {place: k for k, place in enumerate(listed)}
        self._changes = []
        for element in elements:
            picks = [
                k for k, p in enumerate(element.places) if element.stages[k] == t and p in positions
            ]
            targets = [positions[element.places[k]] for k in picks]
            self._numbers[targets] = element.values[0, picks]
            if element.matters_in(t):
                self._changes.append((targets, element.values[:, picks]))

    def build(self, key: Key) -> tuple[Problem, range, list[int]]:
        numbers = self._numbers.copy()
        for (targets, values), outcome in zip(self._changes, key, strict=True):
            numbers[targets] = values[outcome]
        values, cost, lower, upper, side, span, constant = np.split(numbers, self._ends)
        problem = Problem(
            cost,
            csr_array((values, *self._pattern), shape=(len(side), len(cost))),
            *self._core.row_bounds(self._rows, side, span),
            *(lower, upper),
            integer=self._integer,
            maximize=self._core.maximize,
            offset=-float(constant[0]),
        )
        return problem, self._before, self._after


class _Outcomes:
    """Those of one stage. They depend on the stage before if an element matters in both."""

    def __init__(
        self,
        t: int,
        elements: Sequence[RandomElement],
        sample: int | None,
        random: np.random.Generator,
        path: Path,
    ) -> None:
        self._t, self._earlier = t, [x for x in elements if x.matters_in(t - 1)]
        self._elements = [x for x in elements if x.matters_in(t)]
        self.depends = any(x in self._earlier for x in self._elements)
        self._new = [x for x in self._elements if x not in self._earlier and not x.is_tree]
        choices = [x.after(t, 0) for x in self._new]
        count = math.prod(map(len, choices))
        if sample is not None and count > sample:
            draws = [random.choice(list(x), sample, p=list(x.values())).tolist() for x in choices]
            self._joint = [(outcome, 1 / sample) for outcome in zip(*draws, strict=True)]
        elif count > STAGES.most_keys:
            shown = f"{count:,}" if count < 1e12 else f"about 1e{round(math.log10(count))}"
            raise ModelError(
                f"{path}: period {t + 1} has {shown} outcomes, which are too many to solve. "
                "Sample some, as in read_stages(..., sample=100)."
            )
        else:
            self._joint = _combinations(choices)

    def after(self, parent: Key | None) -> dict[Key, float]:
        known = dict(zip(self._earlier, parent or (), strict=False))
        others = [x for x in self._elements if x not in self._new]
        order = [[*self._new, *others].index(x) for x in self._elements]
        rests = _combinations([x.after(self._t, known.get(x, 0)) for x in others])
        chances: dict[Key, float] = {}
        for (new, first), (rest, second) in product(self._joint, rests):
            key = tuple((*new, *rest)[k] for k in order)
            chances[key] = chances.get(key, 0.0) + first * second
        return chances


def _combinations(choices: Sequence[dict[int, float]]) -> list[tuple[Key, float]]:
    chances = product(*(choice.values() for choice in choices))
    return list(zip(product(*choices), map(math.prod, chances), strict=True))
