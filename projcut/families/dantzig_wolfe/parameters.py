"""The tuning constants of Dantzig-Wolfe decomposition. See `Account` for the unit of work."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class DantzigWolfeParameters(Parameters):
    classes: int = 6  # of one classification; each of their 2^n unions is tried as the master
    least_score: float = 0.35  # below which the monolithic model is solved instead
    pairs: int = 300_000  # of variables in a row; the search for communities visits each in Python
    sweeps: int = 5  # of that search at one level, if the nodes keep moving
    scored_nonzeros: int = 4_000_000  # in all trials together, which take a third of a second
    least_trials: int = 4  # of masters, however large the model is

    least_patience: float = 2.5e5  # work, which nobody misses
    linear_patience: float = 2  # more for each nonzero of an LP, which HiGHS needs five times of
    knapsack_patience: float = 150  # the same for a MILP whose blocks are priced by tables
    twin_patience: float = 5000  # and where blocks are identical, which is HiGHS's worst case
    few_kinds: int = 5  # of blocks; among so few, one pair of twins is much of the model
    given_patience: float = 2e6  # more, if the user has named the blocks
    least_rounds: int = 20  # that a root takes; with less patience than that, it is not begun
    pricing_work: float = 500  # at least, of a block's LP
    general_blocks: int = 2  # that a solver prices; the root of more takes over the least patience


PARAMETERS = DantzigWolfeParameters()
