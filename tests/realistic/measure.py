"""How far a point is from satisfying rows, computed without projcut."""

import numpy as np
from scipy import sparse

TOLERANCE = 1e-6
FAR_BELOW_ONE = 1e-3


def violations(matrix, lower, upper, x, unit=1.0):
    """Return each row's violation, less the rounding of its sum, as a share of max(1, |side|).

    A row whose side and terms are all far below 1 is judged at its own size. That size is taken
    to be at least `unit`, so that noise in a row whose terms all vanish does not count.
    """
    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    activity, terms = matrix @ x, abs(matrix) @ np.abs(x)
    rounding = ((matrix != 0).sum(axis=1) + 2) * np.finfo(float).eps * terms
    worst = np.zeros(len(activity))
    for excess, side in ((lower - activity, lower), (activity - upper, upper)):
        side = np.where(np.isfinite(side), np.abs(side), 0)
        size = np.maximum(np.maximum(side, terms), unit)
        scale = np.where(size < FAR_BELOW_ONE, size, np.maximum(1, side))
        worst = np.maximum(worst, (excess - rounding) / scale)
    return worst


def worst_shift(coefficients, x, gamma, share):
    """Return the change of the coefficients that raises their sum at `x` most, found by sorting."""
    harm = share * np.abs(coefficients * x)
    part = np.empty(len(harm))
    part[np.argsort(-harm)] = np.clip(gamma - np.arange(len(harm)), 0, 1)
    return part * share * np.abs(coefficients) * np.sign(x)
