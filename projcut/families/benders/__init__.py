"""Benders decomposition of a whole model."""

from projcut.families.benders.family import Benders

__all__ = ["Benders"]
