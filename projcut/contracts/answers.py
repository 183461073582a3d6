"""Checks what a constraint oracle returned, and puts it in batches."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from projcut.core.arrays import objects
from projcut.core.cut import NO_CUTS, Cut, Cuts
from projcut.core.errors import FamilyError
from projcut.core.extension import ExtendedForm, Extension
from projcut.core.standard_form import Program

_INFINITE = 1e20


class NotFinite(FamilyError):
    """An oracle's arithmetic broke down, which it may do only far out."""


def read_answer(answer: Any, width: int, name: str) -> tuple[Cuts, list[ExtendedForm]]:
    """Return the cuts and the extensions of an oracle on `width` variables."""
    if answer is None or isinstance(answer, Cuts):
        return read_cuts(answer, width, name), []
    listed = list(answer) if isinstance(answer, Iterable) else [answer]
    cuts, batches, forms = [], [], []
    for item in listed:
        if isinstance(item, Extension):
            forms.append(_read_extension(item, width, name))
        elif isinstance(item, ExtendedForm):
            forms.append(item)
        elif isinstance(item, Cuts):
            batches.append(read_cuts(item, width, name))
        else:
            cuts.append(item)
    return Cuts.join([*batches, read_cuts(cuts, width, name)]), forms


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


def read_step(step: Any, name: str, what: str) -> tuple[float, Any]:
    """Return the length that a projection gave, and its `what`: cuts or constraints."""
    length = step[0] if isinstance(step, tuple | list) and len(step) == 2 else None
    if not isinstance(length, Real) or np.isnan(float(length)):
        raise FamilyError(
            f"The projection of {name!r} returned {step!r}. "
            f"Return a pair: the step length, which is a number, and the {what}."
        )
    return float(length), step[1]


def _read_extension(extension: Extension, width: int, name: str) -> ExtendedForm:
    lower, upper, integer = np.reshape(_domains(extension.variables, width, name), (-1, 3)).T
    cuts = read_cuts(extension.constraints, width + len(lower), name)
    if not ((lower < np.inf).all() and (upper > -np.inf).all()):
        raise _not_finite(name, "an extension")
    lower[lower <= -_INFINITE], upper[upper >= _INFINITE] = -np.inf, np.inf
    new = replace(Program.over(np.zeros(len(lower)), lower, upper), integer=integer != 0)
    tags = objects([extension.tag] * len(cuts))
    cuts = Cuts.of(cuts.rows.merged(width + new.width), cuts.rhs, tags=tags)
    return ExtendedForm(new.with_integral_bounds(), cuts.where(cuts.rhs < np.inf), extension.tag)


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
