"""The blocks of a decomposition and what links them, in the model's own names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import Indices, Sparse
from projcut.core.figures import new_axes
from projcut.core.symbols import Symbols

MASTER, PRESOLVED = -1, -2  # in place of the number of a block
_SHOWN = 8  # components in a line
_PIXELS = 400  # along a side of a picture
_INDEX = re.compile(r"\[[^\]]*\]$|_?\(.*\)_?$|(_-?\d+)+$")  # as Pyomo and PuLP write them


class BlockSize(NamedTuple):
    """The size of one block of a `Structure`."""

    constraints: int
    variables: int
    nonzeros: int


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """How `Benders` or `DantzigWolfe` split the model, and why. Print it, or `plot` it.

    Attributes
    ----------
    family
        The name of the family.
    reason
        Why this split was chosen, or why there is none.
    constraint_blocks, variable_blocks
        The block of each constraint and variable, in the model's order. It is -1 for one in the
        master or in several blocks, and -2 for one that presolving removed.
    """

    family: str
    reason: str
    constraint_blocks: Indices
    variable_blocks: Indices
    _rows: Sparse
    _symbols: Symbols
    _linking_variables: Indices
    _linking_constraints: Indices

    @cached_property
    def blocks(self) -> list[BlockSize]:
        """The numbers of `constraints`, `variables` and `nonzeros` of each block."""
        rows, variables = self.constraint_blocks, self.variable_blocks
        count = max(rows.max(initial=MASTER), variables.max(initial=MASTER), MASTER) + 1
        labels = rows, variables, rows.repeat(self._rows.lengths)
        sizes = (np.bincount(own[own >= 0], minlength=count).tolist() for own in labels)
        return list(map(BlockSize, *sizes))

    @cached_property
    def linking_variables(self) -> dict[str, int]:
        """How many variables of each component tie blocks to the master or to each other."""
        return _components(map(self._symbols.variable_name, self._linking_variables.tolist()))

    @cached_property
    def linking_constraints(self) -> dict[str, int]:
        """How many constraints of each component are in the master and hold variables of blocks."""
        return _components(map(self._symbols.constraint_name, self._linking_constraints.tolist()))

    def variables_in(self, block: int) -> list[Any]:
        """Return the model's own variables in a block, or with -1 those in the master.

        Parameters
        ----------
        block
            Its number, from 0.
        """
        return [
            self._symbols.variables[j]
            for j in np.flatnonzero(self.variable_blocks == block).tolist()
        ]

    def constraints_in(self, block: int) -> list[Any]:
        """Return the model's own constraints in a block, or with -1 those in the master.

        Parameters
        ----------
        block
            Its number, from 0.
        """
        return [
            self._symbols.constraints[i]
            for i in np.flatnonzero(self.constraint_blocks == block).tolist()
        ]

    @property
    def headline(self) -> str:
        """One line, as the log has it."""
        if not self.blocks:
            return f"{self.family} found no blocks. {self.reason}"
        variables, constraints = len(self._linking_variables), len(self._linking_constraints)
        links = f"{_span([variables], 'variable')} and {_span([constraints], 'constraint')}"
        return f"{self.family}: {self._sizes()}, linked by {links}. {self.reason}"

    def plot(self, axes: Any = None) -> Any:
        """Draw the matrix as written and as reordered, and return the two Matplotlib axes.

        The blocks are framed, and the border is shaded. Needs the extra ``plot``.

        Parameters
        ----------
        axes
            Two axes to draw on. The default is a new figure.
        """
        before, after = axes = new_axes(2, (10, 5)) if axes is None else axes
        rows, variables = self.constraint_blocks, self.variable_blocks
        self._draw(before, "as written", lambda labels: np.arange(len(labels)))
        self._draw(after, f"reordered: {_span([len(self.blocks)], 'block')}", _places)
        top = left = 0
        for height, width, _ in self.blocks:
            xs, ys = [left, left + width], [top, top + height]
            after.fill(np.repeat(xs, 2), [*ys, *ys[::-1]], fill=False, color="C0", linewidth=0.7)
            top, left = top + height, left + width
        for shade, start, labels in ((after.axhspan, top, rows), (after.axvspan, left, variables)):
            shade(start, start + np.count_nonzero(labels == MASTER), color="C1", alpha=0.4)
        if (rows == PRESOLVED).any() or (variables == PRESOLVED).any():
            after.set_xlabel("variables: blocks, border, presolved")
        return axes

    def _draw(self, ax: Any, title: str, places: Callable[[Indices], Indices]) -> None:
        rows, variables = self.constraint_blocks, self.variable_blocks
        height, width = max(len(rows), 1), max(len(variables), 1)
        image = np.zeros((tall := min(height, _PIXELS), wide := min(width, _PIXELS)))
        down, across = places(rows)[self._rows.row], places(variables)[self._rows.index]
        image[down * tall // height, across * wide // width] = 1.0
        ax.imshow(image, "Greys", vmin=0, vmax=1.3, aspect="auto", extent=(0, width, height, 0))
        ax.set(title=title, xlabel="variables", ylabel="constraints")
        ax.set(xlim=(-0.01 * width, 1.01 * width), ylim=(1.01 * height, -0.01 * height))

    def _sizes(self) -> str:
        constraints, variables, _ = zip(*self.blocks, strict=True)
        sizes = f"{_span(constraints, 'constraint')} and {_span(variables, 'variable')}"
        return f"{_span([len(self.blocks)], 'block')} of {sizes}"

    def __str__(self) -> str:
        if not self.blocks:
            return self.headline
        lines = {
            self.family: self._sizes(),
            "linking variables": _listed(self.linking_variables),
            "linking constraints": _listed(self.linking_constraints),
        }
        rows = int((self.constraint_blocks == PRESOLVED).sum())
        variables = int((self.variable_blocks == PRESOLVED).sum())
        if rows or variables:
            lines["presolved"] = (
                f"{_span([rows], 'constraint')} and {_span([variables], 'variable')}"
            )
        lines["why"] = self.reason
        return "\n".join(
            fill(text, 100, initial_indent=f"{label:<20} ", subsequent_indent=21 * " ")
            for label, text in lines.items()
        )

    def __repr__(self) -> str:
        return f"<Structure: {self.headline}>"


def _places(labels: Indices) -> Indices:
    """Return each position in the order of the blocks, then the master, then the presolved."""
    order = np.where(labels < 0, len(labels) - labels, labels).argsort(kind="stable")
    return order.argsort()


def _components(names: Iterable[str]) -> dict[str, int]:
    stems = (re.sub(r"\[[^\]]*\]", "[*]", _INDEX.sub("", name)) or name for name in names)
    return dict(Counter(stems))


def _listed(counts: dict[str, int]) -> str:
    texts = [name if count == 1 else f"{name} ({count})" for name, count in counts.items()]
    more = f", and {len(texts) - _SHOWN} more" if len(texts) > _SHOWN else ""
    return ", ".join(texts[:_SHOWN]) + more or "none"


def _span(sizes: Iterable[int], noun: str) -> str:
    low, high = min(sizes := list(sizes)), max(sizes)
    if low < high:
        return f"{low} to {high} {noun}s"
    return f"1 {noun}" if low == 1 else f"{low} {noun}s"
