"""Warns when another solver is given a problem with lazy families.

PuLP has no hook for that, so such a problem gets an attribute `solve` that checks first.
"""

from __future__ import annotations

from functools import partial
from typing import Any

ADDED = "_projcut_added"  # the attribute with every family that `add_family` has put on a problem


def all_declared(prob: Any) -> list[Any]:
    """Return what was declared on a problem, and the families assigned to its attributes."""
    from projcut.modelling.declared import assigned_to

    assigned = assigned_to(prob, vars(prob).get(ADDED, ()))
    return [*vars(prob).get("_projcut_families", ()), *assigned.values()]


def guard(prob: Any) -> Any:
    vars(prob).setdefault("solve", partial(_solve, prob))
    vars(prob).setdefault("__reduce_ex__", partial(_reduce, prob))
    return prob


def _solve(prob: Any, /, solver: Any = None, *arguments: Any, **options: Any) -> Any:
    from projcut.contracts.reduction import name_of
    from projcut.modelling.declared import is_essential, warn_of_other_solver

    chosen = solver or prob.solver
    names = [name_of(family) for family in all_declared(prob) if is_essential(family)]
    if names and not getattr(chosen, "_projcut_runs_families", False):
        who = type(chosen).__name__ if chosen else "PuLP's default solver"
        advice = "Solve with pulp_projcut.PROJCUT(solver=...), or call remove_family."
        warn_of_other_solver(who, names, advice)
    return type(prob).solve(prob, solver, *arguments, **options)


def _reduce(prob: Any, protocol: int) -> Any:
    """Give a copy its own two attributes. Those of the original would solve the original."""
    kind: Any = type(prob)
    _, _, state, *rest = kind.__reduce_ex__(prob, 2)
    return _blank, (kind,), _without_guard(state), *rest


def _without_guard(state: Any) -> Any:
    if isinstance(state, dict):
        return {name: x for name, x in state.items() if name not in ("solve", "__reduce_ex__")}
    return tuple(map(_without_guard, state)) if type(state) is tuple else state  # with slots


def _blank(kind: Any) -> Any:
    return guard(object.__new__(kind))
