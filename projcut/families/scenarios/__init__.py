"""Two-stage programs with a model for each scenario."""

from projcut.families.scenarios.family import Scenarios
from projcut.families.scenarios.out_of_sample import ScenarioCosts

__all__ = ["ScenarioCosts", "Scenarios"]
