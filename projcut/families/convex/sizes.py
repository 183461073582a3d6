"""Estimates how large the variables and terms of an extended formulation will be.

A linear model shows its units in its rows. Here the terms add what they know: the constant in an
argument, the side that a term has to fit under, and the cost that it has to outweigh.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Vector
from projcut.core.expression import ONE, Sum
from projcut.core.powers import power_below
from projcut.core.standard_form import Program
from projcut.families.convex.lifting import Epigraph
from projcut.families.convex.parameters import CONVEX
from projcut.families.convex.reading import ConvexModel, rows_of
from projcut.families.convex.shapes import Shape
from projcut.families.convex.tape import Tape
from projcut.numerics.tightening import implied_bounds
from projcut.numerics.units import Units, objective_scale


class Sizes(NamedTuple):
    units: Units  # of the model's variables and then the new ones
    ratios: list[tuple[float, float]]  # within which each epigraph's ratio lies
    typical: Vector  # of each epigraph's ratio


def sizes_of(model: ConvexModel) -> Sizes:
    lifting, width = model.lifting, model.bounded.width
    lower, upper = implied_bounds(_linear_part(model))
    cost = np.pad(model.bounded.cost, (0, len(lower) - width))
    for j, a in model.cost.linear:
        cost[j] += a
    ratios = [_narrowed(own, lower, upper) for own in lifting.epigraphs]
    hints = [
        hint
        for own, ends in zip(lifting.epigraphs, ratios, strict=True)
        for hint in _hints(own, ends, cost, width)
    ]
    sketch = _linear_part(model, own_only=True)
    demands = np.array([size for _, size in hints])
    sketch = sketch.with_rows(rows_of([argument for argument, _ in hints]), demands, inf)
    sizes = np.pad(Units.of(sketch).variables[:width], (0, len(lower) - width), constant_values=1.0)
    units, typical = sizes.copy(), np.ones(len(ratios))
    if len(wide := np.flatnonzero(sketch.integer & (upper - lower > 1)[:width])):
        sizes[wide] = np.maximum(Units.of(sketch.relaxed()).variables[wide], 1.0)  # in units of 1
    functions = [own for own in lifting.functions if own.slack >= width]
    if functions:
        tape = Tape([own.expression for own in functions])
        at = np.clip(sizes, lower, upper)[tape.pattern.index] * (tape.pattern.index < width)
        slopes = np.nan_to_num(tape.evaluate(at)[1] * at, posinf=0.0, neginf=0.0)
        for own, size in zip(
            functions, tape.pattern.reduce(np.maximum, np.abs(slopes)), strict=True
        ):
            sizes[own.slack] = size or 1.0
            units[own.slack] = power_below(sizes[own.slack] / CONVEX.fineness)
    definitions = [(j, value) for j, value in lifting.definitions if j >= width]
    tape = Tape([value for _, value in definitions if value.terms])
    for _ in range(lifting.depth):
        values = iter(np.nan_to_num(np.abs(tape.values(sizes)), posinf=0.0).tolist())
        for j, value in definitions:
            size = (next(values) if value.terms else _size(value, sizes)) or 1.0
            sizes[j] = min(size, max(-lower[j], upper[j]) or inf)
            units[j] = power_below(sizes[j])
        for k, epigraph in enumerate(lifting.epigraphs):
            typical[k], size = _typical(epigraph, ratios[k], sizes)
            if (j := epigraph.slack) >= width:
                sizes[j] = min(size, max(-lower[j], upper[j]) or inf)
                units[j] = power_below(sizes[j] / CONVEX.fineness)
    return Sizes(Units(units, objective_scale(cost * units)), ratios, typical)


def _linear_part(model: ConvexModel, own_only: bool = False) -> Program:
    """Return the linear rows of the extended formulation, or those on the model's own variables."""
    program, box, rows = model.bounded, model.lifting.box, model.lifting.rows
    if own_only:
        rows = [row for row in rows if all(j < program.width for j, _ in row.expression.linear)]
    else:
        program = program.with_variables(np.zeros(len(box.lower) - program.width), 0.0, 0.0)
        program = replace(program, lower=np.array(box.lower), upper=np.array(box.upper))
    sides = -np.array([row.expression.constant for row in rows])
    lower = np.where([row.is_equality for row in rows], sides, -inf)
    return program.with_rows(rows_of([row.expression for row in rows]), lower, sides)


def _narrowed(own: Epigraph, lower: Vector, upper: Vector) -> tuple[float, float]:
    """Return the ratios at which the term can be within the most that its limit can be."""
    (low, high), p = own.ratios, own.exponent
    most = own.limit.constant + sum(
        a * (upper[j] if a > 0 else lower[j]) for j, a in own.limit.linear
    )
    if own.shape.is_singular:
        low = max(low, 0.0)
    if own.scale != ONE or not np.isfinite(most):
        return low, high
    with np.errstate(all="ignore"):
        most = np.float64(most)
        if own.shape is Shape.POWER:
            low, high = np.fmax(low, -(most ** (1 / p))), np.fmin(high, most ** (1 / p))
        elif own.shape is Shape.EXP:
            high = np.fmin(high, np.log(most))
        elif own.shape is Shape.LOG:
            low = np.fmax(low, np.exp(-most))
        elif own.shape is not Shape.ENTROPY and (most > 0) == (own.shape is Shape.INVERSE):
            low = np.fmax(low, abs(most) ** (1 / p))
    return (float(low), float(high)) if low <= high and low < inf and high > -inf else own.ratios


def _hints(
    own: Epigraph, ratios: tuple[float, float], cost: Vector, width: int
) -> Iterator[tuple[Sum, float]]:
    """Yield an argument in the model's own variables, with a size that it is likely to have."""
    argument = own.original
    if not argument.linear or argument.linear[-1][0] >= width:
        return
    if own.shape is Shape.EXP:
        yield argument, max(abs(argument.constant), 1.0)
    elif argument.constant and own.scale == ONE:
        yield argument, abs(argument.constant)
    elif own.scale == ONE:
        before = (max(own.ratios[0], 0.0), own.ratios[1]) if own.shape.is_singular else own.ratios
        if limited := [abs(x) for x, y in zip(ratios, before, strict=True) if x != y and x]:
            yield argument, max(limited)
        elif size := _balanced(own, cost):
            yield argument, min(max(size, 1e-12), min(max(-ratios[0], ratios[1]), 1e12) or 1.0)


def _balanced(own: Epigraph, cost: Vector) -> float | None:
    """Return the size of an argument at which its term's slope offsets its linear cost."""
    linear, p = own.original.linear, own.exponent
    pull = abs(sum(cost[j] / a for j, a in linear)) / len(linear)
    if not pull or own.slack < 0 or not cost[own.slack] or p == 1 or own.shape is Shape.ENTROPY:
        return None
    weight = abs(cost[own.slack] / dict(own.limit.linear)[own.slack]) * (abs(p) or 1.0)
    with np.errstate(over="ignore"):
        return float(np.float64(pull / weight) ** (1 / (p - 1)))


def _size(expression: Sum, sizes: Vector) -> float:
    return max([abs(expression.constant), *(abs(a) * sizes[j] for j, a in expression.linear)])


def _typical(own: Epigraph, ratios: tuple[float, float], sizes: Vector) -> tuple[float, float]:
    """Return the usual ratio of a term, and its usual value."""
    (low, high), scale = ratios, _size(own.scale, sizes) or 1.0
    if own.shape is Shape.EXP:
        middle = (
            max((low + high) / 2, high - 4) if high - low < 50 else min(max(0.0, low), high - 1)
        )
        ratio = float(np.clip(middle, -300, 300))
        return ratio, scale * float(np.exp(ratio))
    ratio = min(max(_size(own.argument, sizes) / scale, low, -high), max(-low, high)) or 1.0
    if own.shape is Shape.ENTROPY:
        return ratio, scale * ratio
    with np.errstate(over="ignore"):
        return ratio, scale * float(np.clip(np.float64(ratio) ** own.exponent, 1e-100, 1e100))
