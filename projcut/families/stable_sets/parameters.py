"""The tuning constants of the searches for stable sets."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class StableSetParameters(Parameters):
    tabu_moves: tuple[int, ...] = (30, 400)  # in a run; the second only if the first finds little
    most_runs: int = 60  # and sets in one answer; more slow the master
    visit_work: float = 0.004  # of a move, for each vertex; see `Account`
    node_work: float = 0.006  # of a node of branch and bound, for each vertex
    kept_sets: int = 200  # of an exact search, whose near misses spare further searches
    near_share: float = 0.97  # of the heaviest weight; to list lighter sets takes far more nodes
    nodes: int = 20_000  # of branch and bound between looks at the clock
    sparse_share: float = 0.04  # the density below which clique covers give poor bounds
    sparse_nodes: int = 200_000  # after which a solver takes over on such a graph
    enumeration_steps: int = 50_000  # keep the enumeration short, as it runs in Python
    colouring_moves: int = 4000  # for each vertex, before a number of colours is given up
    colouring_chunk: int = 5000  # moves between looks at the clock
    reinforcing_passes: int = 8  # of one LP each, before its point is taken as it is
    cycle_starts: int = 40  # of the search for odd cycles; each costs a shortest-path tree
    clique_nodes: int = 500_000  # end the search for a heavy clique, which is only a start
    clique_vertices: int = 1500  # in that search, whose quadratic set-up cannot be interrupted


PARAMETERS = StableSetParameters()
