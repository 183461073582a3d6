"""A linear or integer program, given as arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from projcut.core.arrays import Mask, Matrix, Sparse, Vector
from projcut.core.errors import ModelError
from projcut.core.standard_form import Program
from projcut.core.symbols import Symbols

_INFINITE = 1e20  # solvers read a bound of this size as no bound


class Problem:
    """Minimise or maximise ``cost @ x + offset`` within bounds on ``matrix @ x`` and on `x`.

    Parameters
    ----------
    cost
        One number a variable.
    matrix
        The rows, dense or sparse. None means that there are none. A zero that a sparse matrix
        stores counts as a term for the robust families.
    row_lower, row_upper
        Bounds on the rows: one number for all, or one each. Equal bounds make an equality.
    lower, upper
        Bounds on the variables. Variables are nonnegative unless `lower` says otherwise.
    integer
        Whether the variables are integer: one flag for all, or one each.
    maximize
        The sense of the objective.
    offset
        A constant in the objective.

    Examples
    --------
    >>> Problem([3, 2], [[1, 1]], row_upper=4, upper=3, maximize=True)
    Problem(maximize, 2 variables, 1 rows)
    """

    def __init__(
        self,
        cost: ArrayLike,
        matrix: ArrayLike | Matrix | None = None,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        integer: ArrayLike = False,
        maximize: bool = False,
        offset: float = 0.0,
    ) -> None:
        self.cost = _numbers("cost", cost)
        if self.cost.ndim != 1:
            raise ModelError(f"'cost' has shape {self.cost.shape}. Give one number a variable.")
        self.matrix: Matrix = _matrix(matrix, len(self.cost))
        height, width = self.matrix.shape
        self.row_lower = _one_each("row_lower", row_lower, height)
        self.row_upper = _one_each("row_upper", row_upper, height)
        self.lower = _one_each("lower", lower, width)
        self.upper = _one_each("upper", upper, width)
        self.integer: Mask = _one_each("integer", integer, width) != 0
        self.maximize = bool(maximize)
        self.offset = float(offset)

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"Problem({sense}, {len(self.cost)} variables, {self.matrix.shape[0]} rows)"


def to_program(problem: Problem, symbols: Symbols) -> tuple[Program, float]:
    """Check a problem and return it as a minimisation, with the sign of its objective."""
    rows = symbols.stated = Sparse.of(problem.matrix)
    _check_coefficients(problem, rows, symbols)
    lower, upper = _bounds(problem.lower, problem.upper, "Variable", symbols.variable_name)
    row_lower, row_upper = _bounds(
        problem.row_lower, problem.row_upper, "Constraint", symbols.constraint_name
    )
    factor = -1.0 if problem.maximize else 1.0
    program = Program(
        factor * problem.cost,
        lower,
        upper,
        problem.integer,
        rows.keep(rows.value != 0),
        row_lower,
        row_upper,
        factor * problem.offset,
    )
    return program, factor


def _check_coefficients(problem: Problem, rows: Sparse, symbols: Symbols) -> None:
    advice = f"Coefficients must be numbers below {_INFINITE:g} in size; check the data behind it."
    for j in np.flatnonzero(~(np.abs(problem.cost) < _INFINITE)):
        raise ModelError(
            f"The objective {symbols.objective_name}has the coefficient {_show(problem.cost[j])} "
            f"on {symbols.variable_name(j)!r}. {advice}"
        )
    if not np.isfinite(problem.offset):
        raise ModelError(
            f"The objective {symbols.objective_name}has the constant {_show(problem.offset)}. "
            "Check the data behind it."
        )
    for k in np.flatnonzero(~(np.abs(rows.value) < _INFINITE)):
        raise ModelError(
            f"Constraint {symbols.constraint_name(rows.row[k])!r} has the coefficient "
            f"{_show(rows.value[k])} on {symbols.variable_name(rows.index[k])!r}. {advice}"
        )


def _bounds(lower: Vector, upper: Vector, kind: str, name: Any) -> tuple[Vector, Vector]:
    for i in np.flatnonzero(~(lower < _INFINITE) | ~(upper > -_INFINITE)):
        raise ModelError(
            f"{kind} {name(i)!r} has the bounds {_show(lower[i])} and {_show(upper[i])}. "
            "Give each bound a finite value, or leave it out."
        )
    return np.where(lower > -_INFINITE, lower, -np.inf), np.where(upper < _INFINITE, upper, np.inf)


def _show(number: float) -> str:
    return "NaN" if np.isnan(number) else f"{number:g}"


def _numbers(name: str, values: ArrayLike) -> Vector:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name!r} must be an array of numbers, but: {error}.") from error


def _one_each(name: str, values: ArrayLike, size: int) -> Vector:
    numbers = _numbers(name, values)
    if numbers.shape not in ((), (size,)):
        raise ModelError(f"{name!r} has shape {numbers.shape}. Give one value, or {size} of them.")
    return np.full(size, numbers)


def _matrix(matrix: Any, width: int) -> Matrix:
    if not issparse(matrix):
        matrix = _numbers("matrix", [] if matrix is None else matrix)
        if matrix.shape == (0,):
            matrix = matrix.reshape(0, width)
    if matrix.ndim != 2 or matrix.shape[1] != width:
        raise ModelError(
            f"'matrix' has shape {matrix.shape}, but 'cost' has {width} entries. "
            "Give one column a variable."
        )
    rows = csr_array(matrix, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    if getattr(matrix, "format", None) in ("bsr", "dia"):  # their zeros are padding, not terms
        rows.eliminate_zeros()
    return rows
