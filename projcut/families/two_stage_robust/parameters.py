"""The tuning constants of the search for a worst case."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class WorstCaseParameters(Parameters):
    known_starts: int = 4  # of the latest cases; the worst one seldom moves far between rounds
    random_starts: int = 4  # the known cases may all lie under one local maximum
    perturbations: int = 150  # at most; they are far cheaper than the exact search that they spare
    enumerated_size: int = 10**7  # nonzeros of all vertices' LPs, which then beat a weak MILP
    solve_overhead: int = 300  # nonzeros that take as long as setting up one such LP
    faces: int = 4000  # of the dual, each with its LPs; beyond that, a box bounds the multipliers
    face_depth: int = 3  # the number of faces grows exponentially with it
    narrowings: int = 8  # rounds at most, each of two LPs for every coordinate
    narrowed_share: float = 0.85  # of the bounds' width; a round that leaves more is the last
    few_coordinates: int = 8  # their vertices are searched sooner than their bounds narrowed
    rough_gap: float = 1e-4  # a bound this near the solver's claim will do for narrowing
    threaded_size: int = 2000  # nonzeros, below which threads cost more than they save


WORST_CASE = WorstCaseParameters()
