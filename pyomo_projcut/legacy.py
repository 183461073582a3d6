"""The solver for `pyomo.environ.SolverFactory`.

Pyomo can derive this from the new interface, but its wrapper refuses our options and keeps
one call's options for the next.
"""

from __future__ import annotations

import sys
from ast import literal_eval
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from pyomo.common.errors import ApplicationError
from pyomo.core.base.block import BlockData
from pyomo.opt import OptSolver

from projcut.core.errors import OptionError
from projcut.core.options import Options, spell
from projcut.core.status import Status
from pyomo_projcut import internals
from pyomo_projcut.results import legacy_results
from pyomo_projcut.solver import VERSION
from pyomo_projcut.versions import NoOptimalSolutionError

if TYPE_CHECKING:
    from projcut.io.report import Report

_SYNONYMS = {"tee": "log", "timelimit": "time_limit"}
_OURS = {option.name for option in fields(Options)} | set(_SYNONYMS)
_CALL = ("load_solutions", "warmstart", "raise_exception_on_nonoptimal_result", "report_timing")
# These steer the files, labels and processes of other solvers, and change no answer.
_IGNORED = (
    *("keepfiles", "solnfile", "solver_io", "suffixes", "save_results", "available", "validate"),
    *("use_signal_handling", "symbolic_solver_labels", "labeler", "io_options", "writer_config"),
    *("file_determinism", "row_order", "column_order", "skip_trivial_constraints"),
    *("output_fixed_variable_bounds", "include_all_variable_bounds", "force_objective_constant"),
)
_REFUSED = {
    "executable": "It has none. Pass solver=SolverFactory(name, executable=...) for the master.",
    "warmstart_file": "It reads no such file. Set the variables' values, and pass warmstart=True.",
    "select": "It returns one solution. Leave the option out.",
}
_NAMES = {**_SYNONYMS, **{name: name for name in (*_CALL, *_IGNORED, *_REFUSED, "logfile")}}


class LegacyProjcut(OptSolver):  # type: ignore[misc]
    """Solves a model with its lazy families.

    Attributes
    ----------
    options
        Options for every solve. Names that are not projcut's go to the master's solver.
    report
        The report of the last solve.
    """

    name = "projcut"

    def __init__(self, **keywords: Any) -> None:
        # Names are checked in `solve`: the factory would hide an error raised here.
        theirs = {k: keywords.pop(k) for k in ("type", "name", "doc", "options") if k in keywords}
        super().__init__(**{"type": "projcut", **theirs})
        internals.declare_milp_solver(self)
        self.report: Report | None = None
        self._keywords = keywords
        internals.allow_in_factory(keywords.get("solver"))

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return VERSION

    def reset(self) -> None:
        """Forget the last solve. The options stay."""
        self.report = None

    def set_callback(self, name: str, callback_fn: Any = None) -> None:
        raise ApplicationError(
            f"projcut has no callback {name!r}. To watch or stop a solve, pass callback=; "
            "to add cuts, declare a LazyConstraint."
        )

    def set_options(self, istr: Any) -> None:
        """Set options from a dict, or from text such as ``"strategy=kelley time_limit=60"``."""
        solver = self._keywords.get("solver")
        echo = f"solver={solver if isinstance(solver, str) else ''}"
        if istr == echo and "solver" not in self.options:
            return  # the factory repeats what it gave the constructor
        self.options.update(dict(_as_dict(istr)))

    def solve(self, model: BlockData, **keywords: Any) -> Any:
        """Solve `model`. Options given here hold for this call alone."""
        from pyomo_projcut.answer import ReportLoader

        self.reset()
        given = {
            name: value for name, value in self._merge(keywords).items() if name not in _IGNORED
        }
        for name, advice in _REFUSED.items():
            if given.pop(name, None):
                raise OptionError(f"projcut cannot take the option {name!r}. {advice}")
        load, warm_start, insist, timed = (given.pop(name, None) for name in _CALL)
        with _logging(given.get("log"), given.pop("logfile", None)) as log:
            answer = ReportLoader(model, {**given, "log": log}, bool(warm_start))
        self.report = report = answer.report
        if timed:
            print(f"      {report.seconds:6.2f} seconds required for solver")
        if insist and report.status is not Status.OPTIMAL:
            raise NoOptimalSolutionError()
        return legacy_results(answer, load is None or load)

    def _merge(self, call: dict[str, Any]) -> dict[str, Any]:
        """Return all options, the more recent winning over the constructor's."""
        from projcut.backends import is_direct

        layers = self.options, call.pop("options", None), call.pop("options_string", None)
        latest = {name: value for layer in layers for name, value in _as_dict(layer).items()}
        loose = {name: value for name, value in latest.items() if value is not None}
        ours = {name: _from_text(loose.pop(name)) for name in list(loose) if name in _OURS}
        merged: dict[str, Any] = {}
        theirs: dict[str, Any] = {}
        for layer in (self._keywords, ours, {"solver_options": loose}, call):
            spelled = spell(layer, _NAMES)
            Options.of({"solver_options": spelled.get("solver_options")})
            theirs.update(spelled.get("solver_options") or {})
            merged.update(spelled)
        # Frameworks send this name to every solver, and none of our own masters knows it.
        if "mipgap" in theirs and is_direct(merged.get("solver")):
            merged = {"rel_gap": _from_text(theirs.pop("mipgap")), **merged}
        return {**merged, "solver_options": theirs}


def _as_dict(options: Any) -> Mapping[str, Any]:
    return dict(internals.parse_options(options) if isinstance(options, str) else options or {})


def _from_text(value: Any) -> Any:
    """Frameworks pass numbers as text, as they would go on a solver's command line."""
    if isinstance(value, str):
        with suppress(ValueError, SyntaxError):
            return literal_eval(value)
    return value


@contextmanager
def _logging(log: Any, path: Any) -> Iterator[Any]:
    """Yield the option `log`, extended by the file at `path` if there is one."""
    if not path:
        yield log
        return
    streams = log if isinstance(log, list | tuple) else [log] if log else []
    with open(path, "w", encoding="utf-8") as file:
        yield [file, *(each if hasattr(each, "write") else sys.stdout for each in streams)]
