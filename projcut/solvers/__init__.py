"""The one way from the engine and the families to an LP or MILP solver.

`solve` and `Model.solve` return a verified answer, or the reason why there is none.
"""

from projcut.backends.highs import Basis
from projcut.solvers.files import write_file
from projcut.solvers.model import Model, require_optimum, solve
from projcut.solvers.parametric import LARGE, ParametricLp
from projcut.solvers.repair import REPAIR, repaired, worst_violation
from projcut.solvers.set_packing import heaviest_packing
from projcut.solvers.strong_branching import rounded_both_ways

__all__ = [
    "LARGE",
    "REPAIR",
    "Basis",
    "Model",
    "ParametricLp",
    "heaviest_packing",
    "repaired",
    "require_optimum",
    "rounded_both_ways",
    "solve",
    "worst_violation",
    "write_file",
]
