"""Tangents to functions that are known only by their values and gradients."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from projcut.core.arrays import Mask, Sparse, Vector
from projcut.core.errors import FamilyError, ModelError
from projcut.families.convex.parameters import CONVEX
from projcut.families.convex.tangents import Origins, Tangents

Evaluate = Callable[[Vector], tuple[Vector, Vector]]  # see `Tape.evaluate`


class Functions(Tangents):
    """Where a function is undefined or extremely steep, its tangent is taken nearer its *anchor*,
    the first point at which it had a value.

    Parameters
    ----------
    is_proven
        For each function. The tangents of the others are checked against each other.
    lower, upper
        Bounds on the variables, within which an anchor is looked for.
    describe
        Returns some values of variables as text, for an error.
    """

    def __init__(
        self,
        pattern: Sparse,
        evaluate: Evaluate,
        origins: Origins,
        is_proven: Mask,
        bounds: tuple[Vector, Vector],
        describe: Callable[[Sparse], str],
    ) -> None:
        super().__init__(pattern, origins)
        self._evaluate, self._is_proven, self._describe = evaluate, is_proven, describe
        self._lower, self._upper = (end[pattern.index] for end in bounds)
        self._anchor, self._steepness = np.full(len(pattern.index), np.nan), np.ones(len(pattern))
        self._seen = deque[tuple[Vector, Vector, Vector]](maxlen=CONVEX.remembered)
        self._last: tuple[bytes, tuple[Vector, Vector]] | None = None

    def tangents(self, entries: Vector) -> tuple[Vector, Vector]:
        if self._last is None or self._last[0] != entries.tobytes():
            values, slopes = self._evaluate(entries)
            if np.isnan(self._anchor).any():
                self._find_anchor(entries, values, slopes)
            at, sizes = entries, self._sizes(values, slopes)
            if (is_poor := ~(sizes <= CONVEX.steepest * self._steepness)).any():
                at, values, slopes = self._backed_off(entries, values, slopes, is_poor)
            self._check(at, values, slopes)
            self._last = entries.tobytes(), (slopes, self._sums(slopes * at) - values)
        return self._last[1]

    def sample(self, count: int) -> None:
        """Raise an error if random points within the bounds show that a function is not convex."""
        for entries in self._candidates(count):
            try:
                values, slopes = self._evaluate(entries)
            except Exception:  # a black box need not work outside the rows
                continue
            is_defined = np.isfinite(self._sizes(values, slopes))
            self._check(entries, np.where(is_defined, values, np.nan), slopes)

    def _sizes(self, values: Vector, slopes: Vector) -> Vector:
        """Return each function's largest slope, or NaN where it is undefined."""
        largest = self.pattern.reduce(np.maximum, np.abs(slopes))
        return np.where(np.isfinite(values), largest, np.nan)

    def _candidates(self, count: int) -> Iterator[Vector]:
        """Yield points inside the bounds: the middle if that is near, and then ever wilder ones."""
        lower, upper, random = self._lower, self._upper, np.random.default_rng(0)
        for number in range(count):
            reach = 2.0 ** (1 + number % 12) * np.maximum(np.abs(np.clip(0.0, lower, upper)), 1.0)
            reach = np.where(np.isfinite(upper - lower) & (number % 2 == 1), np.inf, reach)
            low = np.maximum(lower, np.minimum(upper, 0.0) - reach)
            high = np.minimum(upper, np.maximum(lower, 0.0) + reach)
            yield low + (high - low) * (random.random(len(low)) if number else 0.6)

    def _find_anchor(self, first: Vector, values: Vector, slopes: Vector) -> None:
        """Take the first point of moderate steepness, or else the least steep one."""
        row, candidates = self.pattern.row, self._candidates(4 * CONVEX.samples)
        least, moderate = np.full(len(self.pattern), np.inf), CONVEX.steepest**2
        entries: Vector | None = first
        while entries is not None:
            sizes = self._sizes(values, slopes)
            is_better = (least >= moderate) & (sizes < least)
            self._anchor = np.where(is_better[row], entries, self._anchor)
            least = np.where(is_better, sizes, least)
            if (
                entries := None if (least < moderate).all() else next(candidates, None)
            ) is not None:
                values, slopes = self._evaluate(entries)
        if np.isinf(least).any():
            raise self._undefined(int(least.argmax()), first)
        self._steepness = np.maximum(least, 1.0)

    def _backed_off(
        self, entries: Vector, values: Vector, slopes: Vector, is_poor: Mask
    ) -> tuple[Vector, Vector, Vector]:
        """Bisect the way from the anchor, for a point whose tangent cuts `entries` off. If there
        is none, the last point with a tangent stands in, as it does at a kink."""
        pattern, row, at = self.pattern, self.pattern.row, entries
        near, far, is_open = np.zeros(len(pattern)), np.ones(len(pattern)), is_poor
        is_outside, has_cut = ~np.isfinite(values), np.zeros(len(pattern), dtype=bool)
        for _ in range(CONVEX.halvings):
            share = (near + far) / 2
            trial = np.where(is_open[row], self._anchor + share[row] * (entries - self._anchor), at)
            new, gradients = self._evaluate(trial)
            with np.errstate(all="ignore"):
                terms, sizes = gradients * (entries - trial), self._sizes(new, gradients)
                excess, size = new + self._sums(terms), np.abs(new) + self._sums(np.abs(terms))
            is_usable = is_open & np.isfinite(sizes) & np.isfinite(size)
            cuts_off = is_usable & (excess > 1e-3 * size)
            is_kept, has_cut = cuts_off | (is_usable & ~has_cut), has_cut | cuts_off
            at, values = np.where(is_kept[row], trial, at), np.where(is_kept, new, values)
            slopes = np.where(is_kept[row], gradients, slopes)
            is_steep = sizes > CONVEX.steepest * self._steepness
            is_short = is_usable & ~(cuts_off & is_steep)
            near, far = np.where(is_short, share, near), np.where(is_short, far, share)
            if not (is_open := is_open & ~(cuts_off & ~is_steep)).any():
                break
        with np.errstate(all="ignore"):
            is_cut = values + self._sums(slopes * (entries - at)) > 0
        is_lost = is_outside & (far < 1 - 1e-6) & ~is_cut
        for number in np.flatnonzero(is_lost | ~np.isfinite(self._sizes(values, slopes))).tolist():
            raise self._undefined(number, entries)
        return at, values, slopes

    def _check(self, at: Vector, values: Vector, slopes: Vector) -> None:
        """A convex function lies above all its tangents."""
        if self._is_proven.all():
            return
        if self._seen:
            points, earlier, gradients = map(np.array, zip(*self._seen, strict=True))
            way = at - points
            for slope, rise in ((gradients, values - earlier), (-slopes, earlier - values)):
                with np.errstate(all="ignore"):
                    terms = slope * way
                    noise = self._sums(np.abs(slope * at)) + np.abs(values) + np.abs(earlier)
                    room = 1e-4 * self._sums(np.abs(terms)) + 1e-9 * noise
                    fault = self._sums(terms) - rise - room
                for k, number in np.argwhere((fault > 1e-12) & ~self._is_proven).tolist():
                    one, other = (self._shown(number, x) for x in (points[k], at))
                    raise ModelError(
                        f"{self.origins.names[number]} is not convex on the side that is needed: "
                        f"between {one} and {other} a tangent rises above the function. Check its "
                        "sense, and its gradient if you wrote that. Or bound its variables to "
                        "where it is convex."
                    )
        self._seen.append((at, values, slopes))

    def _sums(self, entries: Vector) -> Vector:
        """Add up each function's entries, for one point or for one in each row."""
        return np.add.reduceat(entries, self.pattern.start[:-1], axis=-1)

    def _shown(self, number: int, entries: Vector) -> str:
        return self._describe(self.pattern.with_values(entries).take(np.array([number])))

    def _undefined(self, number: int, entries: Vector) -> FamilyError:
        return FamilyError(
            f"{self.origins.names[number]} has no finite value at {self._shown(number, entries)}, "
            "and no tangent cuts that point off. Add bounds or rows that keep the variables where "
            "it is defined."
        )
