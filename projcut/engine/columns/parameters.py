"""The tuning constants of column generation."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class ColumnParameters(Parameters):
    probe_work: int = 400  # the engine's own work on a dual point, whatever the families
    root_penalty_factor: int = 8  # a low penalty keeps the artificial variables in use for long
    penalty_raises: int = 3  # come before phase one, whose columns ignore the cost
    pricing_gap: float = 1e-3  # of a column's terms; more than a MILP solver's usual gap leaves
    ascent_rounds: int = 1500  # end the volume algorithm if its steps stay long
    ascent_patience: int = 12  # rounds without a gain, after which the steps get shorter


PARAMETERS = ColumnParameters()
