"""Multistage stochastic programs, by stochastic dual dynamic programming (SDDP).

See Pereira and Pinto, *Multi-stage stochastic optimization applied to energy planning*, and Birge,
*Decomposition and partitioning methods for multistage stochastic linear programs*.

Users count stages from 1 after the main model. In this package, stage ``t`` counts from 0, and its
*future* is the cost of all later stages, as a function of the state that it leaves.
"""

from projcut.families.stages.family import Stages
from projcut.families.stages.simulation import Simulation

__all__ = ["Simulation", "Stages"]
