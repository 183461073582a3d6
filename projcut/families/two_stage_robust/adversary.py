"""Finds the worst case of a second stage. This is the part that lives on a worker."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.standard_form import Program
from projcut.core.tolerances import ROUNDING, Tolerance
from projcut.families.two_stage_robust.exact_search import ExactSearch
from projcut.families.two_stage_robust.local_search import LocalSearch
from projcut.families.two_stage_robust.parameters import WORST_CASE
from projcut.families.two_stage_robust.stage import Case, RecourseLp, SecondStage
from projcut.runtime.clock import Clock


class SearchDepth(IntEnum):
    QUICK = 0  # climbs from the known cases, and from a few others
    THOROUGH = 1  # climbs from many vertices around the worst case of such a search
    EXACT = 2


class WorstCase(NamedTuple):
    worst: Case
    marginal: Case | None  # see `RecourseLp`


class Adversary:
    """Its state between calls only saves time, so a shard can be built again anywhere."""

    def __init__(self, stage: SecondStage, first: Program, clear: Tolerance) -> None:
        self._stage, self._first, self._clear = stage, first, clear
        self._region, self._local = stage.cases.program, LocalSearch(stage.cases)
        self._exact: ExactSearch | None = None

    def answer(
        self, x: Vector, known: Sequence[Vector], depth: SearchDepth, seed: int, clock: Clock
    ) -> WorstCase:
        recourse, local = RecourseLp(self._stage, x, self._clear, clock), self._local
        if self._corner is not None:
            return WorstCase(recourse.at(self._corner), recourse.marginal)
        starts, random = list(known), np.random.default_rng(seed)
        if depth is SearchDepth.QUICK:
            one, *others = random.normal(size=(WORST_CASE.random_starts, self._region.width))
            starts += [local.furthest(d, clock) for d in (np.abs(one), *others, -np.abs(one))]
        seen = set[bytes]()
        worst = max((local.climb(recourse, z, seen) for z in starts), key=Case.rank)
        if depth is SearchDepth.THOROUGH:
            worst = local.perturbed(recourse, worst, random)
        if depth is SearchDepth.EXACT and self._region.width:
            self._exact = self._exact or ExactSearch(self._stage, self._first, local, clock)
            worst = self._exact.worst(recourse, worst)
        return WorstCase(worst, recourse.marginal)

    @cached_property
    def _corner(self) -> Vector | None:
        """The case that is worst for every row and for the cost, if the set has one."""
        program, size = self._stage.program, self._region.width
        own = program.matrix[:, self._stage.recourse :].toarray()
        has_upper, has_lower = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
        harm = np.vstack([own[has_upper], -own[has_lower], program.cost[program.width - size :]])
        rises, falls = (harm > 0).any(axis=0), (harm < 0).any(axis=0)
        corner = np.where(rises, self._region.upper, 0.0)
        is_inside = self._region.holds(corner, Tolerance(ROUNDING, ROUNDING))
        return corner if is_inside and not (rises & falls).any() else None
