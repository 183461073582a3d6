"""All that a family can do beyond `ConstraintFamily` and `ColumnFamily`.

A family takes one up by inheriting from it, so a user's method is never mistaken for one.
`benchmarks/hooks.py` measures those that exist for speed.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeVar

from projcut.contracts.reduction import Context, Family, OracleFamily, Reduction, abandoned, name_of
from projcut.contracts.separation import CutsLike
from projcut.core.arrays import Indices, Mask, Objects, Sparse, Vector
from projcut.core.column import Columns
from projcut.core.cut import Cuts
from projcut.core.extension import ExtendedForm
from projcut.core.problem import Problem
from projcut.core.standard_form import Program
from projcut.core.status import Stop
from projcut.core.symbols import Symbols
from projcut.numerics.units import Units
from projcut.runtime.clock import Clock
from projcut.runtime.current_clock import using_clock

Item = TypeVar("Item")


class Stage(IntEnum):
    """The order in which families reduce. Each sees the program as the earlier ones left it."""

    BLOCKS = 0  # rows leave for pricing problems
    ROWS = 1  # rows are replaced or added
    VARIABLES = 2  # variables leave the master
    ORACLES = 3


class Reshaping(ABC):
    """Changes the program, or has oracles of its own for each solve. Called once, before it."""

    stage: ClassVar[Stage] = Stage.ORACLES

    @abstractmethod
    def reduce(self, program: Program, context: Context) -> Reduction:
        """Return the program that the loop is to solve, and the oracles that complete it."""


class Scaling(ABC):
    """Stands for numbers that are not in the program, and so has a say in its units."""

    @abstractmethod
    def prepare(
        self, program: Program, sense: float, symbols: Symbols, families: Any, relax: bool
    ) -> tuple[Units, Any] | None:
        """Return the units that they call for, and what `reduce` finds in `context.prepared`.
        Called before the program is scaled. Of several families, the first gets its units, and
        the others have to work in those."""


class Nonlinear(Scaling):
    """Takes over a model's nonlinear rows, which are an error without such a family.

    It scales those rows as it prepares, so its units come before those of any other family.
    """


class SelfChecking(ABC):
    """Has a better test of a user's function than solving with it."""

    @abstractmethod
    def faults(
        self, problem: Problem, symbols: Symbols, bounds: tuple[float, float], seed: int
    ) -> Iterator[tuple[str, str, Vector]]:
        """Yield the fields of each `Fault`. Called by `check_family`, with its arguments."""


class Decorated:
    """Stands for functions that a user wrote in a modelling language."""

    aliases: Sequence[Any] = ()  # the user's objects, by which a report finds the family
    independent = False  # whether cuts with different tags come from different functions


class Effort(NamedTuple):
    """What a call to an oracle costs. Strategies and trees ration their calls by it."""

    programs: int = 1  # about how many linear programs it solves
    heuristic: bool = False  # whether it has a quick search beside an expensive exact one
    work: float = 0.1  # about how many rounds of a small master it takes as long as
    relaxes: bool = False  # whether without `prove` it answers for a relaxation, at far less cost
    looseness: float = 1e-3  # about how far the optimum of that relaxation is off, as a share
    completes: bool = False  # whether every answer has a `repair`
    curved: bool = False  # whether its cuts are tangents, of which there is no end
    large_programs: bool = False  # whether its LPs are so large that rounds are what counts
    # Whether the estimates of a point that no cut removes may be too low. Only a `repair` that is
    # `proven` then makes an incumbent.
    underestimates: bool = False


class Finding(NamedTuple):
    cuts: CutsLike
    proven: bool = True  # False if only a heuristic looked
    # The family's own completion of a point, such that these cuts hold. From the examined point,
    # and if `proven`, the result satisfies all of the family.
    repair: Callable[[Vector], Vector] | None = None
    work: float = 0.0  # if it is more than that of reading the point; see `Account`
    sample: Vector | None = None  # by how much some sampled costs exceed the point's estimates


class Exhaustive(ABC):
    """A constraint oracle that hides no violated cut behind another, projects exactly, and takes
    points of any size. The engine spares it the second opinions that it gets on other oracles."""

    effort = Effort()
    estimates = 0  # how many of its last variables are estimates of costs, which cuts only raise

    @abstractmethod
    def separate(self, x: Vector) -> CutsLike: ...

    def examine(self, x: Vector, prove: bool, slack: float) -> Finding:
        """Called in place of `separate`. Without `prove`, a heuristic may do. A completion that
        costs more than `slack` gives no better point, so cuts that show this much are enough."""
        return Finding(self.separate(x))

    def reformulate(self, x: Vector) -> ExtendedForm | None:
        """Return an optional form to replace further cuts. Called after a round cuts off `x`."""
        return None

    def reformulate_again(self, tag: Any, x: Vector) -> ExtendedForm | None:
        """Return today's version of the form that had this tag in an earlier solve, whose optimum
        was `x`. Called at a warm start."""
        return None


class Phase(Enum):
    LEARN = auto()  # each call draws a new sample
    ANSWER = auto()  # from the samples so far
    PROVE = auto()  # the same, and a point that is accepted gets the best `repair` there is


class Sampling:
    """Knows its estimates from samples only, so that it has a new cut at almost every call."""

    phase = Phase.LEARN  # set by the engine, which decides when the bound has settled


class Confirming(ABC):
    """Tells whether cuts or columns of an earlier solve are still its own, without a search."""

    @abstractmethod
    def confirm(self, terms: Sparse, tags: Objects) -> tuple[Indices, Cuts | Columns]:
        """Return the positions of those that it confirms, and each as it is today. The data may
        have changed in any way. Called at a warm start, and saves asking at the old points."""


class Curvature(NamedTuple):
    tangents: Cuts  # at a point, one for each inequality, with the tag that its cuts always have
    roots: Sparse  # rows D such that ``D.T @ D`` is the Hessian of the inequalities' weighted sum


class Curved(ABC):
    """Its cuts are tangents to smooth inequalities."""

    @abstractmethod
    def curvature(self, x: Vector, tags: Objects, multipliers: Vector) -> Curvature | None:
        """Return None if the second derivatives are unknown. The `multipliers` are those of cuts
        with these `tags`, as written. Called for the steps of Newton's method."""


class Guessing:
    """Helps to a first feasible point. The engine checks whatever comes of it."""

    def guess(self, x: Vector) -> Vector | None:
        """Return a good point made from the outer point. Called after the first master solve by
        `auto`, and after the last one at the root of an integer master."""
        return None

    def restriction(self, x: Vector, margin: float) -> Cuts | None:
        """Return rows that imply all of the family near the outer point `x`, with room to spare if
        `margin` is 1, not 0. Called when a strategy first wants an inner point."""
        return None


class Keeping(ABC):
    """Keeps the work behind the incumbent, which its reduction needs to restore that point."""

    @abstractmethod
    def keep(self, x: Vector) -> None:
        """Called when `x` has become the incumbent."""


class Receding(ABC):
    """Knows what happens at infinity, and so need not be shown far points."""

    @abstractmethod
    def end_ray(self, ray: Vector) -> Cuts:
        """Return cuts that end a ray, or none. Called when the master is unbounded along it."""


Box = tuple[Vector, Vector]


@dataclass(frozen=True)
class Query:
    prices: Vector
    threshold: float  # only columns below this price matter, which lets a search prune
    exact: bool = True  # False asks for the heuristic
    box: Box | None = None  # bounds on a column's values
    brief: bool = False  # whether a short search will do, of which near misses are of use too
    maximal: bool = False  # whether an enumeration may omit columns that can grow at the same cost


@dataclass(frozen=True)
class Outline:
    """What is known of a family's columns without pricing."""

    sums: Program  # holds for every allowed sum of columns, or see `is_exact`
    steps: Vector | None = None  # of which each value is an integer multiple; zero where it is not
    shrinkable: Mask | None = None  # values that can be made smaller in any column
    is_exact: bool = False  # whether the columns are just the solutions of `sums`: a block
    tag: Any = None  # of a block's columns


class Searching(ABC):
    """A column oracle that answers in batches, and knows more than `price` can say."""

    effort = Effort()
    outline: Outline
    # Answers exact queries to all oracles that share it, in one parallel call.
    team: Callable[[Sequence[Any], Sequence[Query]], list[Columns]] | None = None

    @abstractmethod
    def search(self, query: Query) -> Columns:
        """Called in place of `price`, `price_quickly` and `price_within`."""

    def enumerate_columns(self, query: Query, most: int) -> Columns | None:
        """Return all columns up to the threshold, or None if that is hard or they are too many.
        Called at nodes with a known gap, which a MILP over these columns then closes."""
        return None

    def prices_off_bounds(self, query: Query) -> Vector | None:
        """Return two rows: for each value, at most the least price of a column in which it is
        above its lower bound, and below its upper. Called at nodes, to fix variables."""
        return None

    def proposals(self, done: Callable[[], bool]) -> Iterator[Columns]:
        """Yield ever better sets of columns that may be a solution. Called once, after the root."""
        return iter(())


def answers_to(family: Family, key: object) -> bool:
    """Return whether a user who asks about `key` means this family."""
    if isinstance(key, str):
        return key == name_of(family)
    aliases = family.aliases if isinstance(family, Decorated) else ()
    return any(key is alias for alias in (family, *aliases))


def preparation_of(family: Scaling, clock: Clock, *arguments: Any) -> tuple[Units, Any] | None:
    """Return what the family prepares, or None if the solve has to end before that."""
    return _unless_over(clock, partial(family.prepare, *arguments))


def reduction_of(family: Family, program: Program, context: Context) -> Reduction:
    """Return the family's reduction, or an abandoned one if the solve has to end before that."""
    if not isinstance(family, Reshaping):
        assert isinstance(family, OracleFamily)
        return Reduction(program, [(family, context.variables_of(family))])
    reduction = _unless_over(context.clock, partial(family.reduce, program, context))
    return reduction or abandoned(program, context)


def _unless_over(clock: Clock, work: Callable[[], Item]) -> Item | None:
    try:
        with using_clock(clock):
            clock.check()
            return work()
    except KeyboardInterrupt:
        clock.interrupt()
    except Stop:
        if not clock.is_over:
            raise
    return None
