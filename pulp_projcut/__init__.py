"""projcut for PuLP. Importing it registers the solver ``PROJCUT``."""

from projcut.core.registry import READERS as _READERS
from pulp_projcut.declarations import add_family, lazy_columns, lazy_constraints, remove_family
from pulp_projcut.solver import PROJCUT
from pulp_projcut.versions import PULP as _PULP

__all__ = ["PROJCUT", "add_family", "lazy_columns", "lazy_constraints", "remove_family"]

_PULP.register(PROJCUT)
_READERS.append("pulp_projcut.model")
