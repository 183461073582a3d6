"""projcut for Pyomo. Importing it registers the solver ``"projcut"`` and the components."""

from pyomo.contrib.solver.common.factory import SolverFactory as _SolverFactory

from projcut.modelling.registry import READERS as _READERS
from pyomo_projcut.checking import reader_for as _reader_for
from pyomo_projcut.components import LazyColumns, LazyConstraint
from pyomo_projcut.declarations import add_family, remove_family
from pyomo_projcut.legacy import LegacyProjcut as _LegacyProjcut
from pyomo_projcut.solver import Projcut as _Projcut

__all__ = ["LazyColumns", "LazyConstraint", "add_family", "remove_family"]

_SolverFactory.register("projcut", doc="Lazy constraints and columns around any solver")(
    _Projcut, _LegacyProjcut
)
_READERS.append(_reader_for)
