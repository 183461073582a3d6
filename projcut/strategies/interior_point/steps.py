"""Newton steps along the central path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Vector
from projcut.strategies.interior_point.polytope import Breakdown, Polytope
from projcut.strategies.parameters import PARAMETERS

SPREAD = 0.1  # the symmetric neighbourhood: SPREAD * mu <= x_j s_j <= mu / SPREAD


class Iterate(NamedTuple):
    """A point `y` with slacks `s`, and the dual's weights `x` and `u`; or a change to them."""

    y: Vector
    s: Vector
    x: Vector
    u: Vector

    @property
    def mu(self) -> float:
        return float(self.x @ self.s) / len(self.x)

    def reach(self, change: Iterate) -> tuple[float, float]:
        """Return the longest steps, up to 1, that keep `x` and `s` positive."""
        return _reach(self.x, change.x), _reach(self.s, change.s)

    def moved(self, change: Iterate, of_x: float, of_s: float) -> Iterate:
        steps = (of_s, of_s, of_x, of_x)
        return Iterate(*(a + t * b for a, b, t in zip(self, change, steps, strict=True)))


class NewtonSystem:
    """Newton's equations at one iterate, factorised once for several right-hand sides."""

    def __init__(self, polytope: Polytope, at: Iterate) -> None:
        self._polytope, self._at = polytope, at
        self._theta = at.x / at.s
        self.solve = polytope.factorise(self._theta)

    def direction(self, products: Vector, residuals: Iterate | None = None) -> Iterate:
        """Return the step that changes x * s by `products`, and removes `residuals`."""
        p, at = self._polytope, self._at
        r = residuals or Iterate(0 * at.y, 0 * at.s, at.x, 0 * at.u)
        pushed = (products - at.x * r.s) / at.s
        dy, du = self.solve(r.y - p.a_t @ pushed, r.u)
        rise = p.a @ dy
        return Iterate(dy, r.s - rise, pushed + self._theta * rise, du)


def residuals_of(p: Polytope, at: Iterate) -> Iterate:
    """Return how far the dual's equations (`y`), the rows (`s`) and the equations (`u`) fail."""
    dual = p.gain - p.a_t @ at.x - p.e.T @ at.u
    return Iterate(dual, p.rhs - p.a @ at.y - at.s, at.x, p.level - p.e @ at.y)


def cold_start(p: Polytope) -> Iterate:
    """Return Mehrotra's starting point: least-squares solutions, shifted well inside."""
    solve = p.factorise(np.ones(len(p.rhs)))
    y = solve(p.a_t @ p.rhs, p.level)[0]
    w, u = solve(p.gain, 0 * p.level)
    x, s = (v + max(-1.5 * v.min(), 0.0) + 1e-2 for v in (p.a @ w, p.rhs - p.a @ y))
    return Iterate(y, s + 0.5 * (x @ s) / x.sum(), x + 0.5 * (x @ s) / s.sum(), u)


def upper_value(p: Polytope, at: Iterate) -> float:
    return float(p.rhs @ at.x + p.level @ at.u) + p.offset


def follow_path(p: Polytope, at: Iterate, gap: float) -> list[Iterate]:
    """Return the iterates up to a well-centred one whose duality gap is at most `gap`."""
    path, wanted, centring = [at], gap / len(at.x), 0
    for _ in range(PARAMETERS.newton_steps):
        residuals, products, mu = residuals_of(p, at), at.x * at.s, at.mu
        if mu <= wanted and _is_feasible(at, residuals, gap):
            centring += 1
            if centring > 1 or SPREAD * mu <= products.min() <= products.max() <= mu / SPREAD:
                return path
        system = NewtonSystem(p, at)
        target, second_order = 0.7 * wanted, 0 * products
        if mu > 5 * wanted:  # Mehrotra's predictor says how far mu can fall in one step
            affine = system.direction(-products, residuals)
            predicted = at.moved(affine, *at.reach(affine)).mu
            target = max(target, mu * (predicted / mu) ** 3)
            second_order = affine.x * affine.s
        change = system.direction(target - products - second_order, residuals)
        at = _advanced(at, _corrected(system, at, change, target))
        path.append(at)
    raise Breakdown


def analytic_centre(p: Polytope, at: Iterate, weights: Vector) -> Iterate:
    """Return the point that maximises the weighted sum of its slacks' logarithms, roughly.

    The polytope's gain must be zero.
    """
    for _ in range(PARAMETERS.newton_steps):
        residuals, products = residuals_of(p, at), at.x * at.s
        inside = np.abs(residuals.s).max() <= 1e-9 and np.abs(residuals.u).max(initial=0) <= 1e-9
        change = NewtonSystem(p, at).direction(weights - products, residuals)
        if inside and np.abs(change.s / at.s).max() < 0.5:
            return at
        at = _advanced(at, change, 0.95)
    raise Breakdown


def _corrected(system: NewtonSystem, at: Iterate, change: Iterate, target: float) -> Iterate:
    """Gondzio's correctors: pull the products that would block a longer step towards the rest."""
    for _ in range(PARAMETERS.correctors):
        of_x, of_s = at.reach(change)
        if min(of_x, of_s) >= 1:
            break
        trial = at.moved(change, min(1.0, 1.5 * of_x + 0.2), min(1.0, 1.5 * of_s + 0.2))
        products, low, high = trial.x * trial.s, 2 * SPREAD * target, target / (2 * SPREAD)
        correction = system.direction(np.maximum(np.clip(products, low, high) - products, -high))
        better = change.moved(correction, 1.0, 1.0)
        if sum(at.reach(better)) < 1.01 * (of_x + of_s):
            break
        change = better
    return change


def _advanced(at: Iterate, change: Iterate, caution: float = 0.99) -> Iterate:
    longest = at.reach(Iterate(*(part / caution for part in change)))
    at = at.moved(change, *longest)
    if not (np.isfinite(at.y).all() and 0 < at.mu < 1e30):
        raise Breakdown
    return at


def _is_feasible(at: Iterate, residuals: Iterate, gap: float) -> bool:
    """The point must satisfy its rows; the dual need only be too close to spoil the gap."""
    worst = max(np.abs(residuals.s).max(), np.abs(residuals.u).max(initial=0.0))
    return bool(worst <= 1e-9 and np.abs(residuals.y) @ (np.abs(at.y) + 1e-3) <= 0.5 * gap)


def _reach(values: Vector, change: Vector) -> float:
    return 1 / max(1.0, float((-change / values).max()))
