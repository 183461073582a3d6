"""Notices what rules do to a PuLP problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from projcut.modelling.watch import Snapshot, Watch, first_of
from pulp_projcut.versions import PULP


class PulpWatch(Watch):
    """PuLP 4 cannot remove a row, so rows are caught on their way into the problem."""

    def __init__(self, prob: Any, variables: Sequence[Any], rows: Sequence[Any]) -> None:
        self._prob = prob
        self._caught: list[Any] = []
        self._sizes = PULP.sizes(prob)
        self._contents = PULP.contents(prob)
        self._objective = None if prob.objective is None else prob.objective.copy()
        self._snapshots = [
            *(Snapshot(variables, s, "changed a bound of {}") for s in ("lowBound", "upBound")),
            Snapshot(variables, "cat", "changed the category of {}"),
            Snapshot(rows, "constant", "changed the constraint {}"),
            Snapshot([prob], "sense", "changed the sense of {}"),
        ]

    def listen(self) -> None:
        vars(self._prob)["addConstraint"] = self._catch  # which `+=` calls

    def take(self, added: list[Any]) -> str | None:
        vars(self._prob).pop("addConstraint", None)
        added += self._caught
        self._caught = []
        if PULP.sizes(self._prob) == self._sizes:
            return None
        return PULP.put_back(self._prob, self._contents, added)

    def undo(self) -> str | None:
        added: list[Any] = []
        changes = [self.take(added), "added a constraint" if added else None]
        if _terms(self._prob.objective) != _terms(self._objective):
            self._prob.objective = self._objective
            changes.append("changed the objective")
        return first_of(changes + [snapshot.undo() for snapshot in self._snapshots])

    def _catch(self, constraint: Any, name: str | None = None) -> Any:
        self._caught.append((constraint, name) if name else constraint)
        return constraint


def _terms(objective: Any) -> Any:
    if objective is None:
        return None
    return objective.constant, {PULP.variable_key(v): a for v, a in objective.items() if a}
