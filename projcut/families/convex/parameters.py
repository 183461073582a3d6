"""The tuning constants of convex models."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class ConvexParameters(Parameters):
    inline_terms: int = 2  # of an argument; a longer one gets a variable, which keeps cuts short
    direct_terms: int = 6  # beside a row's one nonlinear term; with more, that gets a variable
    squares_a_variable: int = 2  # beyond which a sum of squares is factorised into fewer
    dense_factor: int = 200  # variables of a quadratic, beyond which a sparse factor is tried
    flat_share: float = 2e-13  # of the largest eigenvalue; a negative one this small is rounding
    fineness: float = 64  # units in a typical value of a term, so that tolerances hide little of it
    window: float = 16  # by which a tangent's point may differ from the typical one, or its powers
    windows: int = 14  # which span all that floating point can resolve
    first_tangents: tuple[int, int] = (3, 12)  # of a term: the fewest, and the most
    first_rows: int = 1000  # in all, beyond which terms get fewer
    root_steps: int = 25  # of a root search, which converges quadratically
    supporting_steps: int = 4  # of one that only deepens a cut
    halvings: int = 40  # of the way back from a point outside a function's domain
    steepest: float = 1e7  # times its slope at the start, from which a function is backed off from
    remembered: int = 24  # tangents of a function on trust, against which each new one is checked
    samples: int = 64  # points at which such a function is checked before the solve
    black_box_samples: int = 6  # fewer, since each may be a simulation
    named: int = 5  # constraints on trust, in the report's message


CONVEX = ConvexParameters()
