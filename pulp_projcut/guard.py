"""Warns when another solver is given a problem with lazy families.

PuLP has no hook for that, so such a problem joins a subclass of its own class.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import pulp


def all_declared(prob: Any) -> list[Any]:
    """Return what was declared on a problem, and the families assigned to its attributes."""
    from projcut.modelling.declared import assigned_to

    assigned = assigned_to(prob, vars(prob).get("_projcut_added", ()))
    return [*vars(prob).get("_projcut_families", ()), *assigned.values()]


def guard(prob: pulp.LpProblem) -> None:
    if not hasattr(prob, "_projcut_check"):
        prob.__class__ = _guarded(prob.__class__)


@cache
def _guarded(base: Any) -> Any:
    class Guarded(base):  # type: ignore[misc]
        __slots__ = ()

        def solve(self, solver: Any = None, *arguments: Any, **options: Any) -> Any:
            self._projcut_check(solver)
            return super().solve(solver, *arguments, **options)

        def _projcut_check(self, solver: Any) -> None:
            from projcut.contracts.reduction import name_of
            from projcut.modelling.declared import is_essential, warn_of_other_solver

            solver = solver or self.solver
            names = [name_of(family) for family in all_declared(self) if is_essential(family)]
            if names and not getattr(solver, "_runs_families", False):
                who = type(solver).__name__ if solver else "PuLP's default solver"
                advice = "Solve with pulp_projcut.PROJCUT(solver=...), or call remove_family."
                warn_of_other_solver(who, names, advice)

        def __reduce_ex__(self, protocol: Any) -> Any:
            # Pickle cannot find this class by name.
            return _blank, (base,), *super().__reduce_ex__(2)[2:]

    Guarded.__name__ = Guarded.__qualname__ = base.__name__
    return Guarded


def _blank(base: Any) -> Any:
    return object.__new__(_guarded(base))
