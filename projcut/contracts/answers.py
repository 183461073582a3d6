"""Checks what a constraint oracle returned, and puts it in batches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from projcut.core.arrays import Sparse
from projcut.core.cut import NO_CUTS, Cut, Cuts
from projcut.core.errors import FamilyError
from projcut.core.extension import Addition, Extension
from projcut.core.standard_form import Program

_INFINITE = 1e20


class NotFinite(FamilyError):
    """An oracle's arithmetic broke down, which it may do only far out."""


def read_answer(answer: Any, width: int, name: str) -> tuple[Cuts, Sequence[Addition]]:
    """Return the cuts and the extensions of an oracle on `width` variables."""
    if answer is None or isinstance(answer, Cuts):
        return read_cuts(answer, width, name), ()
    listed = list(answer) if isinstance(answer, Iterable) else [answer]
    cuts, batches, additions = [], [], []
    for item in listed:
        if isinstance(item, Extension):
            additions.append(_read_extension(item, width, name))
        elif isinstance(item, Addition):
            additions.append(item)
        elif isinstance(item, Cuts):
            batches.append(read_cuts(item, width, name))
        else:
            cuts.append(item)
    return Cuts.join([*batches, read_cuts(cuts, width, name)]), additions


def read_cuts(answer: Any, width: int, name: str) -> Cuts:
    if answer is None:
        return NO_CUTS
    cuts = answer if isinstance(answer, Cuts) else _pack(answer, width, name)
    if not len(cuts):
        return NO_CUTS
    values = cuts.rows.value
    if np.count_nonzero(np.isfinite(values)) < len(values) or not cuts.rhs.min() > -np.inf:
        raise _not_finite(name, "a cut")
    if np.count_nonzero(values) == len(values):
        return cuts
    return replace(cuts, rows=cuts.rows.keep(values != 0))


def addition_of(
    rows: Sparse,
    sides: tuple[Any, Any],
    width: int,
    domains: Sequence[tuple[float, float, bool]],  # of the new variables
    name: str,
    tag: Any,
) -> Addition:
    lower, upper, integer = np.array([(0.0, 0.0, False)] * width + [*domains]).reshape(-1, 3).T
    lows, highs = np.append(lower, sides[0]), np.append(upper, sides[1])
    if not (np.isfinite(rows.value).all() and (lows < np.inf).all() and (highs > -np.inf).all()):
        raise _not_finite(name, "an extension")
    lower[lower <= -_INFINITE], upper[upper >= _INFINITE] = -np.inf, np.inf
    rows = rows.merged(len(lower))
    program = Program.over(np.zeros(len(lower)), lower, upper)
    program = replace(program.with_rows(rows.keep(rows.value != 0), *sides), integer=integer != 0)
    return Addition(program.with_integral_bounds(), len(domains), tag)


def _read_extension(extension: Extension, width: int, name: str) -> Addition:
    domains = _domains(extension.variables, width, name)
    cuts = read_cuts(extension.constraints, width + len(domains), name)
    sides = np.full(len(cuts), -np.inf), cuts.rhs
    return addition_of(cuts.rows, sides, width, domains, name, extension.tag)


def _domains(variables: Any, width: int, name: str) -> list[tuple[float, float, bool]]:
    if isinstance(variables, Integral) and int(variables) >= 0:
        return [(0.0, np.inf, False)] * int(variables)
    try:
        listed = list(variables)
        if all(isinstance(item, Integral) and item == j for j, item in enumerate(listed, width)):
            return [(0.0, np.inf, False)] * len(listed)  # their own numbers
        return [_domain(*item) for item in listed]
    except (TypeError, ValueError):
        raise FamilyError(
            f"{name!r} returned an extension whose variables are {variables!r}. A family on arrays "
            "gives their number, or for each (lower, upper) or (lower, upper, integer)."
        ) from None


def _domain(lower: Any, upper: Any, integer: Any = False) -> tuple[float, float, bool]:
    ends = -np.inf if lower is None else lower, np.inf if upper is None else upper
    return float(ends[0]), float(ends[1]), bool(integer)


def _not_finite(name: str, what: str) -> NotFinite:
    return NotFinite(
        f"{name!r} returned {what} with NaN or an infinite number in it. "
        "Check its data, and look for a division by zero."
    )


def _pack(answer: Any, width: int, name: str) -> Cuts:
    listed = list(answer) if isinstance(answer, Iterable) else [answer]
    if not listed:
        return NO_CUTS
    for cut in listed:
        if not isinstance(cut, Cut):
            raise FamilyError(
                f"{name!r} returned a {type(cut).__name__}, which is not a cut. "
                "Return projcut.Cut.at_most(...) or projcut.Cut.at_least(...)."
            )
        if cut.indices is None and len(cut.coefficients) != width:
            raise FamilyError(
                f"{name!r} returned a cut with {len(cut.coefficients)} coefficients, but has "
                f"{width} variables. Give one coefficient a variable, or pass indices=."
            )
    cuts = Cuts.pack(listed)
    for index in cuts.rows.index[(cuts.rows.index < 0) | (cuts.rows.index >= width)]:
        raise FamilyError(
            f"{name!r} returned a cut on index {index}, but has {width} variables. "
            "Indices are positions in the family's own variables, from 0."
        )
    return Cuts.of(cuts.rows.merged(width), cuts.rhs, factor=cuts.factor, tags=cuts.tags)
