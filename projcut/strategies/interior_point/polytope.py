"""The master as the interior-point method sees it, and its linear algebra."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from projcut.core.arrays import Matrix, Sparse, Vector
from projcut.runtime.clock import Clock
from projcut.strategies.parameters import PARAMETERS


class Breakdown(Exception):
    """The method cannot go on numerically."""


@dataclass(frozen=True)
class Polytope:
    """Maximise ``gain @ y + offset`` with ``rows @ y <= rhs`` and ``equations @ y == level``.

    Its dual has a weight x >= 0 for each row and a free u for each equation. New cuts go last.
    """

    gain: Vector
    offset: float
    rows: Sparse
    rhs: Vector
    equations: Sparse
    level: Vector
    clock: Clock = field(default_factory=Clock)  # looked at before each factorisation

    @property
    def dimension(self) -> int:
        return len(self.gain)

    @cached_property
    def a(self) -> Matrix:
        return self.rows.to_matrix(self.dimension)

    @cached_property
    def a_t(self) -> Matrix:
        return self.a.T.tocsr()

    @cached_property
    def e(self) -> Matrix:
        return self.equations.to_matrix(self.dimension)

    def with_rows(self, rows: Sparse, rhs: Vector) -> Polytope:
        return replace(self, rows=Sparse.stack([self.rows, rows]), rhs=np.append(self.rhs, rhs))

    def normalised(self, size: float, gain: float) -> Polytope:
        """Return it with rows of length 1, points in units of `size`, and gains in `gain`s."""
        of_rows, of_equations = _inverse_norms(self.rows), _inverse_norms(self.equations)
        return Polytope(
            self.gain / gain,
            self.offset / (size * gain),
            self.rows.scale(of_rows),
            self.rhs * of_rows / size,
            self.equations.scale(of_equations),
            self.level * of_equations / size,
        )

    def factorise(self, theta: Vector) -> Callable[[Vector, Vector], tuple[Vector, Vector]]:
        """Return a solver of ``A' diag(theta) A dy + E' du = r`` and ``E dy = q``."""
        self.clock.check()
        size = self.dimension
        if self.rows.lengths.max() > PARAMETERS.longest_row or size > PARAMETERS.largest_dimension:
            raise Breakdown
        normal = self.a_t @ self.rows.scale(theta).to_matrix(size)
        ridge = 1e-14 * normal.diagonal() + 1e-12
        try:
            if not len(self.level) and size <= PARAMETERS.dense_dimension:
                table = normal.toarray()
                table[np.diag_indices(size)] += ridge
                factor = linalg.cho_factor(table, overwrite_a=True, check_finite=False)
                return lambda r, q: (linalg.cho_solve(factor, r, check_finite=False), q)
            corner = -1e-12 * sparse.eye_array(len(self.level))
            blocks = [[normal + sparse.diags_array(ridge), self.e.T], [self.e, corner]]
            lu = splu(sparse.block_array(blocks, format="csc"), permc_spec="COLAMD")
        except (linalg.LinAlgError, RuntimeError) as error:
            raise Breakdown from error

        def solve(r: Vector, q: Vector) -> tuple[Vector, Vector]:
            both = lu.solve(np.concatenate([r, q]))
            return both[:size], both[size:]

        return solve


def _inverse_norms(rows: Sparse) -> Vector:
    squares = rows.reduce(np.add, rows.value**2)
    return np.asarray(1 / np.sqrt(np.where(squares > 0, squares, 1.0)))
