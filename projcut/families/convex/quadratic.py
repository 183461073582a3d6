"""Writes a positive semidefinite quadratic as a sum of squares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import Sparse, Vector, terms_of
from projcut.core.expression import Node, Product, Sum
from projcut.core.tolerances import ROUNDING
from projcut.families.convex.parameters import CONVEX


class Squares(NamedTuple):
    """``rest + sum(c * base**2 for c, base in squares)``, with affine parts and positive c."""

    squares: list[tuple[float, Sum]]
    rest: Sum


def affine_factors(node: Node) -> tuple[Sum, Sum] | None:
    """Return the two factors of a quadratic term, or None for any other."""
    if not isinstance(node, Product) or any(base.terms for base, _ in node.factors):
        return None
    exponents = [exponent for _, exponent in node.factors]
    return (node.factors[0][0], node.factors[-1][0]) if exponents in ([2], [1, 1]) else None


def as_squares(
    terms: Sequence[tuple[float, Sum, Sum]], linear: Sum | None = None
) -> Squares | None:
    """Return a sum of products as squares, or None if it is not convex. The squares take in as
    much of a further `linear` part as they can."""
    written = [(c, left) for c, left, right in terms if c > 0 and left == right]
    others = [(c, left, right) for c, left, right in terms if c <= 0 or left != right]
    if linear is None and written:
        # Multiplying squares out would square their condition number.
        found = _factorised(others, Sum()) if others else Squares([], Sum())
        if found is not None:
            own = _compressed(written)
            return Squares(own.squares + found.squares, own.rest.plus(found.rest))
    return _factorised(terms, linear or Sum())


def _compressed(squares: list[tuple[float, Sum]]) -> Squares:
    """Replace many squares in few variables, as in a regression, by at most one a variable."""
    variables = sorted({j for _, base in squares for j, _ in base.linear})
    count = len(variables)
    if len(squares) <= CONVEX.squares_a_variable * count or count > CONVEX.dense_factor:
        return Squares(squares, Sum())
    weights, bases = zip(*squares, strict=True)
    table = _matrix_of(bases, variables).toarray() * np.sqrt(weights)[:, None]
    constants, sizes = table[:, -1], np.linalg.norm(table[:, :-1], axis=0)
    left, values, right = np.linalg.svd(table[:, :-1] / sizes, full_matrices=False)
    kept = values > 1e2 * ROUNDING * values[0]
    right[np.abs(right) < ROUNDING] = 0.0
    shifts = constants @ left[:, kept]
    rest = float(np.linalg.norm(constants - left[:, kept] @ shifts))
    rest = rest if rest > 1e2 * ROUNDING * np.linalg.norm(constants) else 0.0
    factor = Sparse.of_dense((values[:, None] * right * sizes)[kept])
    return Squares(_squares_of(factor, shifts, variables), Sum(rest**2))


def _squares_of(factor: Sparse, shifts: Vector, variables: list[int]) -> list[tuple[float, Sum]]:
    rows = (tuple(sorted(row)) for row in terms_of(factor, variables))
    return [(1.0, base) for base in map(Sum, shifts.tolist(), rows)]


def _matrix_of(forms: Sequence[Sum], variables: list[int]) -> Any:
    """Return a row for each affine expression, with its constant in the last column."""
    places, count = {j: k for k, j in enumerate(variables)}, len(variables)
    start = np.cumsum([0, *(len(form.linear) + 1 for form in forms)])
    index = [k for form in forms for k in (*(places[j] for j, _ in form.linear), count)]
    value = [a for form in forms for a in (*(a for _, a in form.linear), form.constant)]
    return Sparse(start, np.array(index), np.array(value)).to_matrix(count + 1)


def _factorised(terms: Sequence[tuple[float, Sum, Sum]], linear: Sum) -> Squares | None:
    variables = sorted({j for _, left, right in terms for j, _ in (*left.linear, *right.linear)})
    matrix, slope, constant, outside = _expanded(terms, variables, linear)
    diagonal = matrix.diagonal()
    if (diagonal <= 0).any() and abs(matrix[np.flatnonzero(diagonal <= 0)]).max() > 0:
        return None
    # With ones on its diagonal, the matrix is the same in any units.
    sizes = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    unit = matrix.multiply(1 / sizes).multiply(1 / sizes[:, None]).tocsc()
    found = _sparse_factor(unit, slope / sizes) or _dense_factor(unit.toarray(), slope / sizes)
    if found is None:
        return None
    factor, shifts = found[0].scale_columns(sizes), found[1]
    left = slope - 2 * factor.combine(shifts, len(variables))
    left[np.abs(left) <= 1e4 * ROUNDING * sizes * np.abs(slope / sizes).max()] = 0.0
    own = [(j, a) for j, a in zip(variables, left.tolist(), strict=True) if a]
    rest = float(constant - shifts @ shifts)
    constant = rest if abs(rest) > 1e2 * ROUNDING * constant else 0.0
    squares = _squares_of(factor, shifts, variables)
    return Squares(squares, Sum(constant, tuple(sorted(own + outside))))


def _expanded(
    terms: Sequence[tuple[float, Sum, Sum]], variables: list[int], linear: Sum
) -> tuple[Any, Vector, float, list[tuple[int, float]]]:
    """Return Q, q and k of ``x Q x + q x + k``, and the linear terms on other variables."""
    places, count = {j: k for k, j in enumerate(variables)}, len(variables)
    factors, lefts, rights = zip(*terms, strict=True)
    half = _matrix_of(lefts, variables).T.multiply(np.array(factors) / 2).tocsr()
    half = half @ _matrix_of(rights, variables)
    full = (half + half.T).tocsr()
    slope = 2 * full[[count], :count].toarray().ravel()
    for j, a in linear.linear:
        if j in places:
            slope[places[j]] += a
    outside = [(j, a) for j, a in linear.linear if j not in places]
    return full[:count, :count], slope, float(full[count, count]) + linear.constant, outside


def _dense_factor(matrix: Vector, slope: Vector) -> tuple[Sparse, Vector] | None:
    """Return F with ``F.T @ F == matrix``, and the d for which ``2 d @ F`` is nearest `slope`."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -CONVEX.flat_share * values[-1]:
        return None
    kept = values > 1e2 * ROUNDING * values[-1]
    roots, vectors = np.sqrt(values[kept]), vectors[:, kept].T
    vectors[np.abs(vectors) < ROUNDING] = 0.0
    # Along a direction of little curvature, completing the square would cancel many digits.
    shifts = np.where(values[kept] > 1e-6 * values[-1], vectors @ slope / roots / 2, 0.0)
    return Sparse.of_dense(roots[:, None] * vectors), shifts


def _sparse_factor(matrix: Any, slope: Vector) -> tuple[Sparse, Vector] | None:
    """The same by Cholesky's method, for a large matrix that is clearly positive definite."""
    if len(slope) <= CONVEX.dense_factor:
        return None
    from scipy.sparse.linalg import splu

    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return None
    pivots = lu.U.diagonal()
    if not np.array_equal(lu.perm_r, lu.perm_c) or pivots.min() <= 1e-8:
        return None
    factor = Sparse.of(lu.U).scale(1 / np.sqrt(pivots)).renumber(np.argsort(lu.perm_c))
    return factor, factor.dot(lu.solve(slope)) / 2
