"""The one way from the engine and the families to an LP or MILP solver.

`solve` and `Model.solve` return a verified answer, or the reason why there is none.
"""

from projcut.backends.highs import SOLVER as HIGHS
from projcut.backends.highs import Basis
from projcut.solvers.as_written import basis_as_written, search_as_written
from projcut.solvers.compact import CompactLp
from projcut.solvers.files import write_file
from projcut.solvers.interior import interior_point
from projcut.solvers.model import Model, basis_with_rows, require_optimum, solve
from projcut.solvers.parametric import LARGE, ParametricLp
from projcut.solvers.repair import REPAIR, repaired, worst_violation
from projcut.solvers.set_packing import heaviest_packing
from projcut.solvers.strong_branching import rounded_both_ways

__all__ = [
    "HIGHS",
    "LARGE",
    "REPAIR",
    "Basis",
    "CompactLp",
    "Model",
    "ParametricLp",
    "basis_as_written",
    "basis_with_rows",
    "heaviest_packing",
    "interior_point",
    "repaired",
    "require_optimum",
    "rounded_both_ways",
    "search_as_written",
    "solve",
    "worst_violation",
    "write_file",
]
