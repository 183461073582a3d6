"""What all families have in common: each reshapes the program once, and undoes it once."""

from __future__ import annotations

from abc import ABC
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from projcut.core.arrays import NO_INDICES, Indices, Sparse, Vector
from projcut.core.bracket import Bracket
from projcut.core.cut import Cuts
from projcut.core.errors import FamilyError
from projcut.core.options import Options
from projcut.core.problem import Problem
from projcut.core.standard_form import Program, Solution
from projcut.core.structure import MASTER, Structure
from projcut.core.symbols import Symbols, describe, members
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.runtime.monitor import Account
from projcut.runtime.workers import Workers


@dataclass(frozen=True)
class Context:
    """What a family may know about the solve that it takes part in."""

    original: Program  # in the user's units, before any family reshaped it
    sense: float  # its objective is this times the user's
    units: Units  # of the program that the families reshape
    symbols: Symbols
    options: Options
    clock: Clock
    workers: Workers
    families: Sequence[Family]
    solve: Callable[[Problem, Sequence[Family], Symbols, Options, Clock], Any]  # gives a report
    say: Callable[[str], None]  # writes a line to the log
    master: Account  # what it has cost so far
    bracket: Bracket  # to be read only
    removed: Indices = field(default_factory=lambda: NO_INDICES)  # by earlier reductions
    watched: Indices = field(default_factory=lambda: NO_INDICES)  # variables of earlier oracles
    prepared: Mapping[int, Any] = field(default_factory=dict)  # by the id of a `Scaling` family
    heuristics: Sequence[tuple[Any, Indices]] = ()  # each with its variables; they reshape nothing

    def without_blocks(self, family: str, reason: str) -> Structure:
        """Return the structure of a model in which a family has found no blocks."""
        labels = np.full(self.original.height, MASTER), np.full(self.original.width, MASTER)
        links = NO_INDICES, NO_INDICES
        return Structure(family, reason, *labels, self.original.rows, self.symbols, *links)

    def variables_of(self, family: Family) -> Indices:
        if not hasattr(family, "variables"):
            raise FamilyError(
                f"{name_of(family)!r} has no variables. "
                "Call super().__init__(variables) in its constructor."
            )
        return self.symbols.variable_numbers(family.variables, name_of(family))


class Submodels(NamedTuple):
    """The further models that a family stands for, by which a conflict is explained."""

    keys: Sequence[Any]
    variables: Indices  # of the main model, of which each has copies
    read: Callable[[Any], tuple[Program, Symbols, Indices]]  # a key's model, with those copies
    source_of: Callable[[Any], int | None] | None = None  # the model that a cut's tag blames


@dataclass(frozen=True)
class Reduction:
    """A family's part in one solve.

    Numbers stay stable, so that families compose: a reduction may append variables and rows,
    free rows and mark variables as removed, but it renumbers nothing. Whatever changes during
    the solve lives in the oracles here, never in the family, which may be in several at once.
    """

    program: Program
    oracles: Sequence[tuple[OracleFamily, Indices]] = ()  # each with its variables
    restore: Callable[[Solution], Solution] | None = None
    removed: Indices = field(default_factory=lambda: NO_INDICES)  # variables, now in no row
    # If its one oracle serves several families: each with its variables. A cut's `owner` is
    # then its family's position here.
    covered: Sequence[tuple[Family, Indices]] = ()
    # If its oracles are blocks: for each, the variables of its identical copies, one copy a line.
    copies: Sequence[Indices] = ()
    # The key and variables of each block, whose solution is its column if it is never priced.
    blocks: Sequence[tuple[Any, Indices]] = ()
    sums: tuple[Indices, Sparse] | None = None  # new variables, and the terms that each stands for
    scaled: bool = False  # whether its oracles work in the program's units, and not the user's
    # Return, for a point in the user's units, the rows that the certificate has to check besides
    # the model's own, and what the objective is beyond the model's own: infinite if unproven.
    worst_rows: Callable[[Vector], Cuts] | None = None
    row_sides: Callable[[Vector], Vector] | None = None  # the user's, if those rows are tangents
    surcharge: Callable[[Vector], float] | None = None
    reformulates: bool = False  # whether the model, with any `submodels`, implies all that it adds
    submodels: Submodels | None = None
    restricts: bool = False  # whether it demands more than the user's model, so that no bound holds
    structure: Structure | None = None  # of a decomposition, even if it chose not to use it
    patience: float = np.inf  # the work after which the monolithic model may be the better bet
    known: Solution | None = None  # of the program that it was given; every family accepts it
    note: str = ""  # for the report's message


def abandoned(program: Program, context: Context) -> Reduction:
    """Return a reduction that costs nothing and claims nothing, for when the clock has run out."""

    def restore(solution: Solution) -> Solution:
        raise context.clock.stop()

    empty = program.with_rows_freed(np.arange(program.height))
    return Reduction(empty, restore=restore, restricts=True)


class Family:
    """Anything that can be added to a model to be generated lazily."""


class OracleFamily(Family, ABC):
    """A family that is its own oracle, on a list of the model's variables."""

    def __init__(self, variables: Any) -> None:
        self.variables = members(variables)


def name_of(family: Family) -> str:
    return str(getattr(family, "name", None) or type(family).__name__)


def named_variables(family: Family) -> Sequence[Any]:
    """Return the variables that the family names. They need not appear in any row."""
    return members(getattr(family, "variables", ()))


def require_family(family: object) -> None:
    if not isinstance(family, Family):
        raise FamilyError(
            f"{describe(family)} is not a family. Pass an instance of a built-in family, or of "
            "a subclass of projcut.ConstraintFamily or projcut.ColumnFamily."
        )
