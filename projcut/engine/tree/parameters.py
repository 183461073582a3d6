"""The tuning constants of branch and price. Work is counted in rounds of column generation."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class BranchAndPriceParameters(Parameters):
    work_limit: int = 4000  # beyond the root, so that a solve without a limit ends
    cut_rounds: int = 5  # at a fractional node, after which it is branched on
    tail_share: float = 0.04  # of a node's gap that is left open, against tailing off
    plunge_share: float = 0.6  # of the gap; a child with a higher bound has to queue
    inherited_columns: int = 3  # for each row, besides the basic ones, to keep masters small
    candidates: int = 8  # of strong branching at the root; one fewer every three levels
    reliability: int = 3  # observations of each side, after which a pseudocost is trusted
    dive_rounds: int = 500  # for all dives after the first, as backtracking is exponential
    residual_integers: int = 60  # are few enough for a dive to hand over to a MILP solver
    heuristic_nodes: int = 100  # of a MILP that only looks for an incumbent
    enumerated_columns: int = 2500  # HiGHS's time to set up their MILP grows with their square
    enumeration_nodes: int = 300  # of that MILP, after which branching goes on
    start_nodes: int = 20  # to find the columns of a start, which is as hard as the model
    milp_retries: int = 20  # of one MILP, as lazy rows may refuse its optimum many times
    pivots_per_round: int = 50  # converts a MILP's pivots to counted work
    large_rows: int = 150  # make a master slow, so the volume algorithm goes first
    dense_size: int = 6000  # rows x column length, from which the monolithic model goes first
    core_size: float = 1.5  # free variables for each master row, so the first MILP is small


PARAMETERS = BranchAndPriceParameters()
