"""GLPK's executable."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from projcut.backends.wrapped.command import CommandBackend, at_least
from projcut.backends.wrapped.dialects import GLPK
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Goal, Outcome, Result
from projcut.core.arrays import terms_of
from projcut.core.standard_form import Program

# The solution file says "undefined" or "feasible" for each of these, so the log has to tell.
_REASONS = {
    "MIP GAP TOLERANCE REACHED": Outcome.OPTIMAL,
    "LIMIT EXCEEDED": Outcome.STOPPED,
    "HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION": Outcome.INFEASIBLE,
    "HAS (NO DUAL FEASIBLE|UNBOUNDED (PRIMAL )?)SOLUTION|NO DUAL FEASIBLE": Outcome.UNBOUNDED,
}
_PROGRESS = re.compile(r"^\+ *\d+: (?:mip =|>>>>>).* >= +(\S+)", re.MULTILINE)


class Glpk(CommandBackend):
    dialect, dashes = GLPK, "--"

    def _write(self, stem: Path, run: SolverRun, others: list[str], goal: Goal) -> list[str]:
        stem.with_suffix(".glp").write_text("\n".join(_glp(self.program)), encoding="ascii")
        options = dict(run.known)
        if run.seconds < math.inf:
            options["tmlim"] = max(1, round(run.seconds))
        return ["--glp", f"{stem}.glp", *self.words(options), *others, "--write", f"{stem}.sol"]

    def _read(self, stem: Path, run: SolverRun, log: str) -> Result:
        text = stem.with_suffix(".sol").read_text(encoding="ascii", errors="replace")
        lines = [line.split() for line in text.splitlines() if line.strip()]
        _, kind, _, _, *status, _ = next(line for line in lines if line[0] == "s")
        solved = status in (["o"], ["f", "f"])
        reasons = (outcome for reason, outcome in _REASONS.items() if re.search(reason, log))
        outcome = Outcome.OPTIMAL if solved else next(reasons, Outcome.FAILED)
        last = _PROGRESS.findall(log)[-1:]
        bound = at_least(last[0]) if last and last[0][-1].isdigit() else -math.inf
        if not solved and (kind, status) != ("mip", ["f"]):
            return Result(outcome, bound=bound, message="GLPK found no optimum")
        place = 3 if kind == "bas" else 2
        point = np.array([float(line[place]) for line in lines if line[0] == "j"])[:-1]
        if kind == "mip":
            return Result(outcome, point, run.objective(point) if solved else bound)
        duals = np.array([float(line[-1]) for line in lines if line[0] == "i"])[:-1]
        return Result(outcome, point, duals=duals)


def _glp(program: Program) -> Iterator[str]:
    """Yield the lines of GLPK's own format, since it drops small coefficients from MPS files.

    A last row and column keep the problem from being empty.
    """
    height, width, integer = program.height + 1, program.width + 1, program.integer.any()
    yield f"p {'mip' if integer else 'lp'} min {height} {width} {len(program.rows.value) + 1}"
    rows = zip([*program.row_lower.tolist(), 0], [*program.row_upper.tolist(), 1], strict=True)
    yield from (f"i {i} {_range(*bounds)}" for i, bounds in enumerate(rows, 1))
    columns = zip([*program.lower.tolist(), 0], [*program.upper.tolist(), 0], strict=True)
    kinds = ["i " if x else "c " for x in [*program.integer, False]] if integer else [""] * width
    for j, (kind, bounds) in enumerate(zip(kinds, columns, strict=True), 1):
        yield f"j {j} {kind}{_range(*bounds)}"
    yield from (f"a 0 {j} {cost!r}" for j, cost in enumerate(program.cost.tolist(), 1) if cost)
    for i, terms in enumerate(terms_of(program.rows, range(1, width)), 1):
        yield from (f"a {i} {j} {value!r}" for j, value in terms)
    yield f"a {height} {width} 1\ne o f\n"


def _range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"s {lower!r}"
    if math.isinf(lower):
        return "f" if math.isinf(upper) else f"u {upper!r}"
    return f"l {lower!r}" if math.isinf(upper) else f"d {lower!r} {upper!r}"
