"""The solver object."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pulp

from projcut.core.errors import OptionError
from projcut.core.options import Options, spell
from projcut.runtime.clock import Clock
from pulp_projcut.versions import PULP, require_supported

if TYPE_CHECKING:
    from projcut.io.report import Report

_SYNONYMS = {"msg": "log", "timeLimit": "time_limit", "gapRel": "rel_gap", "gapAbs": "abs_gap"}
_NAMES = {**_SYNONYMS, **{name: name for name in ("mip", "warmStart", "keepFiles", "options")}}


class PROJCUT(pulp.LpSolver):  # type: ignore[misc]
    """Solves a problem with its lazy families.

    Parameters
    ----------
    **options
        Those of `projcut.solve`, also in PuLP's spellings `msg`, `timeLimit`, `gapRel`, `gapAbs`,
        `mip` and `warmStart`. Options given to ``prob.solve`` hold for that call alone.

    Attributes
    ----------
    report
        The report of the last solve.
    """

    name = "PROJCUT"
    _projcut_runs_families = True

    def __init__(self, **options: Any) -> None:
        given = _translate(options)
        Options.of({name: value for name, value in given.items() if name != "warmStart"})
        # PuLP's conventions: three options are attributes, and the others are in `optionsDict`.
        super().__init__(
            mip=not given.pop("relax", False),
            msg=given.pop("log", True),
            timeLimit=given.pop("time_limit", None),
        )
        theirs = {meaning: name for name, meaning in _SYNONYMS.items()}
        self.optionsDict = {theirs.get(k, k): v for k, v in given.items() if v is not None}
        self.report: Report | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> PROJCUT:
        return PROJCUT(**self._settings())

    def toDict(self) -> dict[str, Any]:
        """Return what `pulp.getSolverFromDict` needs, in which "solver" is this solver's name."""
        settings = self._settings()
        if "solver" in settings:
            settings["master"] = settings.pop("solver")
        return {"solver": self.name, **settings}

    def actualSolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        from projcut.solving import solve_model
        from pulp_projcut.backend import master_solver
        from pulp_projcut.model import PulpModel

        require_supported()
        self.report = None
        started = PULP.start_clock()
        try:
            given = {**_translate(self._settings()), **_translate(options)}
            warm_start = given.pop("warmStart", False)
            chosen = Options.of({**given, "solver": master_solver(given.get("solver"))})
            clock = Clock(chosen.time_limit)
            model = PulpModel(lp)
            if warm_start and chosen.start is None:
                chosen = replace(chosen, start=model.start())
            with model.borrowed():
                report = solve_model(model.problem, model.families(), model, chosen, clock)
        except BaseException:
            PULP.abandon(lp)
            raise
        self.report = report
        model.load(report)
        return PULP.conclude(self, lp, report, started)

    def actualResolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        return self.actualSolve(lp, **options)

    def _settings(self) -> dict[str, Any]:
        return {"mip": self.mip, "msg": self.msg, "timeLimit": self.timeLimit, **self.optionsDict}


def _translate(options: Mapping[str, Any]) -> dict[str, Any]:
    given = spell(options, {**_NAMES, "master": "solver"})
    given.pop("keepFiles", None)  # there are no files to keep
    if given.pop("options", None):
        raise OptionError("PROJCUT takes no list of 'options'. Pass a dict as solver_options.")
    if (mip := given.pop("mip", None)) is not None:
        given["relax"] = given.get("relax") or not mip
    return given
