"""What all families have in common: each reshapes the program once, and undoes it once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from projcut.arrays import NO_INDICES, Indices, Vector
from projcut.clock import Clock
from projcut.cuts import Cuts
from projcut.errors import FamilyError
from projcut.options import Options
from projcut.parallel import Workers
from projcut.program import Program, Solution
from projcut.symbols import Symbols, describe, members
from projcut.units import Units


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
    removed: Indices = field(default_factory=lambda: NO_INDICES)  # by earlier reductions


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
    scaled: bool = False  # whether its oracles work in the program's units, and not the user's
    # Return, for a point in the user's units, the rows that the certificate has to check besides
    # the model's own, and what the objective is beyond the model's own.
    worst_rows: Callable[[Vector], Cuts] | None = None
    surcharge: Callable[[Vector], float] | None = None
    restricts: bool = False  # whether it demands more than the user's model, so that no bound holds
    note: str = ""  # for the report's message


class Family(ABC):
    """Anything that can be added to a model to be generated lazily."""

    _stage: ClassVar[int] = 2  # families reduce in order of their stage
    _aliases: Sequence[Any] = ()  # the user's objects that this family stands for

    @property
    def _name(self) -> str:
        return str(getattr(self, "name", None) or type(self).__name__)

    @abstractmethod
    def _reduce(self, program: Program, context: Context) -> Reduction:
        """Return the program that the loop is to solve, and the oracles that complete it."""

    def _declared(self) -> Sequence[Any]:
        """Return the variables that the family names. They need not appear in any row."""
        return members(getattr(self, "variables", ()))

    def _answers_to(self, key: object) -> bool:
        """Return whether a user who asks a report about `key` means this family."""
        if isinstance(key, str):
            return key == self._name
        return any(key is alias for alias in (self, *self._aliases))


class OracleFamily(Family):
    """A family that is its own oracle, on a list of the model's variables."""

    _effort: int = 1  # about how many linear programs one call solves

    def __init__(self, variables: Any) -> None:
        self.variables = members(variables)

    def _reduce(self, program: Program, context: Context) -> Reduction:
        if not hasattr(self, "variables"):
            raise FamilyError(
                f"{self._name!r} has no variables. "
                "Call super().__init__(variables) in its constructor."
            )
        numbers = context.symbols.variable_numbers(self.variables, self._name)
        return Reduction(program, [(self._for_solve(context), numbers)])

    def _has_heuristic(self) -> bool:
        return False

    def _for_solve(self, context: Context) -> OracleFamily:
        """Return the oracle for one solve: the family itself, unless it needs state."""
        return self


def require_family(family: object) -> None:
    if not isinstance(family, Family):
        raise FamilyError(
            f"{describe(family)} is not a family. Pass an instance of a built-in family, or of "
            "a subclass of projcut.ConstraintFamily or projcut.ColumnFamily."
        )
