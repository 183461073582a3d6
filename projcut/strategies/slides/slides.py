"""Slides the target of a projection along the known cuts."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

import numpy as np

from projcut.contracts.search_space import Frame, SearchSpace
from projcut.contracts.strategy import Search
from projcut.core.arrays import Vector
from projcut.strategies.parameters import PARAMETERS
from projcut.strategies.slides.bundle import Bundle


def frame_for_slides(view: SearchSpace) -> Frame | None:
    """Return the master if slides suit it. Estimates are in other units than the first stage,
    which spoils a step's distance, and a built-in projection cuts deeper than slides do."""
    traits = view.traits
    if view.grows or traits.has_estimates or traits.has_exact_projections:
        return None
    return view.frame()


class Slides:
    """Each slide is a step of the proximal bundle method, solved roughly and with no LP.

    Its cuts are those that later rounds would need, so oracle calls replace master solves. The
    master gets only the cuts that matter at the last target.
    """

    def __init__(self, search: Search, effort: int) -> None:
        self._search, self._effort = search, effort
        self._bundle: Bundle | None = None
        self._paid = search.view.monitor.master.work  # by earlier rounds
        self._may_prove = search.view.traits.has_heuristics  # until that once finds nothing new

    def run(self, centre: Vector) -> Vector:
        """Slide from `centre`, add the cuts to the round's, and return the new centre."""
        search, view = self._search, self._search.view
        spent, self._paid = view.monitor.master.work - self._paid, view.monitor.master.work
        distance = float(np.linalg.norm(search.outer - centre))
        if not view.traits.is_built_in and spent < PARAMETERS.slid_round:
            return centre
        if not distance or (bundle := self._updated(len(centre))) is None or not bundle.steepness:
            return centre
        length = PARAMETERS.step_share * distance / bundle.steepness
        least, end = self._effort, view.work
        if view.traits.is_built_in:  # so that its work is known
            least, end = PARAMETERS.least_slides * self._effort, end + self._effort * spent
        target = bundle.step(centre, length)
        for number in count():
            trial = view.admissible(centre, target)
            if trial is None or (number >= least and view.work >= end):
                break
            has_new_cuts = self._cut(trial, bundle)
            centre = centre + PARAMETERS.follow_share * (trial - centre)
            target = bundle.step(centre, length)
            view.monitor.oracles.work, bundle.work = view.monitor.oracles.work + bundle.work, 0.0
            if not has_new_cuts:
                break
        search.keep(bundle.useful_cuts(target))
        return centre

    def _updated(self, size: int) -> Bundle | None:
        """Return the bundle with the master's cuts and the round's, unless the master is cheap."""
        view = self._search.view
        built_in, other = PARAMETERS.unslid_work
        if self._paid < (built_in if view.traits.is_built_in else other):
            return None
        if (frame := frame_for_slides(view)) is None or frame.coordinates.max(initial=0) >= size:
            return None  # the second if an extended form has brought variables
        if self._bundle is None or not self._bundle.fits(frame):
            self._bundle = Bundle(frame, size)
        held = replace(frame.cuts, rows=frame.cuts.rows.renumber(frame.coordinates))
        self._bundle.add(held, are_held=True)
        self._bundle.add(self._search.cuts)
        return self._bundle

    def _cut(self, point: Vector, bundle: Bundle) -> bool:
        """Add the cuts at a point; return whether it violates any new one."""
        view = self._search.view
        is_new = bundle.add(view.separate(point, prove=False).cuts) > 0
        bundle.add(view.leftovers())
        if not is_new and self._may_prove and view.is_within(PARAMETERS.proof_gap):
            probe = view.separate(view.within(point, bundle.cuts))
            is_new = self._may_prove = bundle.add(probe.cuts) > 0
        return is_new
