"""The tuning constants of integer masters."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class IntegerParameters(Parameters):
    root_rounds: int = 30  # of cuts at a tree's root, whose bound serves all nodes
    node_rounds: int = 4  # more at any other node, where they save more nodes than they cost
    remembered: int = 64  # verdicts, as a solver shows the same point several times
    completion_rounds: int = 30  # for one point; each is an LP and a call to the oracles
    completion_nodes: int = 100  # for the integer variables that a heuristic leaves open
    continuous_gap_share: float = 0.1  # of the tree's gap, for the continuous part of a solution
    completed_points: int = 5  # of those that a repeated solve met, under curved families
    pruned_share: float = 0.8  # of the gap, under curved families; tolerances need the rest
    curved_depth: int = 5  # levels between tangents at fractional points; the first ones do most
    core: int = 4  # integer variables a row in the first search, which should end soon
    relaxed_searches: int = 5  # at most, with relaxations that miss a cut only by chance
    checked: tuple[int, ...] = (0, 32, 128, 512)  # of their solutions, for an early incumbent
    poor_incumbent: float = 0.05  # so far behind their best solution, which is then checked too
    unwatched_assignments: int = 4  # the gap moves only as each ends, so it shows no trend before
    rounding_loss: float = 1e-3  # of the bound; a guess, which is dropped once a bound exceeds it
    first_gap: float = 1e-2  # of repeated solves, whose early points are cut off anyway
    node_limits: tuple[int, ...] = (64, 256, 1024, 4096)  # at which a long solve shows its point
    pool_points: int = 20  # the last that a solve met; checking them gives cuts without a solve


PARAMETERS = IntegerParameters()
