"""Gurobi in process, for integer masters. Other solves go through the host language."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any

from projcut.backends.gurobi.access import Access
from projcut.backends.gurobi.root import GurobiRoot
from projcut.backends.gurobi.tree import GurobiSearch
from projcut.contracts.backend import Backend, Settings
from projcut.core.standard_form import Program


def gurobi_tree(
    name: str, parameters: Mapping[str, Any], environment: Any = None
) -> Callable[[Program, Settings], Backend] | None:
    """Return the tree for a host language's solver, if that is Gurobi and gurobipy is there."""
    if "gurobi" not in name.lower() or not find_spec("gurobipy"):
        return None

    def open_master(program: Program, settings: Settings) -> Backend:
        access = Access({**parameters, **settings.options}, environment, settings)
        return (GurobiSearch if program.integer.any() else GurobiRoot)(program, access)

    return open_master
