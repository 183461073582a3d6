"""A good dual point without a master, for when the master is large and pricing is cheap."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from projcut.core.arrays import Vector
from projcut.engine.columns.parameters import PARAMETERS
from projcut.engine.columns.pricer import price_all
from projcut.engine.columns.space import DualSpace, Fixed


def ascend(
    space: DualSpace, start: Vector, on_bound: Callable[[float], None]
) -> tuple[Vector, float]:
    """Return a dual point, and the bound that it gives, which may be minus infinity.

    See Barahona and Anbil, *The volume algorithm: producing primal solutions with a subgradient
    method*.
    """
    nothing = Fixed(np.zeros(space.size), 0.0)
    guess = np.zeros(len(space.kept) + len(space.pricers))
    best, bound, point = start, -np.inf, start.copy()
    length = first = 0.003 * float(np.linalg.norm(start))
    direction, failures = np.zeros(space.size), 0
    for _ in range(PARAMETERS.ascent_rounds):
        jobs = zip(space.pricers, space.prices(point, 1.0), strict=True)
        found = price_all([(pricer, prices, np.inf) for pricer, prices in jobs])
        point[space.counts] = [columns.least_price for columns in found]
        if not np.isfinite(point).all():
            break
        value = space.value(point, 1.0, nothing, space.most)
        slope = space.ascent(point, space.cuts(space.shapes(found)), guess)
        failures += 1
        if value > bound:
            best, bound, failures = point, value, 0
            length *= 1.3 if slope @ direction > 0 else 1.0
            on_bound(bound)
        elif failures % PARAMETERS.ascent_patience == 0:
            length *= 0.7
        direction += (0.05 if direction.any() else 1.0) * (slope - direction)
        if not direction.any() or length <= 1e-4 * first or bound == -np.inf:
            break
        point = space.signed(best + length / np.linalg.norm(direction) * direction)
    return best, bound
