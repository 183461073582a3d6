"""projcut for Pyomo. Importing it registers the solver ``"projcut"`` and the components."""

from pyomo.opt import SolverFactory as _LegacyFactory

from projcut.core.registry import READERS as _READERS
from pyomo_projcut.components import LazyColumns, LazyConstraint
from pyomo_projcut.declarations import add_family, remove_family
from pyomo_projcut.legacy import LegacyProjcut as _LegacyProjcut
from pyomo_projcut.solver import Projcut as _Projcut
from pyomo_projcut.versions import SolverFactory as _SolverFactory

__all__ = ["LazyColumns", "LazyConstraint", "add_family", "remove_family"]

_DOC = "Lazy constraints and columns around any solver"
_SolverFactory.register("projcut", doc=_DOC)(_Projcut)
_LegacyFactory.register("projcut", doc=_DOC)(_LegacyProjcut)  # in place of Pyomo's wrapper
_READERS.append("pyomo_projcut.model")
