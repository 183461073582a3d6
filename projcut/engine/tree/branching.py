"""Chooses what to branch on, by pseudocosts and strong branching."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from projcut.core.arrays import Mask, Vector
from projcut.core.cut import Cuts
from projcut.core.tolerances import INTEGER_TOLERANCE, ZERO
from projcut.engine.columns.problem import ColumnProblem
from projcut.engine.tree.classes import Bound, Bounds, Class, cells
from projcut.engine.tree.incumbents import Group, is_fractional, used_columns
from projcut.engine.tree.node import Node, NodeRelaxation
from projcut.engine.tree.parameters import PARAMETERS


class Choice(NamedTuple):
    """A variable of the model or a class of columns, whose `value` is fractional."""

    subject: int | tuple[int, Bounds]
    value: float


class Branching:
    def __init__(self, problem: ColumnProblem) -> None:
        self._problem = problem
        # For each subject and side: the sum of the gains per unit, and their number.
        self._pseudocosts: dict[object, Vector] = {}
        self._total = np.full((2, 2), 1e-9)

    def children(self, relaxation: NodeRelaxation, node: Node) -> list[Node]:
        """Return the parts of `node`, the better first; none if nothing tells them apart.

        Fixing may have narrowed `node`, so the candidates come from the relaxation's own node.
        """
        solution, (shapes, weights) = relaxation.solution, relaxation.columns
        choices = self._choices(relaxation.node, solution.point, shapes, weights)
        if not choices:
            return []
        choice = self._best(choices, relaxation, shapes, solution.objective)
        share, low = choice.value % 1, float(np.floor(choice.value))
        parts = []
        for side, distance, ends in ((1, 1 - share, (low + 1, np.inf)), (0, share, (-np.inf, low))):
            child = _narrowed(node, choice.subject, *ends)
            observe = partial(self._observe, choice.subject, side, distance, solution.objective)
            parts.append(replace(child, depth=node.depth + 1, observe=observe))
        return parts if share > 0.2 else parts[::-1]

    def _choices(self, node: Node, point: Vector, shapes: Cuts, weights: Vector) -> list[Choice]:
        """Variables come first, except the sums of many columns that classes can take apart."""
        space = self._problem.space
        program, point = space.program, point[: space.program.width]
        by_class = [
            f
            for f, pricer in enumerate(space.pricers)
            if pricer.can_be_narrowed and program.integer[pricer.variables].any()
            if not (pricer.is_block and pricer.is_single)
        ]
        sums = np.zeros(program.width, dtype=bool)
        for f in by_class:
            sums[space.pricers[f].variables] = not space.pricers[f].is_single
        error = np.abs(point - np.round(point)) * program.integer
        inside = (point > node.lower) & (point < node.upper)

        def variables(mask: Mask) -> list[Choice]:
            return [Choice(j, float(point[j])) for j in np.flatnonzero(mask & inside).tolist()]

        return (
            variables((error > INTEGER_TOLERANCE) & ~sums)
            or [choice for f in by_class for choice in self._classes(f, node, shapes, weights)]
            or variables(error > INTEGER_TOLERANCE)
            or variables((error > ZERO) & ~sums)  # a solution that rounding spoils
        )

    def _classes(self, family: int, node: Node, shapes: Cuts, weights: Vector) -> list[Choice]:
        space = self._problem.space
        pricer, group = space.pricers[family], used_columns(space, family, shapes, weights)
        if not is_fractional(group.weights).any():
            return []
        if is_fractional(total := group.weights.sum()):
            return [Choice((family, ()), float(total))]
        steps = np.where(space.program.integer[pricer.variables], 1.0, pricer.steps)
        steps = np.where(pricer.has_fractions, pricer.steps, steps)
        found = []
        for cell in cells(c for c in node.classes if c.family == family):
            part = _inside(group, cell)
            if is_fractional(total := part.weights.sum()):
                found.append(Choice((family, cell), float(total)))
            else:
                splits = _splits(part, steps, PARAMETERS.candidates)
                found += [Choice((family, (*cell, *more)), value) for more, value in splits]
        return found

    def _best(
        self, choices: list[Choice], relaxation: NodeRelaxation, shapes: Cuts, objective: float
    ) -> Choice:
        scores = [self._estimate(choice) for choice in choices]
        width = max(2, PARAMETERS.candidates - relaxation.node.depth // 3)
        best = [choices[int(k)] for k in np.argsort(np.negative(scores), kind="stable")[:width]]
        observations = self._pseudocosts.get(best[0].subject, np.zeros((2, 2)))[:, 1].min()
        if len(best) == 1 or observations >= PARAMETERS.reliability:
            return best[0]
        # Without new columns the gains are too high, but they tell the candidates apart.
        rows = [self._row(choice, relaxation, shapes) for choice in best]
        values = relaxation.master.probe(np.array(rows), np.array([c.value for c in best]))
        scale = max(abs(objective), 1.0)
        gains = np.clip(values - objective, 1e-6 * scale, 1e3 * scale)
        return best[int(np.argmax(gains.prod(axis=1)))]

    def _row(self, choice: Choice, relaxation: NodeRelaxation, shapes: Cuts) -> Vector:
        """Return what each kept variable and each column adds to the choice's value."""
        space, subject = self._problem.space, choice.subject
        if isinstance(subject, tuple):
            members = relaxation.members(shapes, Class(*subject)) & space.counted(shapes)
            return np.concatenate([np.zeros(len(space.kept)), members])
        slot = np.zeros(space.size)
        slot[: space.slots] = space.generated == subject
        return np.concatenate([space.kept == subject, shapes.rows.dot(slot)])

    def _estimate(self, choice: Choice) -> float:
        mean = self._total[:, 0] / self._total[:, 1]
        seen = self._pseudocosts.get(choice.subject)
        rates = mean if seen is None else (seen[:, 0] + mean / 2) / (seen[:, 1] + 0.5)
        share = choice.value % 1
        return float(rates[0] * share * rates[1] * (1 - share))

    def _observe(
        self, subject: object, side: int, distance: float, before: float, after: float
    ) -> None:
        observation = max(after - before, 0.0) / max(distance, 0.01), 1.0
        self._pseudocosts.setdefault(subject, np.zeros((2, 2)))[side] += observation
        self._total[side] += observation


def _narrowed(node: Node, subject: int | tuple[int, Bounds], least: float, most: float) -> Node:
    if not isinstance(subject, tuple):
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[subject], upper[subject] = max(lower[subject], least), min(upper[subject], most)
        return replace(node, lower=lower, upper=upper)
    classes = list(node.classes)
    k = next((k for k, c in enumerate(classes) if c[:2] == subject), len(classes))
    old = classes[k] if k < len(classes) else Class(*subject)
    classes[k : k + 1] = [old._replace(least=max(old.least, least), most=min(old.most, most))]
    return replace(node, classes=tuple(classes))


def _inside(group: Group, bounds: Bounds) -> Group:
    keep = np.ones(len(group.weights), dtype=bool)
    for j, below, above, is_above in bounds:
        values = group.table[:, group.positions == j].sum(axis=1)
        keep &= (values > (below + above) / 2) == is_above
    return Group(group.positions, group.table[keep], group.weights[keep])


def _splits(group: Group, steps: Vector, tries: int) -> list[tuple[Bounds, float]]:
    """Return shortest sequences of bounds within which the weights' total is fractional."""
    loose = group.table[is_fractional(group.weights)]
    if len(loose) < 2:
        return []
    top, varied = loose.max(axis=0), np.flatnonzero(np.ptp(loose, axis=0) > 0)
    if (stepped := varied[steps[group.positions[varied]] > 0]).size:
        varied = stepped
    bounds, totals = [], []
    for k in varied.tolist():
        j, values = int(group.positions[k]), group.table[:, k]
        middle = (top[k] + values[values < top[k]].max()) / 2
        ends = (top[k] - steps[j], top[k]) if steps[j] else (middle, np.nextafter(middle, np.inf))
        bounds.append(Bound(j, float(ends[0]), float(ends[1]), True))
        totals.append(float(group.weights[values >= top[k]].sum()))
    direct = [((b,), t) for b, t in zip(bounds, totals, strict=True) if is_fractional(np.array(t))]
    if direct:
        return [*direct]
    # Each side has an integer total, and the one with the top value has fractional weights in it.
    return [
        ((bound, *more), total)
        for bound in bounds[:tries]
        for more, total in _splits(_inside(group, (bound,)), steps, 1)
    ]
