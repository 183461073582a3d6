"""The tuning constants of the parts that rows and columns share."""

from __future__ import annotations

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class EngineParameters(Parameters):
    slack_rounds: int = 12  # after which a cut may leave the pool; a newer one often comes back
    purge_share: float = 0.2  # of the pool; deleting fewer cuts does not repay the solver's update
    idle_rounds: int = 2000  # without progress, which degenerate masters can need
    idle_rounds_a_variable: int = 50  # more, since a cut may remove only one vertex of a face
    uncounted_work: float = 5000  # of a solve through a modelling language, or by the remedies
    small_lp: int = 10_000  # nonzeros; with fewer, no choice of HiGHS's options repays a second run
    small_milp: int = 20_000  # nonzeros; with fewer, HiGHS soon finds as good an incumbent itself
    wide_gap: float = 0.3  # which a decomposition that pays leaves behind in its first rounds
    early_share: float = 0.25  # of its patience, for those rounds
    early_work: float = 1e6  # at least, for those rounds; about a second
    widest_gap: float = 1.0  # a wider gap, or none, says nothing of how fast it falls
    narrow_gap: float = 1e-6  # a forecast need not go below this, whatever gap is asked for
    reprieve: float = 1.25  # times the work so far, after which a decomposition is judged again
    recalled_points: int = 500  # at most, that an oracle is shown again in a warm start
    recalled_spread: float = 1e8  # between the coefficients of a cut, beyond which it is left out
    conflict_nodes: int = 2000  # of one integer test; without its bounds a tree can be endless
    conflict_seconds: float = 60.0  # after which a conflict is left as large as it is
    conflict_solves: int = 10  # the same in times of the solve, for a large model


PARAMETERS = EngineParameters()
