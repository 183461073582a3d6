"""What each solver calls the options that decide when it stops and what that proves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from projcut.backends.objective_options import OF_HIGHS, OF_SCIP, ObjectiveOptions

NEGLIGIBLE = 1e-9  # as a gap or an increment; at zero, solvers search through every tie


@dataclass(frozen=True, eq=False)
class Dialect:
    """The names of one solver's options.

    Attributes
    ----------
    increment, rel_increment
        By how much a new solution must be better. The solver's bound ignores what these prune.
    objective
        All that refer to the objective, the absolute gap, cutoff and increment among them.
    defaults, integer_defaults
        What is set unless the user has.
    fold
        Maps all spellings of a name to one.
    smallest
        The size below which the solver drops a coefficient, whatever its options.
    """

    time: str | None = None
    gap: str | None = None
    abs_gap: str | None = None
    threads: str | None = None
    cutoff: str | None = None
    increment: str | None = None
    rel_increment: str | None = None
    objective: ObjectiveOptions = field(default_factory=ObjectiveOptions)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    integer_defaults: Mapping[str, Any] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    fold: Callable[[str], str] = str
    smallest: float = 0.0

    def known(self, name: str) -> str | None:
        """Return this table's name for an option, if it has one."""
        return self._names.get(self.fold(name))

    @cached_property
    def _names(self) -> dict[str, str]:
        limits = self.time, self.gap, self.abs_gap, self.threads, self.rel_increment
        objective = *self.objective.differences, *self.objective.levels, *self.objective.refused
        names = *limits, *objective, *self.defaults, *self.integer_defaults
        spellings = {**{name: name for name in names if name}, **self.aliases}
        return {self.fold(spelling): name for spelling, name in spellings.items()}


def _abbreviations(*patterns: str) -> dict[str, str]:
    """Read CBC's notation, in which "sec(onds)" allows every spelling from "sec" to "seconds"."""
    names = {p.replace("(", "").rstrip(")"): p.index("(") for p in patterns}
    return {name[:n]: name for name, least in names.items() for n in range(least, len(name))}


CBC = Dialect(
    time="seconds",
    gap="ratioGap",
    abs_gap="allowableGap",
    threads="threads",
    cutoff="cutoff",
    increment="increment",
    objective=ObjectiveOptions(
        {"allowableGap": 1, "increment": 1},
        {"cutoff": 1e50},
        refused=("maximize", "direction", "objectiveScale"),
    ),
    defaults={"timeMode": "elapsed"},
    integer_defaults={"increment": NEGLIGIBLE},
    aliases=_abbreviations(
        *("sec(onds)", "ratio(Gap)", "allow(ableGap)", "thread(s)", "cuto(ff)", "inc(rement)"),
        *("timeM(ode)", "max(imize)", "objective(Scale)"),
    ),
    fold=lambda name: name.lstrip("-").lower(),
    smallest=1e-14,
)
CPLEX = Dialect(
    time="timelimit",
    gap="mip_tolerances_mipgap",
    abs_gap="mip_tolerances_absmipgap",
    threads="threads",
    cutoff="mip_tolerances_uppercutoff",
    increment="mip_tolerances_objdifference",
    rel_increment="mip_tolerances_relobjdifference",
    objective=ObjectiveOptions(
        {
            "mip_tolerances_absmipgap": 1,
            "mip_tolerances_objdifference": 1,
            "mip_pool_absgap": 1,
            "mip_polishafter_absmipgap": 1,
        },
        {
            "mip_tolerances_uppercutoff": 1e75,
            "mip_tolerances_lowercutoff": -1e75,
            "mip_limits_lowerobjstop": -1e75,
            "mip_limits_upperobjstop": 1e75,
        },
        mirrored=(
            ("mip_tolerances_uppercutoff", "mip_tolerances_lowercutoff"),
            ("mip_limits_lowerobjstop", "mip_limits_upperobjstop"),
        ),
        refused=("simplex_limits_lowerobj", "simplex_limits_upperobj"),
    ),
    integer_defaults={"mip_tolerances_absmipgap": NEGLIGIBLE},
    aliases={"mipgap": "mip_tolerances_mipgap"},
    fold=lambda name: name.removeprefix("parameters.").replace(".", "_").replace(" ", "_"),
)
GLPK = Dialect(
    time="tmlim",
    gap="mipgap",
    objective=ObjectiveOptions(refused=("max",)),
    fold=lambda name: name.removeprefix("--"),
)
GUROBI = Dialect(
    time="TimeLimit",
    gap="MIPGap",
    abs_gap="MIPGapAbs",
    threads="Threads",
    cutoff="Cutoff",
    objective=ObjectiveOptions(
        {"MIPGapAbs": 1, "PoolGapAbs": 1},
        {"Cutoff": 1e100, "BestObjStop": -1e100, "BestBdStop": 1e100},
    ),
    fold=lambda name: name.replace("_", "").lower(),
    smallest=1e-13,
)
HIGHS = Dialect(
    time="time_limit",
    gap="mip_rel_gap",
    abs_gap="mip_abs_gap",
    threads="threads",
    cutoff="objective_bound",
    objective=OF_HIGHS,
    defaults={"small_matrix_value": 1e-12},
    integer_defaults={"mip_abs_gap": NEGLIGIBLE},
    smallest=1e-12,
)
SCIP = Dialect(
    time="limits/time", gap="limits/gap", abs_gap="limits/absgap", objective=OF_SCIP, smallest=1e-9
)
XPRESS = Dialect(
    time="timelimit",
    gap="miprelstop",
    abs_gap="mipabsstop",
    threads="threads",
    cutoff="mipabscutoff",
    increment="mipaddcutoff",
    rel_increment="miprelcutoff",
    objective=ObjectiveOptions(
        {"mipabsstop": 1, "mipaddcutoff": -1}, {"mipabscutoff": 1e40}, refused=("objscalefactor",)
    ),
    defaults={"matrixtol": 1e-13},
    integer_defaults={"mipaddcutoff": -NEGLIGIBLE, "miprelcutoff": 0.0},
    aliases={"maxtime": "timelimit", "mipgap": "miprelstop"},
    fold=str.lower,
    smallest=1e-13,
)
UNKNOWN = Dialect()

_BY_NAME = {
    "gurobi": GUROBI,
    "cplex": CPLEX,
    "xpress": XPRESS,
    "highs": HIGHS,
    "cbc": CBC,
    "glpk": GLPK,
    "scip": SCIP,
}


def dialect_of(solver: Any) -> Dialect:
    """Return the dialect of a solver object, from the classes that it derives from."""
    names = [kind.__name__.lower() for kind in reversed(type(solver).__mro__)]
    found = (d for name in names for start, d in _BY_NAME.items() if name.startswith(start))
    return next(found, UNKNOWN)
