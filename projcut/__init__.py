"""Lazy constraints and columns for linear and integer programs, around any solver."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "Benders",
    "BilinearCovering",
    "CVaR",
    "Column",
    "ColumnFamily",
    "Conflict",
    "ConstraintFamily",
    "Convex",
    "ConvexConstraint",
    "Cut",
    "DantzigWolfe",
    "EllipsoidalRobust",
    "Extension",
    "FamilyError",
    "Fault",
    "ForAll",
    "GammaRobust",
    "Heuristic",
    "Iteration",
    "KnapsackPatterns",
    "ModelError",
    "OptionError",
    "PatternColumns",
    "Problem",
    "ProjcutError",
    "ProjcutWarning",
    "Report",
    "ScenarioCosts",
    "Scenarios",
    "Simulation",
    "SolverError",
    "StableSetColumns",
    "StableSets",
    "Stages",
    "Status",
    "Step",
    "Structure",
    "Subtours",
    "TwoStageRobust",
    "check_family",
    "read_dec",
    "read_smps",
    "read_stages",
    "solve",
    "strategies",
]

if _TYPE_CHECKING:
    from projcut import strategies
    from projcut.checking import Fault, check_family
    from projcut.contracts.heuristic import Heuristic
    from projcut.contracts.pricing import ColumnFamily
    from projcut.contracts.separation import ConstraintFamily, Step
    from projcut.core.column import Column
    from projcut.core.conflict import Conflict
    from projcut.core.cut import Cut
    from projcut.core.errors import (
        FamilyError,
        ModelError,
        OptionError,
        ProjcutError,
        ProjcutWarning,
        SolverError,
    )
    from projcut.core.extension import Extension
    from projcut.core.iteration import Iteration
    from projcut.core.problem import Problem
    from projcut.core.status import Status
    from projcut.core.structure import Structure
    from projcut.families.benders import Benders
    from projcut.families.bilinear import BilinearCovering
    from projcut.families.convex import Convex, ConvexConstraint
    from projcut.families.dantzig_wolfe import DantzigWolfe
    from projcut.families.for_all import ForAll
    from projcut.families.patterns import KnapsackPatterns, PatternColumns
    from projcut.families.risk import CVaR
    from projcut.families.robust import EllipsoidalRobust, GammaRobust
    from projcut.families.scenarios import ScenarioCosts, Scenarios
    from projcut.families.stable_sets import StableSetColumns, StableSets
    from projcut.families.stages import Simulation, Stages
    from projcut.families.subtours import Subtours
    from projcut.families.two_stage_robust import TwoStageRobust
    from projcut.io.dec import read_dec
    from projcut.io.report import Report
    from projcut.io.smps.extensive import read_smps
    from projcut.io.smps.multistage import read_stages
    from projcut.solving import solve
else:
    # Names load on first use: importing SciPy after Pyomo takes about a second, which a
    # program that only registers the plugin should not pay.
    _HOMES = {
        "checking": ("Fault", "check_family"),
        "contracts.heuristic": ("Heuristic",),
        "contracts.pricing": ("ColumnFamily",),
        "core.column": ("Column",),
        "contracts.separation": ("ConstraintFamily", "Step"),
        "core.conflict": ("Conflict",),
        "core.cut": ("Cut",),
        "solving": ("solve",),
        "core.errors": (
            "FamilyError",
            "ModelError",
            "OptionError",
            "ProjcutError",
            "ProjcutWarning",
            "SolverError",
        ),
        "families.benders": ("Benders",),
        "families.dantzig_wolfe": ("DantzigWolfe",),
        "families.bilinear": ("BilinearCovering",),
        "families.convex": ("Convex", "ConvexConstraint"),
        "families.for_all": ("ForAll",),
        "families.patterns": ("KnapsackPatterns", "PatternColumns"),
        "families.robust": ("EllipsoidalRobust", "GammaRobust"),
        "families.two_stage_robust": ("TwoStageRobust",),
        "core.extension": ("Extension",),
        "families.scenarios": ("ScenarioCosts", "Scenarios"),
        "families.stable_sets": ("StableSetColumns", "StableSets"),
        "families.stages": ("Simulation", "Stages"),
        "families.risk": ("CVaR",),
        "families.subtours": ("Subtours",),
        "core.problem": ("Problem",),
        "core.iteration": ("Iteration",),
        "io.dec": ("read_dec",),
        "io.report": ("Report",),
        "io.smps": ("read_smps", "read_stages"),
        "core.status": ("Status",),
        "core.structure": ("Structure",),
    }

    def __getattr__(name: str) -> object:
        if name == "strategies":
            return _import_module("projcut.strategies")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"projcut.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'projcut' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
