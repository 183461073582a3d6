"""Two-stage programs with a model for each scenario."""

from projcut.families.scenarios.family import Scenarios

__all__ = ["Scenarios"]
