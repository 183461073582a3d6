"""CBC's executable."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from projcut.backends.incremental import sides
from projcut.backends.wrapped.command import CommandBackend, at_least
from projcut.backends.wrapped.dialects import CBC
from projcut.backends.wrapped.run import SolverRun
from projcut.contracts.backend import Goal, Outcome, Result
from projcut.core.arrays import terms_of
from projcut.core.standard_form import Program

_OUTCOMES = {
    "Optimal": Outcome.OPTIMAL,
    "Infeasible": Outcome.INFEASIBLE,
    "Integer infeasible": Outcome.INFEASIBLE,
    "Unbounded": Outcome.UNBOUNDED,
    "Stopped on difficulties": Outcome.FAILED,
    "Stopped": Outcome.STOPPED,
}
_NUMBER = r"(-?\d+\.?\d*(?:e[-+]?\d+)?)"


class Cbc(CommandBackend):
    dialect, dashes = CBC, "-"

    def _write(self, stem: Path, run: SolverRun, others: list[str], goal: Goal) -> list[str]:
        stem.with_suffix(".mps").write_text("\n".join(_mps(self.program)), encoding="ascii")
        words = ["-import", f"{stem}.mps", *self.words(run.known), *others]
        if run.integer and goal.start is not None and len(goal.start) == self.program.width:
            lines = (f"{j} x{j} {value!r} 0\n" for j, value in enumerate(goal.start.tolist()))
            stem.with_suffix(".mst").write_text("Start\n" + "".join(lines), encoding="ascii")
            words += ["-mipstart", f"{stem}.mst"]
        # The text file has the status, but only eight digits of each value.
        return [*words, "-solve", "-solution", f"{stem}.sol", "-saveSolution", f"{stem}.bin"]

    def _read(self, stem: Path, run: SolverRun, log: str) -> Result:
        with stem.with_suffix(".sol").open(encoding="ascii", errors="replace") as file:
            status = file.readline().partition(" - objective")[0].strip()
        outcomes = (outcome for start, outcome in _OUTCOMES.items() if status.startswith(start))
        outcome, message = next(outcomes, Outcome.FAILED), f"CBC says: {status}"
        if outcome not in (Outcome.OPTIMAL, Outcome.STOPPED):
            return Result(outcome, message=message)
        bound = _printed_bound(log)
        if outcome is Outcome.STOPPED and (not run.integer or "no integer solution" in status):
            return Result(outcome, bound=bound, message=message)
        data = stem.with_suffix(".bin").read_bytes()
        height, width = np.frombuffer(data, np.intc, 2).tolist()
        numbers = np.frombuffer(data, np.float64, offset=16)
        point = numbers[2 * height : 2 * height + width - 1].copy()
        if not run.integer:
            owners = [i for i, _, _ in _constraints(self.program)]
            duals = np.zeros(self.program.height)
            np.add.at(duals, np.array(owners, dtype=int), numbers[height : 2 * height - 1])
            return Result(outcome, point, duals=duals)
        if outcome is Outcome.OPTIMAL:
            objective = run.objective(point)
            # After a restart, CBC reports a search that ended at the gap as complete.
            complete = "Cbc0001I" in log and not re.search("Cbc0011I|Cbc0044I", log)
            exact = complete and status == "Optimal"
            bound = objective if exact else max(bound, run.implied_bound(objective))
        return Result(outcome, point, bound, message=message)


def _printed_bound(log: str) -> float:
    """The summary has three decimals and the search's last line eight digits; take the better."""
    texts = re.findall(rf"^Lower bound:\s+{_NUMBER}", log, re.MULTILINE)[-1:]
    if texts:
        texts += re.findall(rf"^Cbc0005I .*best possible {_NUMBER}", log, re.MULTILINE)[-1:]
    return max((at_least(text) for text in texts if abs(float(text)) < 1e20), default=-math.inf)


def _constraints(program: Program) -> list[tuple[int, str, float]]:
    """Return each side of each row, as a range would be rounded."""
    bounds = enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True))
    return [(i, sense, rhs) for i, pair in bounds for sense, rhs in sides(*pair)]


def _mps(program: Program) -> Iterator[str]:
    """Yield a file with every digit. A last row and column keep it from being empty."""
    constraints, kinds = _constraints(program), {"==": "E", "<=": "L", ">=": "G"}
    names: list[list[str]] = [[] for _ in range(program.height)]
    yield "NAME master FREE\nROWS\n N cost"
    for k, (i, sense, _) in enumerate(constraints):
        names[i].append(f"r{k}")
        yield f" {kinds[sense]} r{k}"
    yield " L anchor\nCOLUMNS"
    columns = terms_of(program.rows.transposed(program.width), names)
    for j, (cost, entries) in enumerate(zip(program.cost.tolist(), columns, strict=True)):
        if program.integer[j]:
            yield " m 'MARKER' 'INTORG'"
        yield f" x{j} cost {cost!r}"
        yield from (f" x{j} {name} {value!r}" for row, value in entries for name in row)
        if program.integer[j]:
            yield " m 'MARKER' 'INTEND'"
    yield " zero anchor 1\nRHS"
    yield from (f" rhs r{k} {rhs!r}" for k, (_, _, rhs) in enumerate(constraints))
    yield " rhs anchor 1\nBOUNDS\n FX b zero 0"
    bounds = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
    for j, (lower, upper) in enumerate(bounds):
        if math.isinf(lower) and math.isinf(upper):
            yield f" FR b x{j}"
        else:
            yield f" LO b x{j} {lower!r}" if math.isfinite(lower) else f" MI b x{j}"
            yield f" UP b x{j} {upper!r}" if math.isfinite(upper) else f" PL b x{j}"
    yield "ENDATA\n"
